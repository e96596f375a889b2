package console

import (
	"net/http"
	"net/url"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func TestNextStaysInTheConsole(t *testing.T) {
	p := signUp(t, kit.Start(t))
	for _, next := range []string{
		"/console/a%2Fb/../../healthz", "/console/a%2Fb/%2e%2E/.%2e/healthz", "/console/x#/../../healthz", "/console/..%2Fhealthz", "/console/a%2Fb%2Fc/../..//healthz",
	} {
		v, query := p.newVisitor(), "?next="+url.QueryEscape(next)
		v.Open("/console/login"+query).Submit("email", p.email, "password", password).Says("Next steps")
		v.Open("/console/logout"+query).Submit("csrf", csrfOf(v.Open("/console/logout"))).Says("Sign in to the console")
	}
}

func csrfOf(page *kit.Page) string {
	_, inputs := page.Form("csrf")
	return inputs.Get("csrf")
}

// loseReply sends a form, and forgets the session that it brings, as the first
// click of a double click does.
func (v visitor) loseReply(page *kit.Page, pairs ...string) {
	page.Submit(pairs...)
	u, _ := url.Parse(v.Tenant.Base + "/console")
	for _, cookie := range v.Jar.Cookies(u) {
		if cookie.Name == "gk_console_session" {
			cookie.Path, cookie.MaxAge = "/console", -1
			v.Jar.SetCookies(u, []*http.Cookie{cookie})
		}
	}
}

func TestARepeatedEntranceFormLeadsOn(t *testing.T) {
	s := kit.Start(t)
	mailing, inbox := withMail(t, s)
	const signIn = "Sign in to the console"
	signUpWith := func(p *person) []string {
		return []string{"email", p.email, "password", password, "name", "Example", "slug", p.slug}
	}
	for name, c := range map[string]struct {
		open           func(t *testing.T) (visitor, *kit.Page, []string)
		repeated, lost string
	}{
		"sign-in": {func(t *testing.T) (visitor, *kit.Page, []string) {
			p := signUp(t, s)
			v := p.newVisitor()
			return v, v.Open("/console/login"), []string{"email", p.email, "password", password}
		}, "Next steps", "Next steps"},
		"sign-up": {func(t *testing.T) (visitor, *kit.Page, []string) {
			p := stranger(t, s)
			v := p.newVisitor()
			return v, v.Open("/console/signup"), signUpWith(p)
		}, "Your tenants", "Your tenants"},
		"confirmation": {func(t *testing.T) (visitor, *kit.Page, []string) {
			p := stranger(t, mailing)
			p.apply().Want(202)
			v := p.newVisitor()
			return v, v.Open("/console/confirm?token=" + tokenOf(t, inbox.Next(p.email).Link())), []string{"password", password}
		}, "Your tenants", signIn},
		"invitation": {func(t *testing.T) (visitor, *kit.Page, []string) {
			p := stranger(t, s)
			v := p.newVisitor()
			return v, v.Open("/console/join?token=" + signUp(t, s).invite(p.email, "viewer")), []string{"password", password}
		}, "Your tenants", signIn},
		"reset": {func(t *testing.T) (visitor, *kit.Page, []string) {
			p := signUp(t, s)
			v := p.newVisitor()
			return v, v.Open("/console/reset?token=" + operator(t, s).resetLink("/accounts/"+p.id())), []string{"password", "a new password"}
		}, signIn, signIn},
		"second factor": {func(t *testing.T) (visitor, *kit.Page, []string) {
			p := signUp(t, s)
			_, codes := p.protect(t, s)
			v := p.newVisitor()
			return v, v.Open("/console/login").Submit("email", p.email, "password", password), []string{"code", codes[0]}
		}, "Next steps", signIn},
	} {
		t.Run(name, func(t *testing.T) {
			_, page, input := c.open(t)
			page.Submit(input...).Want(200)
			page.Submit(input...).Says(c.repeated).Want(200)
			v, page, input := c.open(t)
			v.loseReply(page, input...)
			page.Submit(input...).Says(c.lost).Want(200)
		})
	}
	t.Run("a form from before the browser was closed is shown again, and does nothing", func(t *testing.T) {
		p := signUp(t, s)
		v := p.newVisitor()
		page := v.Open("/console/login")
		v.Jar = p.newVisitor().Jar
		again := page.Submit("email", p.email, "password", password).Says("out of date")
		again.Want(403)
		v.Open("/console/account").Says(signIn)
		again.Submit("email", p.email, "password", password).Says("Next steps")
	})
	t.Run("a form from the session before leads back to its page", func(t *testing.T) {
		p := signUp(t, s)
		page, input := p.visit().Open("/console/account"), []string{"current_password", password, "password", "a new password"}
		page.Submit(input...).Says("Your password is changed")
		page.Submit(input...).Follow("Open the page again").Says("Your account")
	})
	t.Run("late pages", func(t *testing.T) {
		p := signUp(t, s)
		v := p.visit()
		v.Open("/console/account/enrol").Says("Second factors", "start again")
		out := v.Open("/console/logout?next=/console/forgot")
		s.Clock.Advance(12 * time.Hour)
		out.Submit("csrf", csrfOf(out)).Says("Reset your password")
		v.Open("/console/join?token=gone").Follow("Sign in").Says(signIn)
	})
}

func TestNoticesInChromium(t *testing.T) {
	s := kit.Start(t)
	p := signUp(t, s)
	p.newKey("admin").newKey("viewer")
	b := newTab(t, s.URL).open("/console/login?late=link").says("has been used").inspect()
	b.fill("E-mail", p.email, "Password", password).press("Sign in").press("API keys").says("Ends with the key").inspect()
}
