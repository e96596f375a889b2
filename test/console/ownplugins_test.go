package console

import (
	"net/http"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/grantkeep/grantkeep/plugins/javascript"
	"github.com/grantkeep/grantkeep/test/internal/kit"
)

const badge = `export const plugin = {description: "<i>d</i>", grantTypes: ["urn:example:badge"], settings: [{name: "plan", default: "<i>", help: "<i>h"}]};
export function grant(request, host) {
  host.log("info", "<i>asked</i>", {"<i>": "<i>"});
  if (request.params.badge === "bad") throw new Error("<i>no such badge</i>"); // </textarea><i>
  return {subject: "badge:" + request.params.badge, claims: {plan: request.settings.plan, doors: request.repeatedParams.audience ?? []}};
}`

// asText fails the test if a page has a plugin's markup.
func asText(t *testing.T, page *kit.Page) *kit.Page {
	t.Helper()
	if strings.Contains(page.Body, "<i>") {
		t.Errorf("the page has markup of the plugin's: %s", page.Body)
	}
	return page
}

func wantDraft(t *testing.T, f *filling, source string) *filling {
	t.Helper()
	if got := strings.ReplaceAll(f.values.Get("source"), "\r\n", "\n"); got != source {
		t.Fatalf("the draft is now %q", got)
	}
	return f
}

func (p *person) code(name string) string {
	return p.get(p.tenant() + "/plugins/" + name + "/code").Body
}

func withBadge(t *testing.T, s *kit.Server) (p *person, v visitor, editor *filling) {
	p = signUp(t, s)
	p.ship("badge", badge).Want(201)
	v = p.visit()
	return p, v, v.filling(v.Open(v.home+"/plugins/badge/code"), "code")
}

func TestADraftIsNotLost(t *testing.T) {
	t.Parallel()
	s := kit.Start(t)
	const draft = "\n" + badge + "\n// mine"
	t.Run("to a refusal, which shows its line", func(t *testing.T) {
		p, v, editor := withBadge(t, s)
		broken := badge + "\nlet fine = 1;\nlet <i> = 2;"
		page := asText(t, editor.send("source", broken).Says("Source was not saved"))
		if wantDraft(t, v.filling(page, "code"), broken); !strings.Contains(page.Body, `data-line="8"`) || p.code("badge") != badge {
			t.Errorf("line 8 is not marked, or the code was saved: %s", page.Body)
		}
		page.Says("line 8", "8: let <i> = 2;")
	})
	t.Run("to a name that is taken", func(t *testing.T) {
		p, v, _ := withBadge(t, s)
		f := v.filling(v.Open(v.home+"/new-plugin?template=empty"), "code")
		for _, name := range []string{"badge", "badge", "ldap", "No Name", ".."} {
			f = wantDraft(t, v.filling(f.send("name", name, "source", draft), "code"), draft)
		}
		if p.code("badge") != badge {
			t.Error("a new plugin has replaced another")
		}
	})
	t.Run("to another's version, not even after a test run", func(t *testing.T) {
		p, v, editor := withBadge(t, s)
		p.ship("badge", badge+"\n// theirs").Want(200)
		tried := v.filling(editor.send("source", draft, "trial", "true").Says("Result of the test run"), "code")
		told := v.filling(tried.send().Says("Somebody changed this"), "code")
		if wantDraft(t, told, draft).send().Says("Saved as version 3"); p.code("badge") != draft {
			t.Errorf("the code is %q", p.code("badge"))
		}
	})
	t.Run("to the plugin's deletion", func(t *testing.T) {
		p, v, editor := withBadge(t, s)
		v.filling(v.Open(v.home+"/plugins/badge"), "delete").send().Says("The plugin is deleted")
		p.get(p.tenant() + "/plugins/badge").Want(404)
		back := v.filling(editor.send("source", draft).Says("has been deleted"), "code")
		if wantDraft(t, back, draft).send().Says("The plugin is saved"); p.code("badge") != draft {
			t.Errorf("the code is %q", p.code("badge"))
		}
	})
	t.Run("to the end of the session", func(t *testing.T) {
		p, v, editor := withBadge(t, s)
		v.send("/console/logout", "")
		held := v.filling(asText(t, editor.send("source", draft).Says("Your session has ended", "Sign in again")), "code")
		held = wantDraft(t, v.filling(held.send().Says("Your session has ended"), "code"), draft)
		v.Open("/console/login").Submit("email", p.email, "password", password).Want(200)
		back := v.filling(held.send().Says("nothing was done"), "code")
		if p.code("badge") != badge {
			t.Error("a form without a token was obeyed")
		}
		wantDraft(t, back, draft).send().Says("Saved as version 2")
	})
	t.Run("but another site cannot plant one", func(t *testing.T) {
		p, v, editor := withBadge(t, s)
		for _, who := range []visitor{v, p.newVisitor()} {
			if page := who.Post(editor.action, editor.set("source", "planted", "csrf", ""), "Sec-Fetch-Site", "cross-site"); strings.Contains(page.Body, "planted") {
				t.Errorf("the page (%d) offers another site's draft", page.Status)
			}
		}
	})
}

