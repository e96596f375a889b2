package signin

import (
	"cmp"
	"database/sql"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// wantNotices checks that an address has got these mails and no other, by a part of each subject.
func (w *world) wantNotices(s *kit.Server, to string, subjects ...string) {
	w.T.Helper()
	for range len(subjects) {
		m := w.inbox.Next(to)
		i := slices.IndexFunc(subjects, func(part string) bool { return strings.Contains(m.Subject, part) })
		if i < 0 || m.Link() != "" || !strings.Contains(m.Text, w.user.Username) || !strings.Contains(m.Text, " UTC") || !strings.Contains(m.Text, "If not,") {
			w.T.Fatalf("got %+v, want one of %q", m, subjects)
		}
		subjects = slices.Delete(subjects, i, i+1)
	}
	s.Maintain()
	// What was queued before has gone out by the time that a later mail comes.
	marker := w.Create("/users", kit.JSON{"username": kit.RandomName("marker"), "email": to}).String("id")
	w.Create("/users/"+marker+"/password-link", kit.JSON{"mail": true})
	if m := w.inbox.Next(to); !strings.Contains(m.Subject, "invited") {
		w.T.Errorf("%s also got %+v", to, m)
	}
	w.Delete("/users/" + marker)
}

func TestUsersAreToldOfChanges(t *testing.T) {
	t.Parallel()
	inbox := kit.NewInbox(t)
	s := kit.Start(t, inbox.Use)
	run := func(name string, test func(t *testing.T, w *world)) {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t, s, inbox, nil)
			w.Patch(w.userPath(), kit.JSON{"email_verified": true})
			test(t, w)
		})
	}

	run("a password from the account page, and none that is refused", func(_ *testing.T, w *world) {
		b, _ := w.account()
		w.act(b, "password", "current", "wrong", "password", newPassword).Says("is wrong")
		w.act(b, "password", "current", w.user.Password, "password", newPassword)
		w.wantNotices(s, w.email, "Your password")
	})

	run("a password from a reset link, which confirms the address", func(_ *testing.T, w *world) {
		w.Patch(w.userPath(), kit.JSON{"email_verified": false})
		w.forgot(w.NewBrowser(), w.email)
		w.NewBrowser().Open(inbox.Next(w.email).Link()).Submit("password", newPassword)
		w.wantNotices(s, w.email, "Your password")
	})

	run("a password from an admin's link, unless it was a mailed invitation", func(_ *testing.T, w *world) {
		w.NewBrowser().Open(w.copyLink(w.OperatorToken)).Submit("password", newPassword)
		w.wantNotices(s, w.email, "Your password")
		w.dropPassword(nil)
		w.askLink(w.OperatorToken, true).Want(201)
		w.NewBrowser().Open(inbox.Next(w.email).Link()).Submit("password", newPassword).Says("is ready")
		w.wantNotices(s, w.email)
		w.dropPassword(nil)
		w.Patch(w.userPath(), kit.JSON{"email_verified": true})
		w.NewBrowser().Open(w.copyLink(w.OperatorToken)).Submit("password", newPassword)
		w.wantNotices(s, w.email, "Your password")
	})

	run("a new address, to the old one", func(_ *testing.T, w *world) {
		b, _ := w.account()
		for _, to := range []string{w.email, "new-" + w.email} {
			w.act(b, "email", "email", to)
			link := inbox.Next(to).Link()
			b.Open(link).Submit("token", link[len(link)-43:]).Says("is confirmed")
		}
		w.wantNotices(s, w.email, "Your e-mail address")
		w.wantNotices(s, "new-"+w.email)
	})

	run("factors and recovery codes", func(_ *testing.T, w *world) {
		_, b := w.protect()
		w.act(b, "recovery").Says("Save your recovery codes")
		w.act(b, "remove_factor", "id", "none").Want(http.StatusConflict)
		w.act(b, "unlink", "id", "none").Want(http.StatusConflict)
		for _, f := range w.Items(w.userPath() + "/factors") {
			if f.String("kind") == "totp" {
				w.act(b, "remove_factor", "id", f.String("id"))
			}
		}
		w.wantNotices(s, w.email, "factor was added", "recovery codes", "factor was removed")
	})

	run("a factor added while signing in", func(_ *testing.T, w *world) {
		w.Patch("", kit.JSON{"sign_in": kit.JSON{"second_factor": "required"}})
		_, page := w.signIn()
		w.enrolApp(page)
		w.wantNotices(s, w.email, "factor was added")
	})

	run("nothing to an address that is not confirmed", func(_ *testing.T, w *world) {
		w.Patch(w.userPath(), kit.JSON{"email_verified": false})
		_, b := w.protect()
		w.act(b, "password", "current", w.user.Password, "password", newPassword).Says("has been changed")
		w.wantNotices(s, w.email)
	})

	run("the page's language is never the only one", func(_ *testing.T, w *world) {
		b := w.NewBrowser("Accept-Language", "zh")
		b.Open(w.Issuer + "/account").SignIn(w.user)
		w.act(b, "password", "current", w.user.Password, "password", newPassword)
		w.wantNotices(s, w.email, "密码已更改")
	})

	run("an admin's changes, to the old address and also while disabled", func(_ *testing.T, w *world) {
		w.Patch(w.userPath(), kit.JSON{"name": "Ada", "disabled": true})
		w.Call(http.MethodPatch, w.userPath(), kit.JSON{"password": newPassword, "email": "x@example.com", "groups": []string{"none"}}).Want(422)
		w.Patch(w.userPath(), kit.JSON{"password": newPassword, "email": "new-" + w.email, "email_verified": true})
		w.wantNotices(s, w.email, "Your password", "Your e-mail address")
		w.Patch(w.userPath(), kit.JSON{"email": nil})
		w.wantNotices(s, "new-"+w.email, "Your e-mail address")
	})

	run("an admin's reset of factors, if there were any", func(_ *testing.T, w *world) {
		w.protect()
		w.Delete(w.userPath() + "/factors")
		w.Delete(w.userPath() + "/factors")
		w.wantNotices(s, w.email, "factor was added", "factor was removed")
	})

	run("nothing for a user who is created or imported", func(t *testing.T, w *world) {
		w.NewUser(kit.JSON{"email": w.email, "email_verified": true})
		w.Call(http.MethodPost, "/user-import", "username,email,email_verified\nimported,"+w.email+",true\n", "Content-Type", "text/csv").Want(200)
		if n := len(w.Items("/users")); n != 3 {
			t.Errorf("there are %d users", n)
		}
		w.wantNotices(s, w.email)
	})
}

func TestWhenMailCannotBeQueued(t *testing.T) {
	t.Parallel()
	inbox := kit.NewInbox(t)
	s := kit.Start(t, inbox.Use)
	w := newWorld(t, s, inbox, kit.JSON{"self_registration": true})
	w.Patch(w.userPath(), kit.JSON{"email_verified": true})
	b, _ := w.account()
	if _, err := database(t, s).Exec("ALTER TABLE outbox_jobs RENAME COLUMN payload TO gone"); err != nil {
		t.Fatal(err)
	}
	for _, name := range []string{w.email, "nobody@example.com"} {
		w.forgot(w.NewBrowser(), name).Says("not working just now")
		w.NewBrowser().Open(w.Issuer+"/signup").Submit("email", name).Says("not working just now")
	}
	w.act(b, "email", "email", w.email).Says("not working just now")
	w.act(b, "password", "current", w.user.Password, "password", newPassword).Says("has been changed")
}

func database(t *testing.T, s *kit.Server) *sql.DB {
	return kit.SQL(t, cmp.Or(s.Config.DatabaseURL, s.Config.DataDir))
}
