package console

import (
	"encoding/csv"
	"html"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/pkg/server"
	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// visitor uses the console without JavaScript.
type visitor struct {
	*kit.Browser
	home string
}

func (p *person) newVisitor() visitor {
	// With no issuer, the browser takes every path to be under Base.
	return visitor{(&kit.Tenant{Node: &p.node, Base: p.node.URL}).NewBrowser("X-Forwarded-For", p.from), "/console/t/" + p.slug}
}

func (p *person) visit() visitor {
	v := p.newVisitor()
	v.Open("/console/login").Submit("email", p.email, "password", password).Want(200)
	return v
}

// send posts one of a page's forms with only these values, whether it is shown or not.
func (v visitor) send(address, name string, pairs ...string) *kit.Page {
	_, shown := v.Open("/console/account").Form("csrf")
	return v.Post(address, kit.Form(append(pairs, "csrf", shown.Get("csrf"), "do", name)...))
}

var anchor = regexp.MustCompile(`href="(/console[^"]*)"`)

// crawl opens every page that can be reached from the tenant's.
func (v visitor) crawl(visit func(address string, page *kit.Page)) {
	queue := []string{v.home}
	for i := 0; i < len(queue); i++ {
		page := v.Open(queue[i])
		visit(queue[i], page)
		for _, match := range anchor.FindAllStringSubmatch(page.Body, -1) {
			if next := html.UnescapeString(match[1]); !slices.Contains(queue, next) {
				queue = append(queue, next)
			}
		}
	}
}

func TestPages(t *testing.T) {
	s := kit.Start(t)
	t.Run("sign-up keeps the input on a refusal, and then leads into the console", func(t *testing.T) {
		p := stranger(t, s)
		refused := p.newVisitor().Open("/console/signup").Submit("email", p.email, "password", "short", "name", "Example", "slug", p.slug).Says("Password is too short")
		if _, kept := refused.Form("slug"); refused.Status != 422 || kept.Get("slug") != p.slug || kept.Get("password") != "" {
			t.Errorf("got %d with %v", refused.Status, kept)
		}
		refused.Submit("password", password).Says("Overview", "/t/"+p.slug)
	})
	t.Run("a form needs this browser's token and this site", func(t *testing.T) {
		p := signUp(t, s)
		v := p.visit()
		_, own := v.Open(v.home + "/scopes").Form("csrf")
		_, foreign := p.visit().Open(v.home + "/scopes").Form("csrf")
		post := func(token string, headers ...string) *kit.Page {
			return v.Post(v.home+"/scopes", kit.Form("do", "create", "name", "read", "csrf", token), headers...)
		}
		post("").Want(403)
		post(foreign.Get("csrf")).Want(403)
		post(own.Get("csrf"), "Sec-Fetch-Site", "same-site").Want(403)
		post(own.Get("csrf"), "Origin", "https://elsewhere.example").Want(403)
		post(own.Get("csrf"), "Origin", s.URL).Says("The scope is added")
	})
	t.Run("sign-in returns only to the console", func(t *testing.T) {
		p := signUp(t, s)
		p.newVisitor().Open("/console/t/"+p.slug+"/keys").Submit("email", p.email, "password", password).Says("Tokens are signed with these")
		for _, next := range []string{"https://elsewhere.example/console/x", "//elsewhere.example/console/x", `/console/..\..\healthz`, "/console/../healthz", "/console/%2e%2e/healthz"} {
			p.newVisitor().Open("/console/login?next="+url.QueryEscape(next)).Submit("email", p.email, "password", password).Says("Next steps")
		}
	})
	t.Run("every link works, under a strict policy, and names stay text", func(t *testing.T) {
		const markup = `<i>x</i>"'`
		p := signUp(t, s)
		p.call(http.MethodPatch, p.tenant(), kit.JSON{"name": markup}).Want(200)
		for path, body := range map[string]kit.JSON{
			"/scopes": {"name": "<i>a/b?c#d", "description": markup}, "/resources": {"uri": "https://api.example.com", "name": markup},
			"/clients":  {"client_id": "<i>/%2f?#'", "client_name": markup, "grant_types": []string{"client_credentials"}},
			"/users":    {"username": markup, "name": markup, "password": password},
			"/api-keys": {"name": markup, "role": "viewer"},
			"/groups":   {"name": markup, "description": markup, "directory_groups": []string{"ldap/" + markup}}, "/roles": {"name": markup, "description": markup},
			"/webhooks": {"url": s.URL + "/in", "description": markup, "events": []string{"session.delete"}},
			"/claims":   {"name": markup, "expression": "'<i>'", "in": []string{"access_token"}},
		} {
			p.post(p.tenant()+path, body).Want(201)
		}
		operator(t, s).call(http.MethodPatch, "/accounts/"+p.id(), kit.JSON{"operator": true}).Want(200)
		pages := 0
		p.visit().crawl(func(address string, page *kit.Page) {
			if page.Status != 200 {
				t.Errorf("%s answers %d: %s", address, page.Status, page.Text())
			}
			if !strings.HasPrefix(page.Header.Get("Content-Type"), "text/html") {
				return
			}
			policy := page.Header.Get("Content-Security-Policy")
			if pages++; strings.Contains(page.Body, "<i>") || !strings.HasPrefix(policy, "default-src 'none'") || strings.Contains(policy, "unsafe") {
				t.Errorf("%s has markup of the tenant's, or the policy %q", address, policy)
			}
		})
		if pages < 50 {
			t.Errorf("reached only %d pages", pages)
		}
	})
	t.Run("a viewer who sends the forms anyway changes nothing and gets no token", func(t *testing.T) {
		owner := signUp(t, s)
		for _, client := range []kit.JSON{
			{"client_id": "service", "grant_types": []string{"client_credentials"}},
			{"client_id": "app", "token_endpoint_auth_method": "none", "redirect_uris": []string{s.URL + "/console/playground/callback"}},
		} {
			owner.post(owner.tenant()+"/clients", client).Want(201)
		}
		v := owner.recruit(t, s, "viewer").visit()
		before := owner.get(owner.tenant() + "/audit").Body
		for address, name := range map[string]string{
			"/playground?client=service": "credentials", "/playground?client=app": "code", "/scopes": "create", "/new-client?type=machine": "create",
			"/clients/service/secrets": "rotate", "/clients/service/settings": "delete", "/keys": "emergency", "/plugins/ldap": "save",
			"/members": "invite", "/members/" + owner.id(): "remove", "/api-keys": "create", "/settings": "delete", "/settings/protocols": "policy.strict",
		} {
			if page := v.send(v.home+address, name, "name", "x", "confirmation", owner.slug); page.Status != 403 {
				t.Errorf("%s answers %d", address, page.Status)
			}
		}
		if after := owner.get(owner.tenant() + "/audit").Body; after != before {
			t.Errorf("the log grew to %s", after)
		}
		v.Open("/console/operator/tenants").Want(403)
	})
	t.Run("the playground leaves no secret, and finishes only its own runs", func(t *testing.T) {
		p := signUp(t, s)
		v := p.visit()
		p.post(p.tenant()+"/clients", kit.JSON{
			"client_id": "both", "grant_types": []string{"client_credentials", "authorization_code"},
			"redirect_uris": []string{"https://app.example.com/cb"}, "require_pushed_authorization_requests": true,
		}).Want(201)
		if page := v.send(v.home+"/playground", "credentials").Says("Reply: 200 OK"); strings.Contains(page.Body, "gk_cs_") {
			t.Error("the page shows a secret")
		}
		v.send(v.home+"/playground", "credentials", "scope", "unknown").Says("invalid_scope")
		pushed := v.send(v.home+"/playground", "code").Query()
		if secrets := p.get(p.tenant() + "/clients/both/secrets").List("items"); len(secrets) != 1 || pushed.Get("request_uri") == "" {
			t.Errorf("the secrets are %v, and the request is %v", secrets, pushed)
		}
		v.Open("/console/playground/callback?code=x&state=y&iss=" + url.QueryEscape(s.URL+"/t/"+p.slug)).Want(400)
	})
	t.Run("the playground reaches an issuer on its own domain without the network", func(t *testing.T) {
		p := signUp(t, s)
		operator(t, s).call(http.MethodPatch, p.tenant(), kit.JSON{"domain": "login.invalid"}).Want(200)
		p.post(p.tenant()+"/clients", kit.JSON{"grant_types": []string{"client_credentials"}}).Want(201)
		v := p.visit()
		v.send(v.home+"/playground", "credentials").Says(`"iss": "https://login.invalid"`)
	})
	t.Run("settings are saved in the API's terms, and never over another's", func(t *testing.T) {
		p := signUp(t, s)
		v := p.visit()
		_, stale := v.Open(v.home + "/settings").Form("version")
		v.send(v.home+"/settings/tokens", "lifetimes.access_token", "lifetimes.access_token", "5", "lifetimes.access_token", "60").Says("Saved")
		v.send(v.home+"/settings/tokens", "signing.access_token_alg", "signing.rotation_days", "soon").Says("Days between key rotations must be a whole number")
		v.send(v.home+"/settings/protocols", "features.oidc", "features.par", "true").Says("Saved")
		v.send(v.home+"/settings/sign-in", "authenticators", "authenticators", "").Says("Saved")
		v.send(v.home+"/settings", "name", "name", "Late", "version", stale.Get("version")).Says("Somebody changed this").Want(412)
		v.send(v.home+"/settings", "delete", "confirmation", "yes").Want(422)
		got := p.get(p.tenant()).Want(200)
		if got.Int("lifetimes.access_token") != 300 || got.Get("features.oidc") != false || got.Get("features.par") != true || len(got.Strings("authenticators")) != 0 || got.String("name") != "Example" {
			t.Errorf("the tenant is %s", got.Body)
		}
		v.send(v.home+"/settings", "delete", "confirmation", p.slug).Says("The tenant is deleted")
	})
	t.Run("a plugin's secret is never shown, and is kept until it is forgotten", func(t *testing.T) {
		p := signUp(t, s)
		v := p.visit()
		save := func(pairs ...string) []string {
			page := v.send(v.home+"/plugins/ldap", "save", append(pairs, "config.url", "ldaps://127.0.0.1", "config.user_base_dn", "dc=example")...).Says("Saved")
			if strings.Contains(page.Body, "hush") {
				t.Error("the page shows the secret")
			}
			return p.get(p.tenant() + "/plugins/ldap").Strings("secrets_set")
		}
		if set, kept, forgotten := save("config.bind_password", "hush"), save(), save("forget.bind_password", "true"); len(set) != 1 || len(kept) != 1 || len(forgotten) != 0 {
			t.Errorf("secrets: %v, %v, %v", set, kept, forgotten)
		}
	})
	t.Run("the export keeps the filter, and no cell is a formula", func(t *testing.T) {
		p := signUp(t, s)
		for _, name := range []string{"=1+1", "@SUM(A1)", "a;=2"} {
			p.post(p.tenant()+"/scopes", kit.JSON{"name": name}).Want(201)
		}
		v := p.visit()
		file := v.Open(v.home + "/audit?action=scope.create").Follow("Export CSV").Body
		records, err := csv.NewReader(strings.NewReader(file)).ReadAll()
		if err != nil || len(records) != 4 || !strings.Contains(file, `"a;=2"`) || records[2][4] != "'@SUM(A1)" || records[3][4] != "'=1+1" {
			t.Errorf("%v in %s", err, file)
		}
	})
}

func TestCookiesAreBoundToTheHostUnderHTTPS(t *testing.T) {
	s := kit.Start(t, func(c *server.Config) { c.PublicURL = "https://auth.example.com" })
	cookie, err := http.ParseSetCookie(kit.Get(t, s.URL+"/console/login").Header.Get("Set-Cookie"))
	if err != nil || !strings.HasPrefix(cookie.Name, "__Host-") || !cookie.Secure || !cookie.HttpOnly || cookie.SameSite != http.SameSiteLaxMode {
		t.Errorf("got %v, %v", cookie, err)
	}
}

func TestMailedLinksWorkInTheConsole(t *testing.T) {
	inbox := kit.NewInbox(t)
	p := stranger(t, kit.Start(t, inbox.Use))
	v := p.newVisitor()
	v.Open("/console/signup").Submit("email", p.email, "password", password, "name", "Example", "slug", p.slug).Says("Check your mail")
	v.Open(inbox.Next(p.email).Link()).Submit("password", password).Says("Next steps")
	v.Open("/console/forgot").Submit("email", p.email).Says("Check your mail")
	link := inbox.Next(p.email).Link()
	v.Open(link).Submit("password", "a new password").Says("Your password is set").Submit("email", p.email, "password", "a new password").Says("Next steps")
	v.Open(link).Submit("password", "a third password").Says("This link has expired")
}
