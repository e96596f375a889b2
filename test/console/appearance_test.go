package console

import (
	"io"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func TestALogoHasTheLightPageBehindItInDarkMode(t *testing.T) {
	logo := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "image/svg+xml")
		_, _ = io.WriteString(w, `<svg xmlns="http://www.w3.org/2000/svg" width="72" height="36"><path d="M0 36 18 0l18 36zM42 4h28v28H42z"/></svg>`)
	}))
	defer logo.Close()
	s := kit.Start(t)
	c := s.NewTenant(kit.JSON{"branding": kit.JSON{"logo_url": logo.URL + "/logo.svg"}}).NewClient()
	b := newTab(t, s.URL).open(c.AuthURL()).inspect()
	light := b.eval("return getComputedStyle(document.body).backgroundColor")
	dark := emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: "dark"}}}
	if _, err := chromedp.Call(b.ctx, emulation.SetEmulatedMedia, dark); err != nil {
		t.Fatal(err)
	}
	if got := b.eval("return getComputedStyle(document.querySelector('.tenant img')).backgroundColor"); got != light {
		t.Errorf("the logo stands on %s, want %s", got, light)
	}
}

func TestWarningsAndUnusedKeysAreShown(t *testing.T) {
	s := kit.Start(t)
	b, tn := newTab(t, s.URL), s.NewTenant(kit.JSON{"slug": "acme"})
	c := tn.NewClient(kit.JSON{"redirect_uris": []string{"https://app.example/*"}, "scope": "openid", "id_token_signed_response_alg": "EdDSA"})
	b.open(tn.Create("/members", kit.JSON{"email": "owner@example.com", "role": "owner"}).String("link")).fill("Password", password).press("Create account")
	b.open(acme + c.Path()).says("no wildcard").inspect()
	tn.Delete(c.Path())
	b.open(acme + "/keys").inspect().press("Retire").says("Retiring")

	const twice = `const form = document.querySelector("main form[method=post]");
		return String([1, 2].map(() => form.dispatchEvent(new Event("submit", {cancelable: true}))))`
	if sent := b.open(acme + "/new-client?type=machine").eval(twice); sent != "true,false" {
		t.Errorf("of a double click, these are sent: %s", sent)
	}
}
