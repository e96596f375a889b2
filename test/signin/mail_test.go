package signin

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

const newPassword = "a new long password"

func (w *world) forgot(b *kit.Browser, name string) *kit.Page {
	return b.Open(w.authURL()).Follow("Forgot your password?").Submit("username", name)
}

func TestPasswordReset(t *testing.T) {
	newWorld := worlds(t)

	t.Run("it sets the password, ends sessions and grants, and goes on", func(t *testing.T) {
		w := newWorld(t, nil)
		other, page := w.signIn()
		tokens := w.client.Redeem(page.Allow().Code())
		b := w.NewBrowser()
		w.forgot(b, strings.ToUpper(w.email)).Says("Check your mail")
		link := w.inbox.Next(w.email).Link()
		w.NewBrowser().Open(link).Says("Choose a new password") // as a mail scanner would
		page = b.Open(link).Submit("password", "short").Says("too short").Submit("password", newPassword).Says("Sign in with the new one")

		w.client.Refresh(tokens.String("refresh_token")).WantError(400, "invalid_grant")
		other.Open(w.authURL()).Says("Password")
		w.client.Password(w.user).WantError(400, "invalid_grant")
		w.user.Password = newPassword
		w.wantLogin(page, "1", "pwd")
		b.Open(link).Says("no longer works")
	})

	t.Run("it is no way round a second factor", func(t *testing.T) {
		w := newWorld(t, nil)
		w.protect()
		b := w.NewBrowser()
		w.forgot(b, w.user.Username)
		page := b.Open(w.inbox.Next(w.email).Link()).Submit("password", newPassword)
		b.Open(w.Issuer + "/account").Says("to manage your account")
		w.user.Password = newPassword
		page.SignIn(w.user).Says("Confirm that it is you")
	})

	t.Run("the page is the same for a stranger", func(t *testing.T) {
		w := newWorld(t, nil)
		known, unknown := w.forgot(w.NewBrowser(), w.user.Username), w.forgot(w.NewBrowser(), "nobody")
		if known.Status != unknown.Status || strings.Replace(known.Text(), w.user.Username, "nobody", 1) != unknown.Text() {
			t.Errorf("%q differs from %q", known.Text(), unknown.Text())
		}
		w.inbox.Next(w.email)
	})

	t.Run("a link dies with time, another reset, a new address or another tenant", func(t *testing.T) {
		w, other := newWorld(t, nil), newWorld(t, nil)
		link := func() string {
			w.clock.Advance(10 * time.Minute)
			w.forgot(w.NewBrowser(), w.email)
			return w.inbox.Next(w.email).Link()
		}
		old := link()
		other.NewBrowser().Open(strings.Replace(old, w.Issuer, other.Issuer, 1)).Says("no longer works")
		w.NewBrowser().Open(strings.Replace(old, "/reset", "/verify", 1)).Says("no longer works")
		w.clock.Advance(time.Hour)
		w.NewBrowser().Open(old).Says("no longer works")

		first, second := link(), link()
		w.NewBrowser().Open(second).Submit("password", newPassword).Says("has been changed")
		w.NewBrowser().Open(first).Says("no longer works")
		w.inbox.Next(w.email) // the notice

		old = link()
		w.Patch("/users/"+w.user.ID, kit.JSON{"email": "other@example.com"})
		w.NewBrowser().Open(old).Says("no longer works")
	})

	t.Run("requests are limited, for strangers alike", func(t *testing.T) {
		w := newWorld(t, nil)
		for _, name := range []string{w.user.Username, "nobody"} {
			for range 3 {
				w.forgot(w.NewBrowser(), name).Want(200)
			}
			w.forgot(w.NewBrowser("X-Forwarded-For", "203.0.113.7"), strings.ToUpper(name)).Want(http.StatusTooManyRequests)
		}
	})

	t.Run("the tenant's name stays text in the mail", func(t *testing.T) {
		w := newWorld(t, nil)
		name := `"A" <x@example.org>, 商店 %s`
		w.Patch("", kit.JSON{"name": name})
		w.NewBrowser().Open(w.authURL("ui_locales", "zh-CN")).Follow("忘记密码").Submit("username", w.email)
		mail := w.inbox.Next(w.email)
		from, err := mail.Header.AddressList("From")
		if err != nil || len(from) != 1 || from[0].Address != "no-reply@example.com" || from[0].Name != name {
			t.Errorf("From is %v, %v", from, err)
		}
		if mail.Subject != "重置你在 "+name+" 的密码" || !strings.Contains(mail.Text, "请在一小时内") {
			t.Errorf("got %+v", mail)
		}
		w.NewBrowser().Open(mail.Link()).Says("设置新密码")
	})

	t.Run("it can be turned off", func(t *testing.T) {
		w := newWorld(t, kit.JSON{"password_reset": false})
		w.NewBrowser().Open(w.Issuer + "/forgot").Want(404)
		if strings.Contains(w.NewBrowser().Open(w.authURL()).Text(), "Forgot") {
			t.Error("the sign-in page still offers it")
		}
	})
}

