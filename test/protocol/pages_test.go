package protocol

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func TestPages(t *testing.T) {
	s := newStage(t)

	s.run("the user signs in and sees who asks for what", func(_ *testing.T, c *kit.Client, u kit.User) {
		c.NewBrowser().Open(c.AuthURL("scope", "read write")).Says("Sign in", "Example App").
			SignIn(kit.User{Username: u.Username, Password: "wrong"}).Says("The username or password is wrong").
			SignIn(u).Says("Example App", u.Username, "Read your data", "Change your data", "app.example").Allow().Code()
	})

	s.run("consent cannot be given without signing in", func(t *testing.T, c *kit.Client, _ kit.User) {
		b := c.NewBrowser()
		_, form := b.Open(c.AuthURL()).Form("password")
		form.Set("decision", "allow")
		same(t, "asks for the password", b.Post(c.Base+"/consent", form).Has("password"), true)
	})

	s.run("consent is remembered for what was allowed", func(t *testing.T, c *kit.Client, u kit.User) {
		b := c.NewBrowser()
		b.Open(c.AuthURL()).SignIn(u).Submit("decision", "deny")
		b.Open(c.AuthURL()).Allow().Code()
		b.Open(c.AuthURL()).Code()
		b.Open(c.AuthURL("scope", "write")).Allow().Code()
		b.Open(c.AuthURL("scope", "write read")).Code()
		same(t, "another client asks", b.Open(c.NewClient().AuthURL()).Has("decision"), true)
		same(t, "another user is asked", c.NewBrowser().Open(c.AuthURL()).SignIn(c.NewUser()).Has("decision"), true)
		b.Open(c.NewClient(kit.JSON{"skip_consent": true}).AuthURL()).Code()
	})

	s.run("a client that can be impersonated asks every time", func(_ *testing.T, c *kit.Client, u kit.User) {
		b := c.NewBrowser()
		for _, uri := range []string{"com.example.app:/cb", "http://127.0.0.1/cb"} {
			address := c.NewPublicClient(kit.JSON{"redirect_uris": []string{uri}, "application_type": "native"}).AuthURL("redirect_uri", uri)
			b.Open(address).Complete(u).Code()
			b.Open(address).Allow().Code()
		}
	})

	s.run("plain http off loopback is warned of", func(t *testing.T, c *kit.Client, u kit.User) {
		b := c.NewBrowser()
		b.Open(c.AuthURL()).SignIn(u)
		for uri, warns := range map[string]bool{"http://app.example/cb": true, "http://127.0.0.1.example/cb": true, "http://127.0.0.1/cb": false, kit.Callback: false} {
			p := b.Open(c.NewClient(kit.JSON{"redirect_uris": []string{uri}}).AuthURL("redirect_uri", uri)).Says("Example App")
			same(t, uri, strings.Contains(p.Text(), "not secure"), warns)
		}
	})

	s.run("what others wrote stays text", func(t *testing.T, c *kit.Client, u kit.User) {
		const markup = `"><img src=x>`
		c.Patch("", kit.JSON{"name": markup})
		c.Patch(c.Path(), kit.JSON{"client_name": markup})
		c.Patch("/scopes/read", kit.JSON{"description": markup})
		signIn := c.NewBrowser().Open(c.AuthURL("state", markup))
		for _, p := range []*kit.Page{signIn, signIn.SignIn(kit.User{Username: markup, Password: "x"}), signIn.SignIn(u), c.NewBrowser().Open(c.AuthURL("client_id", markup))} {
			same(t, "has the markup", strings.Contains(p.Says(markup).Body, "<img src=x"), false)
		}
	})

	s.run("pages cannot be framed or cached", func(t *testing.T, c *kit.Client, u kit.User) {
		signIn := c.NewBrowser().Open(c.AuthURL())
		for _, p := range []*kit.Page{signIn, signIn.SignIn(u), c.NewBrowser().Open(c.AuthURL("client_id", "")), c.NewBrowser("Accept", "text/html").Open(c.Base + "x/authorize")} {
			for name, want := range map[string]string{"X-Frame-Options": "DENY", "Cache-Control": "no-store", "Referrer-Policy": "same-origin", "Cross-Origin-Opener-Policy": "", "Access-Control-Allow-Origin": ""} {
				same(t, name, p.Header.Get(name), want)
			}
			same(t, "forbids framing", strings.Contains(p.Header.Get("Content-Security-Policy"), "frame-ancestors 'none'"), true)
		}
	})

	s.run("a forged form is refused", func(t *testing.T, c *kit.Client, u kit.User) {
		b, stranger := c.NewBrowser(), c.NewBrowser()
		_, theirs := stranger.Open(c.AuthURL()).Form("password")
		forge := func(p *kit.Page, fields ...string) *kit.Page {
			action, form := p.Form(fields[0])
			for name, values := range kit.Form(fields...) {
				form[name] = values
			}
			for _, headers := range [][]string{{"Sec-Fetch-Site", "cross-site"}, {"Sec-Fetch-Site", "same-site"}, {"Origin", "https://other.example"}, {"Origin", "null"}} {
				b.Post(action, form, headers...).Want(http.StatusForbidden)
			}
			c.NewBrowser().Post(action, form).Want(http.StatusForbidden)
			for _, token := range []string{"", theirs.Get("csrf")} {
				form.Set("csrf", token)
				b.Post(action, form).Want(http.StatusForbidden)
			}
			shownOnly(t, stranger.Post(action, form), http.StatusBadRequest, "another browser")
			return p.Submit(fields...)
		}
		forge(forge(b.Open(c.AuthURL()), "password", u.Password, "username", u.Username), "decision", "allow").Code()
	})

	s.run("a request has one answer and does not wait for ever", func(t *testing.T, c *kit.Client, u kit.User) {
		b := c.NewBrowser()
		consent := b.Open(c.AuthURL()).SignIn(u)
		left := b.Open(c.AuthURL())
		c.Redeem(consent.Allow().Code()).Want(http.StatusOK)
		shownOnly(t, consent.Allow(), http.StatusOK, "expired")
		s.Clock.Advance(31 * time.Minute)
		shownOnly(t, left.Allow(), http.StatusOK, "expired")
	})

	s.run("two tabs both finish", func(t *testing.T, c *kit.Client, u kit.User) {
		b := c.NewBrowser()
		one, two := b.Open(c.AuthURL("state", "1")), b.Open(c.AuthURL("state", "2"))
		one, two = one.SignIn(u), two.SignIn(u)
		for state, p := range map[string]*kit.Page{"1": one.Allow(), "2": two.Allow()} {
			same(t, "state", p.Query().Get("state"), state)
			c.Redeem(p.Code()).Want(http.StatusOK)
		}
	})

	s.run("consent counts only for the user whom the page named", func(t *testing.T, c *kit.Client, u kit.User) {
		other := c.NewUser()
		first := c.NewBrowser().Open(c.AuthURL()).SignIn(u)
		second := first.Follow("Not you?").SignIn(other)
		same(t, "asks to sign in", first.Allow().Has("password"), true)
		access, _ := pair(c.Redeem(second.Allow().Code()))
		same(t, "sub", c.Claims(access).String("sub"), other.ID)
	})

	s.run("a session is hidden from scripts and expires", func(t *testing.T, c *kit.Client, u kit.User) {
		c.Patch(c.Path(), kit.JSON{"skip_consent": true})
		b := c.NewBrowser()
		cookie, err := http.ParseSetCookie(b.Open(c.AuthURL()).SignIn(u).Header.Get("Set-Cookie"))
		if err != nil || !cookie.HttpOnly || cookie.SameSite != http.SameSiteLaxMode || cookie.Domain != "" {
			t.Errorf("got the cookie %v, %v", cookie, err)
		}
		b.Open(c.AuthURL()).Code()
		s.Clock.Advance(12 * time.Hour)
		same(t, "asks to sign in", b.Open(c.AuthURL()).Has("password"), true)
	})
}

