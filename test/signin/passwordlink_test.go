package signin

import (
	"cmp"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// dropPassword replaces the world's user with one who has no password.
func (w *world) dropPassword(profile kit.JSON) {
	w.email, w.user = kit.RandomName("mail")+"@example.com", kit.User{Username: kit.RandomName("user")}
	body := kit.JSON{"username": w.user.Username, "email": w.email}
	if profile != nil {
		body["profile"] = profile
	}
	w.user.ID = w.Create("/users", body).String("id")
}

func (w *world) userPath() string { return "/users/" + w.user.ID }

func (w *world) askLink(token string, mail bool) *kit.Reply {
	return w.AdminAs(token, http.MethodPost, "/tenants/"+w.Slug+w.userPath()+"/password-link", kit.JSON{"mail": mail})
}

func (w *world) copyLink(token string) string {
	return w.askLink(token, false).Want(201).String("link")
}

// member returns the session and the account's id of a new member.
func (w *world) member(role string) (session, id string) {
	email := kit.RandomName("member") + "@example.com"
	w.Create("/members", kit.JSON{"email": email, "role": role})
	_, token, _ := strings.Cut(w.inbox.Next(email).Link(), "token=")
	session = w.AdminAs("", http.MethodPost, "/join", kit.JSON{"token": token, "password": "correct horse battery"}).Want(201).String("token")
	return session, w.AdminAs(session, http.MethodGet, "/account", nil).String("account.id")
}

func TestAnAdminsPasswordLink(t *testing.T) {
	newWorld := worlds(t)

	t.Run("a mailed invitation sets the password once and confirms the address", func(t *testing.T) {
		w := newWorld(t, kit.JSON{"password_reset": false})
		w.dropPassword(nil)
		made := w.askLink(w.OperatorToken, true).Want(201)
		if made.String("kind") != "invitation" || made.Get("mailed") != true || made.Get("link") != nil {
			t.Errorf("the reply is %s", made.Body)
		}
		link := w.inbox.Next(w.email).Link()
		w.clock.Advance(7*24*time.Hour - time.Minute)
		late := w.NewBrowser().Open(link).Says("Choose your password")
		w.NewBrowser().Open(link).Submit("password", "password").Says("too easy").Submit("password", newPassword).Says("Your account is ready")
		late.Submit("password", "another long password").Says("no longer works")
		w.user.Password = newPassword
		w.client.Password(w.user).Want(200)
		if user := w.Call(http.MethodGet, w.userPath(), nil); user.Get("email_verified") != true {
			t.Errorf("the user is %s", user.Body)
		}
		events := w.Items("/audit?q=" + w.user.ID)
		if events[0].String("detail.link") != "invitation" || events[1].String("action") != "user.password_link" || events[1].String("detail.mailed") != "true" {
			t.Errorf("the log has %v", events)
		}
	})

	t.Run("a copied reset link confirms nothing, signs out, and is no way round a second factor", func(t *testing.T) {
		w := newWorld(t, nil)
		_, other := w.protect()
		made, b := w.askLink(w.NewKey("admin"), false).Want(201), w.NewBrowser()
		b.Open(made.String("link")).Says("Choose a new password").Submit("password", newPassword).Says("has been changed")
		if user := w.Call(http.MethodGet, w.userPath(), nil); user.Get("email_verified") != false || made.String("kind") != "reset" || made.Get("mailed") != false {
			t.Errorf("the reply is %s, and the user %s", made.Body, user.Body)
		}
		other.Open(w.Issuer + "/account").Says("to manage your account")
		w.user.Password = newPassword
		b.Open(w.Issuer + "/account").SignIn(w.user).Says("Confirm that it is you")
	})

	t.Run("the mail and the page are in the user's language", func(t *testing.T) {
		w := newWorld(t, nil)
		w.dropPassword(kit.JSON{"locale": "zh-CN"})
		w.askLink(w.OperatorToken, true).Want(201)
		mail := w.inbox.Next(w.email)
		if !strings.Contains(mail.Subject, "邀请") || !strings.Contains(mail.Text, "账号 "+w.user.Username) {
			t.Errorf("the mail is %+v", mail)
		}
		w.NewBrowser().Open(mail.Link()).Says("设置你的密码")
	})

	t.Run("no password opens a user who has none", func(t *testing.T) {
		w := newWorld(t, nil)
		w.dropPassword(nil)
		for _, w.user.Password = range []string{"", " ", newPassword} {
			if _, page := w.signIn(); !page.Has("password") || w.client.Password(w.user).Status != 400 {
				t.Errorf("%q was accepted", w.user.Password)
			}
		}
	})

	t.Run("it is refused where it cannot work, and mail is limited", func(t *testing.T) {
		w := newWorld(t, nil)
		for range 3 {
			w.askLink(w.OperatorToken, true).Want(201)
		}
		w.askLink(w.OperatorToken, true).Want(429)
		w.Patch(w.userPath(), kit.JSON{"email": nil})
		w.askLink(w.OperatorToken, true).WantField(409, "mail")
		link := w.copyLink(w.OperatorToken)
		w.NewBrowser().Open(link[:len(link)-1]).Says("no longer works")
		other := newWorld(t, nil)
		other.NewBrowser().Open(strings.Replace(link, w.Issuer, other.Issuer, 1)).Says("no longer works")
		w.Patch(w.userPath(), kit.JSON{"disabled": true})
		w.askLink(w.OperatorToken, false).Want(409)
		other.Patch("", kit.JSON{"status": "suspended"})
		other.askLink(w.OperatorToken, false).Want(409)
	})

	thereAndBack := func(w *world, path, field string, there, back any) {
		w.Patch(path, kit.JSON{field: there})
		w.Patch(path, kit.JSON{field: back})
	}
	for name, end := range map[string]func(w *world){
		"seven days":     func(w *world) { w.clock.Advance(7 * 24 * time.Hour) },
		"a newer link":   func(w *world) { w.copyLink(w.OperatorToken) },
		"a new password": func(w *world) { w.Patch(w.userPath(), kit.JSON{"password": "an admin's choice"}) },
		"a new address":  func(w *world) { thereAndBack(w, w.userPath(), "email", "other@example.com", w.email) },
		"disabling":      func(w *world) { thereAndBack(w, w.userPath(), "disabled", true, false) },
		"suspension":     func(w *world) { thereAndBack(w, "", "status", "suspended", "active") },
		"its key":        func(w *world) { w.Delete("/api-keys/" + w.Items("/api-keys")[0].String("id")) },
	} {
		t.Run("an invitation dies with "+name, func(t *testing.T) {
			w := newWorld(t, nil)
			w.dropPassword(nil)
			page := w.NewBrowser().Open(w.copyLink(w.NewKey("admin"))).Says("Choose your password")
			end(w)
			page.Submit("password", newPassword).Says("no longer works")
		})
	}

	t.Run("a reset link dies after an hour, or with the user's own new password", func(t *testing.T) {
		w := newWorld(t, nil)
		link := w.copyLink(w.OperatorToken)
		w.clock.Advance(time.Hour)
		w.NewBrowser().Open(link).Says("no longer works")
		link = w.copyLink(w.OperatorToken)
		b, _ := w.account()
		w.act(b, "password", "current", w.user.Password, "password", newPassword)
		w.NewBrowser().Open(link).Says("no longer works")
	})

	t.Run("it dies when its key expires", func(t *testing.T) {
		w := newWorld(t, nil)
		link := w.copyLink(w.Create("/api-keys", kit.JSON{"name": "k", "role": "admin", "expires_at": w.clock.Now().Add(time.Minute)}).String("token"))
		w.clock.Advance(time.Minute)
		w.NewBrowser().Open(link).Says("no longer works")
	})

	t.Run("it lasts as long as its maker's right", func(t *testing.T) {
		w := newWorld(t, nil)
		w.member("owner")
		session, id := w.member("admin")
		operator := func(is bool) { w.Admin(http.MethodPatch, "/accounts/"+id, kit.JSON{"operator": is}).Want(200) }
		// Another link of the same maker must neither end nor revive it.
		check := func(link, says string) {
			t.Helper()
			w.dropPassword(nil)
			w.copyLink(session)
			w.NewBrowser().Open(link).Says(says)
		}
		link := w.copyLink(session)
		thereAndBack(w, "/members/"+id, "role", "owner", "admin")
		check(link, "Choose a new password")
		thereAndBack(w, "/members/"+id, "role", "viewer", "admin")
		check(link, "no longer works")

		operator(true)
		link = w.copyLink(session)
		check(link, "Choose your password")
		operator(false)
		operator(true)
		check(link, "no longer works")

		operator(false)
		link = w.copyLink(session)
		w.Delete("/members/" + id)
		w.NewBrowser().Open(link).Says("no longer works")
	})
}

func TestAPasswordLinkWithoutMail(t *testing.T) {
	t.Parallel()
	s := kit.Start(t)
	w, db := newWorld(t, s, nil, nil), kit.SQL(t, cmp.Or(s.Config.DatabaseURL, s.Config.DataDir))
	w.askLink(w.OperatorToken, true).WantField(409, "mail")
	link := w.copyLink(w.OperatorToken)
	var stored string
	if err := db.QueryRow("SELECT value FROM entries WHERE INSTR(value, 'TokenHash') > 0").Scan(&stored); err != nil || strings.Contains(stored, link[len(link)-43:]) {
		t.Errorf("the record is %s, %v", stored, err)
	}
	w.NewBrowser().Open(link).Submit("password", newPassword).Says("has been changed")
	if _, err := db.Exec("UPDATE users SET authenticator = 'ldap'"); err != nil {
		t.Fatal(err)
	}
	w.askLink(w.OperatorToken, false).Want(409)
}
