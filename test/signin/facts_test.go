package signin

import (
	"strings"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func TestAFactBelongsToWhatEarnedIt(t *testing.T) {
	fresh := worlds(t)

	t.Run("a second factor does not move auth_time", func(t *testing.T) {
		w := fresh(t, nil)
		b, page := w.signIn()
		authTime := func(page *kit.Page) int64 {
			return w.Claims(w.client.Redeem(page.Complete(w.user).Code()).String("id_token")).Int("auth_time")
		}
		first := authTime(page)
		one, two := b.Open(w.authURL("acr_values", "2")), b.Open(w.authURL("acr_values", "2"))
		w.clock.Advance(10 * time.Minute)
		a, _ := w.enrolApp(one)
		w.clock.Advance(10 * time.Minute)
		action, form := two.Form("action")
		form.Set("code", a.recovery[0])
		if got := authTime(b.Post(action, form)); got != first {
			t.Errorf("auth_time moved by %d s", got-first)
		}
		w.act(b, "email", "email", "other@example.com").Says("sign in again first")
	})

	t.Run("a sign-in waiting for its second factor ends with its authenticator", func(t *testing.T) {
		w := fresh(t, nil)
		a, _ := w.protect()
		_, page := w.signIn()
		w.Patch("", kit.JSON{"authenticators": []string{}})
		page.Submit("code", a.next()).Says("Your session has ended")
	})

	for name, changes := range map[string]func(*world){
		"the address is changed back": func(w *world) {
			w.Patch("/users/"+w.user.ID, kit.JSON{"email": "other@example.com"})
			w.Patch("/users/"+w.user.ID, kit.JSON{"email": w.email})
		},
		"the tenant is reinstated": func(w *world) {
			w.Patch("", kit.JSON{"status": "suspended"})
			w.Patch("", kit.JSON{"status": "active"})
		},
	} {
		t.Run("a link stays dead when "+name, func(t *testing.T) {
			w := fresh(t, nil)
			b, _ := w.account()
			w.act(b, "email", "email", "next-"+w.email)
			verify := w.inbox.Next("next-" + w.email).Link()
			b.Open(w.Issuer+"/forgot").Submit("username", w.email)
			reset := w.inbox.Next(w.email).Link()
			w.Patch("/users/"+w.user.ID, kit.JSON{"name": "Renamed"})
			b.Open(reset).Says("Choose a new password")
			changes(w)
			b.Open(verify).Says("no longer works")
			b.Open(reset).Says("no longer works").Follow("Ask for a new link").Says("Reset your password")
		})
	}
}

func TestAddresses(t *testing.T) {
	fresh := worlds(t)

	t.Run("a look-alike address is told nothing of the real one", func(t *testing.T) {
		w := fresh(t, kit.JSON{"self_registration": true})
		w.NewUser(kit.JSON{"username": "bob@kmail.example", "email": "bob@kmail.example"})
		for typed, want := range map[string][2]string{
			"bob@kma\u0130l.example": {"bob@kmai\u0307l.example", "Create your account"},
			"bob@\u212amail.example": {"bob@kmail.example", "You already have an account"},
		} {
			w.NewBrowser().Open(w.Issuer+"/signup").Submit("email", typed)
			if subject := w.inbox.Next(want[0]).Subject; !strings.HasPrefix(subject, want[1]) {
				t.Errorf("%q was answered with %q", typed, subject)
			}
		}
	})

	t.Run("a confirmed address that one user has signs in", func(t *testing.T) {
		w := fresh(t, nil)
		byAddress := kit.User{Username: strings.ToUpper(w.email), Password: w.user.Password}
		w.client.Password(byAddress).WantError(400, "invalid_grant")
		w.Patch("/users/"+w.user.ID, kit.JSON{"email_verified": true})
		w.wantLogin(w.NewBrowser().Open(w.authURL()).SignIn(byAddress), "1", "pwd")
		w.NewUser(kit.JSON{"email": w.email, "email_verified": true, "password": w.user.Password})
		w.client.Password(byAddress).WantError(400, "invalid_grant")
	})

	t.Run("an address gives no further guesses", func(t *testing.T) {
		w := fresh(t, nil)
		w.Patch("/users/"+w.user.ID, kit.JSON{"email_verified": true})
		for range 10 {
			w.client.Password(kit.User{Username: w.user.Username, Password: "wrong"}).Want(400)
		}
		w.client.Password(kit.User{Username: w.email, Password: w.user.Password}).Want(429)
	})

	t.Run("a guessable password cannot be chosen", func(t *testing.T) {
		w := fresh(t, kit.JSON{"self_registration": true})
		b, _ := w.account()
		w.act(b, "password", "current", w.user.Password, "password", "password").Says("too easy to guess")
		b.Open(w.Issuer+"/signup").Submit("email", "new-"+w.email)
		b.Open(w.inbox.Next("new-"+w.email).Link()).Submit("password", "qwerty123").Says("too easy to guess")
	})
}