func TestOwnPlugins(t *testing.T) {
	t.Parallel()
	s := kit.Start(t)
	t.Run("a test run shows result, log and failure, and saves nothing", func(t *testing.T) {
		p := signUp(t, s)
		v := p.visit()
		f := v.filling(v.Open(v.home+"/new-plugin?template=empty"), "code")
		run := func(pairs ...string) *kit.Page {
			return asText(t, f.send(append(pairs, "name", "badge", "source", badge, "trial", "true")...))
		}
		run("params", "badge=7", "settings", `{"plan": "gold"}`).Says("grant returned", `"subject": "badge:7"`, `"plan": "gold"`, "<i>asked</i>")
		run("params", "badge=bad").Says("It failed", "no such badge", "Line 4", `4: if (request.params.badge === "bad")`)
		run("settings", "{").Says("Test settings must be JSON").Want(422)
		run("params", "badge").Says("Test parameters must be one name=value").Want(422)
		run("client_id", "nobody").Says("Client ID ").Want(422)
		p.get(p.tenant() + "/plugins/badge").Want(404)
	})
	t.Run("a template comes with the names to fill in, and is saved as it is", func(t *testing.T) {
		v := signUp(t, s).visit()
		f := v.filling(v.Open(v.home+"/new-plugin?template=api-key"), "code")
		if params, settings := f.values.Get("params"), f.values.Get("settings"); !strings.HasPrefix(params, "api_key=") || !strings.Contains(settings, `"api_key": ""`) {
			t.Errorf("the test run starts with %q and %q", params, settings)
		}
		f.send("trial", "true").Says("Test settings.api_key is required")
		f.send("params", "no pair").Says("The plugin is saved")
		if params := v.filling(v.Open(v.home+"/new-plugin?template=password-service"), "code").values.Get("params"); !strings.Contains(params, "password=") {
			t.Errorf("an authenticator's test run starts with %q", params)
		}
	})
	t.Run("the playground calls it, and the log has the line of the version that ran", func(t *testing.T) {
		p, v, editor := withBadge(t, s)
		page := v.filling(asText(t, v.Open(v.home+"/plugins/badge")), "save").send("enabled", "true", "second_factor_exempt", "true").Says("Saved")
		if got := p.get(p.tenant() + "/plugins/badge"); got.Get("second_factor_exempt") != true {
			t.Errorf("the plugin is %s", got.Body)
		}
		call := v.filling(v.filling(page, "client").send().Says("Playground"), "grant:urn:example:badge")
		asText(t, call.send("params", "badge=7\naudience=a\naudience=b")).Says("Reply: 200 OK", `"sub": "badge:7"`, `"a", "b"`)
		call.send("params", "grant_type=client_credentials").Says("cannot have grant_type").Want(422)
		call.send("params", "badge=bad").Says("server_error", "The log of badge")
		editor.send("source", "// a\n// b\n"+badge).Says("Saved as version 2")
		kit.Eventually(t, "the failure is logged", func() bool {
			s.Maintain()
			page = v.Open(v.home + "/plugins/badge/log?level=failure")
			return strings.Contains(page.Text(), "no such badge")
		})
		silent(t, asText(t, page).Says(`4: if (request.params.badge === "bad")`, "Version 1"), "asked")
		asText(t, v.Open(v.home+"/plugins/badge/log")).Says("<i>asked</i>")
		asText(t, v.Open(v.home+"/plugins")).Says("Your own", "<i>d</i>")
	})
	t.Run("a file is uploaded, downloaded and rolled back", func(t *testing.T) {
		p := signUp(t, s)
		v := p.visit()
		f := v.filling(v.Open(v.home+"/new-plugin"), "upload")
		f.upload("badge.txt", badge).Says("ends in .js, .ts or .wasm").Want(422)
		f.upload("badge.js", "\nlet n: number;").Says("line 2", "2: let n: number;").Want(422)
		f.upload("badge.wasm", "no module").Says("File was not saved").Want(422)
		f.upload("badge.js", badge+strings.Repeat(" ", 512<<10)).Says("512 KiB")
		f.upload("badge.js", badge).Says("The plugin is saved")
		page := v.filling(v.Open(v.home+"/plugins/badge/code"), "upload").upload("other.ts", badge+"\nlet n: number;").Says("Saved as version 2")
		if language := v.filling(page, "code").values.Get("language"); language != "typescript" {
			t.Errorf("the editor is set to %s", language)
		}
		if types := page.Follow("type declarations"); types.Body != javascript.Declarations {
			t.Errorf("the declarations are %.100q", types.Body)
		}
		v.filling(page.Follow("Versions").Says(p.email, "TypeScript"), "rollback:1").send().Says("Version 3", "The code of version 1")
		if file := v.Open(v.home + "/plugins/badge/code").Follow("Download version 3"); file.Body != badge || file.Header.Get("Content-Disposition") != "attachment; filename=badge.js" ||
			file.Header.Get("Content-Type") != "application/octet-stream" {
			t.Errorf("the download is %v: %s", file.Header, file.Body)
		}
	})
	t.Run("a viewer sees neither code nor log, and changes nothing", func(t *testing.T) {
		p, _, _ := withBadge(t, s)
		v := p.recruit(t, s, "viewer").visit()
		silent(t, v.Open(v.home+"/plugins"), "New plugin")
		v.Open(v.home + "/plugins/badge").Follow("Versions").Says("Version 1")
		for _, address := range []string{"/code", "/log", "/download?version=1"} {
			v.Open(v.home + "/plugins/badge" + address).Want(403)
		}
		v.send(v.home+"/new-plugin?template=empty", "code", "name", "mine", "source", badge).Want(403)
	})
	t.Run("the operator turns them off for a tenant, which is told", func(t *testing.T) {
		p, v, editor := withBadge(t, s)
		boss := signUp(t, s)
		operator(t, s).call(http.MethodPatch, "/accounts/"+boss.id(), kit.JSON{"operator": true}).Want(200)
		o := boss.visit()
		o.filling(o.Open("/console/operator/tenants/"+p.slug), "tenant_plugins").send("tenant_plugins", "off").Says("Saved")
		for _, address := range []string{"/plugins", "/new-plugin", "/plugins/badge", "/plugins/badge/code"} {
			v.Open(v.home+address).Says("neither saved nor run", "operator")
		}
		silent(t, v.Open(v.home+"/plugins"), "New plugin")
		wantDraft(t, v.filling(editor.send("source", badge+"\n// more").Says("neither saved nor run"), "code"), badge+"\n// more")
	})
}