func TestGuessing(t *testing.T) {
	s := newStage(t)
	const here, elsewhere = "192.0.2.1", "192.0.2.2"
	password := func(c *kit.Client, from, username, password string) *kit.Reply {
		return c.Post("/token", kit.Form("grant_type", "password", "username", username, "password", password), "X-Forwarded-For", from)
	}
	// exhaust guesses until it is told to wait. The limit refills with time, so
	// a slow machine gets a few more than ten.
	exhaust := func(t *testing.T, refusal int, guess func() *kit.Reply) {
		t.Helper()
		for n := range 30 {
			r := guess()
			if r.Status == http.StatusTooManyRequests {
				same(t, "ten were answered", n >= 10, true)
				same(t, "has Retry-After", r.Header.Get("Retry-After") != "", true)
				return
			}
			r.Want(refusal)
		}
		t.Fatal("thirty guesses were answered")
	}

	s.run("passwords are throttled on the page and the grant together", func(t *testing.T, c *kit.Client, u kit.User) {
		exhaust(t, http.StatusBadRequest, func() *kit.Reply { return password(c, here, strings.ToUpper(u.Username), "wrong") })
		password(c, here, u.Username, u.Password).Want(http.StatusTooManyRequests)
		password(c, "198.51.100.9, "+here, u.Username, u.Password).Want(http.StatusTooManyRequests)
		shownOnly(t, c.NewBrowser("X-Forwarded-For", here).Open(c.AuthURL()).SignIn(u), http.StatusTooManyRequests, "Too many attempts")
		password(c, elsewhere, u.Username, u.Password).Want(http.StatusOK)
		s.Clock.Advance(2 * time.Minute)
		password(c, here, u.Username, u.Password).Want(http.StatusOK)
	})

	s.run("a reply does not show whether a user exists", func(t *testing.T, c *kit.Client, u kit.User) {
		off := c.NewUser(kit.JSON{"disabled": true})
		want, page := badGrant(password(c, here, u.Username, "wrong")).Body, c.NewBrowser().Open(c.AuthURL())
		text := page.SignIn(kit.User{Username: u.Username, Password: "wrong"}).Text()
		for _, who := range []kit.User{{Username: "nobody", Password: "wrong"}, {Username: "no such name", Password: "wrong"}, off} {
			same(t, who.Username, badGrant(password(c, here, who.Username, who.Password)).Body, want)
			same(t, who.Username, page.SignIn(who).Text(), text)
		}
		exhaust(t, http.StatusOK, func() *kit.Reply { return page.SignIn(kit.User{Username: "ghost", Password: "wrong"}).Reply })
	})

	s.run("secrets are throttled without locking the client out", func(t *testing.T, c *kit.Client, _ kit.User) {
		supplied := c.NewClient(kit.JSON{"client_secret": "chosen-by-a-person"})
		from := func(c *kit.Client, address string) *kit.Reply {
			return c.Post("/token", kit.Form("grant_type", "client_credentials"), "X-Forwarded-For", address)
		}
		for _, c := range []*kit.Client{c, supplied} {
			from(c, here).Want(http.StatusOK)
			exhaust(t, http.StatusUnauthorized, func() *kit.Reply { return from(c.Client(c.ID, "wrong"), here) })
			from(c, here).Want(http.StatusOK)
			from(c, elsewhere).Want(http.StatusOK)
		}
	})
}