func TestSelfRegistration(t *testing.T) {
	newWorld, open := worlds(t), kit.JSON{"self_registration": true}
	signUp := func(w *world, b *kit.Browser, email string) *kit.Page {
		return b.Open(w.authURL()).Follow("Create an account").Submit("email", email)
	}

	t.Run("it is off by default", func(t *testing.T) {
		w := newWorld(t, nil)
		w.NewBrowser().Open(w.Issuer + "/signup").Want(404)
	})

	t.Run("the address is proved first, and the flow goes on", func(t *testing.T) {
		w := newWorld(t, open)
		b := w.NewBrowser()
		signUp(w, b, "not an address").Says("such as name@example.com").Submit("email", "new@example.com").Says("Check your mail")
		if users := w.Items("/users?q=new@"); len(users) != 0 {
			t.Fatalf("a user exists before the address is proved: %v", users)
		}
		link := w.inbox.Next("new@example.com").Link()
		page := b.Open(link).Submit("password", newPassword, "name", "<b>名")
		user := w.Items("/users?q=new@")[0]
		if user.Get("email_verified") != true || user.String("name") != "<b>名" {
			t.Errorf("got %v", user)
		}
		w.user = kit.User{ID: user.String("id"), Username: "NEW@example.com", Password: newPassword}
		w.wantLogin(page, "1", "pwd")
		w.client.Password(w.user).Want(200)
		b.Open(link).Says("no longer works")
	})

	t.Run("a taken address gets the same page, and a mail without a link", func(t *testing.T) {
		w := newWorld(t, open)
		taken, free := signUp(w, w.NewBrowser(), w.email), signUp(w, w.NewBrowser(), "free@example.com")
		if strings.Replace(taken.Text(), w.email, "free@example.com", 1) != free.Text() {
			t.Errorf("%q differs from %q", taken.Text(), free.Text())
		}
		if mail := w.inbox.Next(w.email); mail.Link() != "" || !strings.Contains(mail.Subject, "already have") {
			t.Errorf("got %+v", mail)
		}
	})

	t.Run("a required second factor and the quota still hold", func(t *testing.T) {
		w := newWorld(t, kit.JSON{"self_registration": true, "second_factor": "required"})
		w.Patch("", kit.JSON{"quota": kit.JSON{"users": 2}})
		for _, c := range [][2]string{{"second@example.com", "Protect your account"}, {"third@example.com", "no room"}} {
			b := w.NewBrowser()
			signUp(w, b, c[0])
			b.Open(w.inbox.Next(c[0]).Link()).Submit("password", newPassword).Says(c[1])
		}
	})
}

func TestWithoutSMTPNothingOffersMail(t *testing.T) {
	t.Parallel()
	w := newWorld(t, kit.Start(t), nil, kit.JSON{"self_registration": true})
	b, page := w.account()
	for _, path := range []string{"/forgot", "/reset", "/signup", "/welcome"} {
		b.Open(w.Issuer + path).Want(404)
	}
	if page.Has("email") {
		t.Error("the account page offers to mail a link")
	}
	w.act(b, "email", "email", w.email).Want(http.StatusConflict)
}
