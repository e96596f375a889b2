package oidc

import (
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func TestGrantsFollowTheSettingsOfNow(t *testing.T) {
	w := start(t)
	tenant := func(change kit.JSON) func(*world, *kit.Client) {
		return func(w *world, _ *kit.Client) { w.Patch("", change) }
	}
	client := func(change kit.JSON) func(*world, *kit.Client) {
		return func(w *world, c *kit.Client) { w.Patch(c.Path(), change) }
	}
	for name, change := range map[string]func(*world, *kit.Client){
		"the authenticator is off":    tenant(kit.JSON{"authenticators": []string{}}),
		"a second factor is required": tenant(kit.JSON{"sign_in": kit.JSON{"second_factor": "required"}}),
		"the grant type is gone":      client(kit.JSON{"grant_types": []string{"refresh_token", "client_credentials"}}),
		"the scope is gone":           client(kit.JSON{"scope": "write"}),
	} {
		w.run(name, func(t *testing.T, w *world) {
			w = w.another()
			c := w.app()
			tokens, code := w.tokens(c, "scope", "openid read"), w.authorize(c).Code()
			device := startDevice(c, "scope", "openid")
			w.enter(device.String("user_code")).Allow()
			change(w, c)
			equal(t, "the access token is active", c.Active(tokens.String("access_token")), false)
			equal(t, "the refresh token is active", c.Active(tokens.String("refresh_token")), false)
			w.userInfo(tokens).Want(http.StatusUnauthorized)
			equal(t, "the admin API says why", w.Items("/grants")[0].String("refusal") != "", true)
			c.Post("/token", refreshForm(tokens)).WantError(http.StatusBadRequest, "invalid_grant")
			c.Redeem(code).Want(http.StatusBadRequest)
			if name != "the grant type is gone" {
				poll(c, device).WantError(http.StatusBadRequest, "invalid_grant")
			}
		})
	}

	w.run("a token without a grant", func(t *testing.T, w *world) {
		for name, change := range map[string]kit.JSON{
			"its grant type": {"grant_types": []string{"authorization_code"}}, "its scope": {"scope": "write"}, "DPoP": {"dpop_bound_access_tokens": true},
		} {
			c := w.app()
			token := c.Token("client_credentials").String("access_token")
			equal(t, "active before "+name, c.Active(token), true)
			w.Patch(c.Path(), change)
			equal(t, "active after "+name, c.Active(token), false)
		}
	})

	w.run("what is reported narrows", func(t *testing.T, w *world) {
		w = w.another()
		w.Create("/resources", kit.JSON{"uri": "https://a.example", "scope": "read"})
		w.Create("/resources", kit.JSON{"uri": "https://b.example", "scope": "write"})
		c := w.app()
		tokens := w.tokens(c, "scope", "openid email read write")
		w.Patch(c.Path(), kit.JSON{"scope": "openid read"})
		report := c.Introspect(tokens.String("access_token"))
		equal(t, "scope, aud and sub", []any{report.Get("scope"), report.Strings("aud"), report.Get("sub")}, []any{"openid read", []string{"https://a.example"}, w.user().ID})
		equal(t, "the refresh token's scope", c.Introspect(tokens.String("refresh_token")).Get("scope"), "openid read")
		equal(t, "the scope in the admin API", w.Items("/grants")[0].Get("scope"), "openid read")
		equal(t, "the account page lists the scope", strings.Contains(w.browser().Open(w.Base+"/account").Says("Read your data").Text(), "Change your data"), false)
	})

	w.run("a token revoked while it is refused stays revoked", func(t *testing.T, w *world) {
		c := w.app()
		token := c.Token("client_credentials").String("access_token")
		w.Patch(c.Path(), kit.JSON{"scope": "write"})
		c.Post("/revoke", kit.Form("token", token)).Want(http.StatusOK)
		w.Patch(c.Path(), kit.JSON{"scope": "read"})
		equal(t, "active", c.Active(token), false)
	})

	w.run("a code follows its redirect URI and the need for PKCE", func(_ *testing.T, w *world) {
		w = w.another()
		c := w.app()
		moved, bare := w.authorize(c).Code(), w.authorize(c, "code_challenge", "", "code_challenge_method", "").Code()
		w.Patch("", kit.JSON{"policy": kit.JSON{"strict": true}})
		c.Redeem(bare, "code_verifier", "").WantError(http.StatusBadRequest, "invalid_grant")
		w.Patch(c.Path(), kit.JSON{"redirect_uris": []string{"https://new.example/"}})
		c.Redeem(moved).WantError(http.StatusBadRequest, "invalid_grant")
	})

	w.run("a waiting device is shown what the client may have now", func(t *testing.T, w *world) {
		c := w.app()
		device := startDevice(c, "scope", "read write")
		w.Patch(c.Path(), kit.JSON{"scope": "read"})
		w.enter(device.String("user_code")).Allow()
		w.Patch(c.Path(), kit.JSON{"scope": "read write"})
		equal(t, "scope", poll(c, device).Get("scope"), "read")
	})

	for _, lifetime := range []string{"grant", "refresh_token", "session"} {
		w.run("a shorter lifetimes."+lifetime, func(t *testing.T, w *world) {
			w = w.another()
			c := w.app()
			tokens := w.tokens(c)
			w.server.Clock.Advance(2 * time.Minute)
			w.Patch("", kit.JSON{"lifetimes": kit.JSON{lifetime: 60}})
			equal(t, "signed in", w.signedIn(c), lifetime != "session")
			equal(t, "refreshed", c.Post("/token", refreshForm(tokens)).Status == http.StatusOK, lifetime == "session")
		})
	}

	w.run("a flow does not outlast a suspension", func(_ *testing.T, w *world) {
		w = w.another()
		page := w.open(w.app())
		w.Patch("", kit.JSON{"status": "suspended"})
		w.Patch("", kit.JSON{"status": "active"})
		page.SignIn(w.user()).Says("out of date")
	})
}

func (w *world) dropCookie(prefix string) {
	address := must(url.Parse(w.Base))
	for _, cookie := range w.jar.Cookies(address) {
		if strings.HasPrefix(cookie.Name, prefix) {
			w.jar.SetCookies(address, []*http.Cookie{{Name: cookie.Name, Path: address.Path, MaxAge: -1}})
		}
	}
}

func TestLogoutEndsWhatTheBrowserWasGiven(t *testing.T) {
	w := start(t)
	// lapse lets the session expire, in the database and in the browser.
	lapse := func(w *world) {
		w.later(13 * time.Hour)
		w.dropCookie("gk_session_")
	}
	confirm := func(w *world) { w.logout().Says("Sign out?").Allow().Says("You are signed out") }
	for name, logout := range map[string]func(w *world, c *kit.Client, tokens *kit.Reply){
		"a living session": func(w *world, _ *kit.Client, _ *kit.Reply) { confirm(w) },
		"an expired one": func(w *world, _ *kit.Client, _ *kit.Reply) {
			lapse(w)
			confirm(w)
		},
		"an expired one, and then a new sign-in": func(w *world, c *kit.Client, _ *kit.Reply) {
			lapse(w)
			w.authorize(c).Code()
			confirm(w)
		},
		"an expired one, and then another user": func(w *world, c *kit.Client, _ *kit.Reply) {
			lapse(w)
			w.open(c).Complete(w.NewUser()).Code()
		},
		"an expired one that only the client remembers": func(w *world, _ *kit.Client, tokens *kit.Reply) {
			lapse(w)
			w.NewBrowser().Open(w.Base + "/logout?id_token_hint=" + tokens.String("id_token")).Says("You are signed out")
		},
		"two expired ones, of which the client remembers the first": func(w *world, c *kit.Client, tokens *kit.Reply) {
			lapse(w)
			w.authorize(c).Code()
			lapse(w)
			w.NewBrowser().Open(w.Base + "/logout?id_token_hint=" + tokens.String("id_token")).Says("You are signed out")
		},
		"one without a receipt, renewed and then expired": func(w *world, c *kit.Client, _ *kit.Reply) {
			w.dropCookie("gk_receipt_")
			w.authorize(c, "prompt", "login").Code()
			lapse(w)
			confirm(w)
		},
		"one whose authenticator is off": func(w *world, _ *kit.Client, _ *kit.Reply) {
			w.Patch("", kit.JSON{"authenticators": []string{}})
			confirm(w)
			w.Patch("", kit.JSON{"authenticators": []string{"local"}})
		},
	} {
		w.run(name, func(_ *testing.T, w *world) {
			w = w.another()
			c := w.app()
			online, offline := w.tokens(c), w.tokens(c, "scope", "openid offline_access")
			device := startDevice(c, "scope", "openid")
			w.enter(device.String("user_code")).Allow()
			onDevice := poll(c, device).Want(http.StatusOK)
			elsewhere := c.Tokens(w.user(), "scope", "openid")
			logout(w, c, online)
			c.Post("/token", refreshForm(online)).WantError(http.StatusBadRequest, "invalid_grant")
			c.Post("/token", refreshForm(onDevice)).WantError(http.StatusBadRequest, "invalid_grant")
			c.Post("/token", refreshForm(offline)).Want(http.StatusOK)
			c.Post("/token", refreshForm(elsewhere)).Want(http.StatusOK)
		})
	}

	w.run("a client is told although its session had expired", func(t *testing.T, w *world) {
		w = w.another()
		p := plainPeer(t)
		c := w.app(kit.JSON{"backchannel_logout_uri": p.serve(t, "/out", http.StatusOK, nil)})
		sid := w.idClaims(w.tokens(c))["sid"]
		lapse(w)
		w.authorize(w.app()).Code()
		confirm(w)
		equal(t, "sid", w.Claims(p.notices(t, "/out", 1)[0])["sid"], sid)
	})

	w.run("a form's reply is not repeated after the session has changed", func(t *testing.T, w *world) {
		w = w.another()
		c := w.app()
		consent := w.open(c, "response_type", "id_token", "nonce", "n").SignIn(w.user())
		equal(t, "an ID token", consent.Allow().Fragment().Has("id_token"), true)
		asked := w.logout("client_id", c.ID, "post_logout_redirect_uri", signedOut)
		asked.Allow()
		consent.Allow().Says("out of date")
		tokens := w.tokens(c)
		asked.Allow()
		c.Post("/token", refreshForm(tokens)).WantError(http.StatusBadRequest, "invalid_grant")
	})

	w.run("knowing a session's id makes no receipt for it", func(_ *testing.T, w *world) {
		w = w.another()
		c := w.app()
		tokens := w.tokens(c)
		sid, tenant := w.idClaims(tokens).String("sid"), w.Call(http.MethodGet, "", nil).String("id")
		for _, forged := range []string{sid[:10] + "." + w.user().ID + "." + sid[10:], sid + "." + w.user().ID + ".x"} {
			w.NewBrowser("Cookie", "gk_receipt_"+tenant+"="+forged).Open(w.Base + "/logout").Says("You are signed out")
		}
		c.Post("/token", refreshForm(tokens)).Want(http.StatusOK)
	})

	w.run("a desktop app signs out to any loopback port", func(t *testing.T, w *world) {
		c := w.app(kit.JSON{"post_logout_redirect_uris": []string{"http://127.0.0.1/out"}})
		hint := w.tokens(c).String("id_token")
		w.logout("id_token_hint", hint, "post_logout_redirect_uri", "http://127.0.0.1:49152/other").Want(http.StatusBadRequest)
		equal(t, "Location", w.logout("id_token_hint", hint, "post_logout_redirect_uri", "http://127.0.0.1:49152/out").Location(), "http://127.0.0.1:49152/out")
	})

	w.run("a device is denied only by somebody who is signed in", func(_ *testing.T, w *world) {
		c, stranger := w.app(), w.NewBrowser()
		device := startDevice(c)
		_, form := stranger.Open(w.Base+"/device").Submit("user_code", device.String("user_code")).Form("password")
		form.Set("decision", "deny")
		stranger.Post(w.Base+"/consent", form).Says("sign in again")
		poll(c, device).WantError(http.StatusBadRequest, "authorization_pending")
	})
}