func TestFromAnEmptyEditorToAToken(t *testing.T) {
	s := kit.Start(t)
	b, tenant := newTab(t, s.URL), s.NewTenant(kit.JSON{"slug": "acme", "name": "Acme"})
	link := tenant.Create("/members", kit.JSON{"email": "owner@example.com", "role": "owner"}).String("link")
	b.open(link).fill("Password", password).press("Create account").press("Plugins").press("New plugin").inspect().press("Empty")

	keys := func(text string) string {
		b.do(chromedp.KeyEvent(text))
		return b.eval("return document.activeElement.name + ' ' + JSON.stringify(document.querySelector('.editor textarea').value + document.querySelector('.gutter').textContent)")
	}
	b.eval("document.querySelector('select').focus()")
	keys(kb.Tab + "a" + kb.Tab + "b" + kb.Home + kb.Tab + kb.End)
	// chromedp would type Enter's character even though the key was handled.
	b.eval("document.activeElement.dispatchEvent(new KeyboardEvent('keydown', {key: 'Enter'}))")
	if got := keys("c"); got != `source "  a  b\n  c1\n2\n"` {
		t.Errorf("typing gives %s", got)
	}
	if got := keys(kb.Escape + kb.Tab); strings.HasPrefix(got, "source") {
		t.Error("the editor traps the keyboard")
	}

	const key = "a-key-of-sixteen-characters"
	source := javascript.Templates()[0].Source
	b.fill("Name", "api-key", "Source", strings.Replace(source, "return { subject", "return return { subject", 1)).press("Save").says("Source was not saved").inspect()
	b.fill("Source", source, "Test parameters", "api_key=guess", "Test settings", `{"api_key": "`+key+`"}`).press("Test run").says("grant refused", "client: ").inspect()
	b.press("Save").says("Now enable it").inspect().fill("Enabled", "on", "api_key", key).press("Save").inspect().press("Create a client")
	b.fill("Parameters", "api_key="+key).press("Get a token").says("Reply: 200 OK").inspect()
	if claims := tenant.Claims(b.eval(find("h3", "Token") + "return el.parentElement.querySelector('code').textContent")); !strings.HasPrefix(claims.String("sub"), "api-key:") {
		t.Errorf("the token has %v", claims)
	}

	b.fill("Parameters", "api_key=guess").press("Get a token").press("Its code").fill("Source", source+"// changed").press("Save").says("Saved as version 2")
	b.press("Versions").inspect()
	s.Maintain()
	b.press("Log").inspect().press("Plugins").inspect()
	b.press("jwtbearer").press("Add a row to rules").inspect().press("Plugins").press("oidc").inspect()
}
