package console

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// tab drives Chromium by what a person sees: labels and the text of buttons.
type tab struct {
	t         *testing.T
	ctx       context.Context
	base, axe string
	inspected int
}

func newTab(t *testing.T, base string) *tab {
	axe, err := os.ReadFile(kit.NPM(t, "axe-core/axe.min.js"))
	if err != nil {
		t.Fatal(err)
	}
	b := &tab{t: t, ctx: kit.Chromium(t), base: base, axe: string(axe)}
	b.do(chromedp.EmulateViewport(1280, 800))
	return b
}

func (b *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	if err := chromedp.Do(b.ctx, steps...); err != nil {
		b.t.Fatal(err)
	}
}

// eval runs the body of an async function that returns a string.
func (b *tab) eval(body string) string {
	b.t.Helper()
	result, err := chromedp.Run(b.ctx, chromedp.Evaluate[string]("(async () => {"+body+"\nreturn ''})()", chromedp.EvalAwaitPromise))
	if err != nil {
		b.t.Fatalf("%v in %.200s", err, body)
	}
	return result
}

func (b *tab) open(address string) *tab {
	b.t.Helper()
	if strings.HasPrefix(address, "/") {
		address = b.base + address
	}
	b.do(chromedp.Navigate(address))
	return b
}

func find(selector, text string) string {
	return fmt.Sprintf(`const el = %q.split(',').flatMap(s => [...document.querySelectorAll(s)]).find(e => e.checkVisibility() && e.innerText?.trim().startsWith(%q));
		if (!el) throw new Error('no ' + %[2]q + ' in: ' + document.body.innerText);`, selector, text)
}

// fill types into the controls with these labels, or ticks them.
func (b *tab) fill(labelsAndValues ...string) *tab {
	b.t.Helper()
	for i := 0; i < len(labelsAndValues); i += 2 {
		b.eval(find("main label", labelsAndValues[i]) + fmt.Sprintf(`const c = el.control, value = %q;
			if (c.type == 'checkbox') c.checked = value == 'on'; else c.value = value;
			c.dispatchEvent(new Event('input'));`, labelsAndValues[i+1]))
	}
	return b
}

// press clicks a link or button, says yes to its question, and waits for the next page.
func (b *tab) press(text string) *tab {
	b.t.Helper()
	b.eval(find("main a, main button, nav a, nav button", text) + `window.pressed = el; window.confirm = () => true;
		if (el.form && !el.form.checkValidity()) throw new Error('the form is incomplete');`)
	click := chromedp.Func(func(ctx context.Context, t *chromedp.Target) error {
		_, err := chromedp.Evaluate[bool]("pressed.click(), true")(ctx, t)
		return err
	})
	if _, err := chromedp.RunResponse(b.ctx, click); err != nil {
		b.t.Fatalf("pressing %q: %v", text, err)
	}
	return b
}

func (b *tab) says(texts ...string) *tab {
	b.t.Helper()
	page := b.eval("return document.body.innerText")
	for _, text := range texts {
		if !strings.Contains(page, text) {
			b.t.Fatalf("the page does not say %q: %s", text, page)
		}
	}
	return b
}

func (b *tab) revealed() string {
	return b.eval("return document.getElementById('revealed').textContent")
}

const findings = `document.querySelectorAll('main details').forEach((d, i) => d.open ||= i < 4);
	const result = await axe.run({resultTypes: ['violations'], preload: false});
	const found = result.violations.filter(v => ['serious', 'critical'].includes(v.impact)).map(v => v.id + ' at ' + v.nodes[0].html);
	if (document.documentElement.scrollWidth > innerWidth) found.push('it scrolls sideways');
	return found.join('\n');`

type view struct {
	width  int64
	scheme string
}

// inspect runs axe-core on a light desktop and a dark phone. If
// GRANTKEEP_TEST_SCREENSHOTS names a directory, it saves pictures there, of the
// other two combinations too.
func (b *tab) inspect() *tab {
	b.t.Helper()
	b.eval(b.axe)
	b.inspected++
	title, dir := b.eval("return document.title"), os.Getenv("GRANTKEEP_TEST_SCREENSHOTS")
	views := []view{{375, "dark"}, {1280, "light"}}
	if dir != "" {
		views = append([]view{{375, "light"}, {1280, "dark"}}, views...)
	}
	for i, v := range views {
		b.do(chromedp.EmulateViewport(v.width, 800))
		media := emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: v.scheme}}}
		if _, err := chromedp.Call(b.ctx, emulation.SetEmulatedMedia, media); err != nil {
			b.t.Fatal(err)
		}
		if i >= len(views)-2 {
			if found := b.eval(findings); found != "" {
				b.t.Errorf("%s, %v: %s", title, v, found)
			}
		}
		if dir != "" {
			b.photograph(filepath.Join(dir, fmt.Sprintf("%s-%d-%s-%02d.png", b.t.Name(), v.width, v.scheme, b.inspected)), v.width)
		}
	}
	return b
}

// photograph makes the window as high as the page, and the menu with it.
func (b *tab) photograph(file string, width int64) {
	height, _ := strconv.ParseInt(b.eval("return String(document.documentElement.scrollHeight)"), 10, 64)
	b.do(chromedp.EmulateViewport(width, height))
	defer b.do(chromedp.EmulateViewport(width, 800))
	picture, err := chromedp.Run(b.ctx, chromedp.FullScreenshot(100))
	if err == nil {
		err = os.WriteFile(file, picture, 0o600)
	}
	if err != nil {
		b.t.Fatal(err)
	}
}

func (b *tab) count(selector string) int {
	n, _ := strconv.Atoi(b.eval(fmt.Sprintf("return String(document.querySelectorAll(%q).length)", selector)))
	return n
}
