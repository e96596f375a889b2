package plugins

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// linker is a tenant with a local user, and an authenticator that knows sam.
type linker struct {
	*kit.Client
	user kit.User
}

// signIn opens the account page in a new browser.
func (l linker) signIn(u kit.User) (*kit.Browser, *kit.Page) {
	b := l.NewBrowser()
	return b, b.Open(l.Issuer + "/account").SignIn(u).Says("Your account")
}

// leave goes from a page with the authenticator's button to its redirect.
func leave(page *kit.Page) *kit.Page {
	return page.Submit("method", "steps").Submit("field.username", "sam")
}

// upstream signs in as sam through the authenticator, as far as that leads.
func (l linker) upstream() *kit.Page {
	b := l.NewBrowser()
	return b.Open(wayBack(leave(b.Open(l.AuthURL())), "good"))
}

func (l linker) subject(page *kit.Page) string {
	l.T.Helper()
	return claimsOf(l.Client, l.Redeem(page.Complete(l.user).Code())).String("sub")
}

func (l linker) wantUnlinked() {
	l.T.Helper()
	same(l.T, "sam signs in as the local user", l.subject(l.upstream()) == l.user.ID, false)
}

func (l linker) link() (*kit.Browser, *kit.Page) {
	b, page := l.signIn(l.user)
	return b, b.Open(wayBack(leave(page), "good"))
}

func TestLinkingNeedsProofOfBothAccounts(t *testing.T) {
	s := kit.Start(t)
	install(s, kit.Probe(t, "steps", "1", "button"))
	install(s, kit.Probe(t, "staff", "1", "password"))
	run := func(name string, test func(t *testing.T, l linker)) {
		t.Run(name, func(t *testing.T) {
			c := newTenant(t, s.Node).NewClient()
			enable(c.Tenant, "steps", knowing(object{"ExternalID": "1", "Username": "pat", "Name": "Upstream", "Email": "pat@example.com", "EmailVerified": true}))
			test(t, linker{c, c.NewUser(object{"username": "pat", "name": "Local", "email": "pat@example.com", "email_verified": true})})
		})
	}

	run("with both, the identity signs in as the user until it is removed", func(t *testing.T, l linker) {
		_, page := l.signIn(l.user)
		page.Submit("method", "steps").Says("fresh: true")
		b, page := l.link()
		page.Says("has been linked")
		tokens := l.Redeem(l.upstream().Allow().Code())
		same(t, "subject", claimsOf(l.Client, tokens).String("sub"), l.user.ID)
		same(t, "name", l.Call(http.MethodGet, "/users/"+l.user.ID, nil).String("name"), "Local")
		same(t, "audit events", len(l.Items("/audit?action=user.link")), 1)

		b.Open(l.Issuer+"/account").Submit("id", "steps", "action", "unlink")
		l.Refresh(tokens.String("refresh_token")).WantError(http.StatusBadRequest, "invalid_grant")
		l.wantUnlinked()
	})

	run("a session and a matching address are not enough", func(_ *testing.T, l linker) {
		b, _ := l.signIn(l.user)
		b.Open(wayBack(leave(b.Open(l.AuthURL("prompt", "login"))), "good"))
		l.wantUnlinked()
	})

	run("the authenticator must accept", func(_ *testing.T, l linker) {
		b, page := l.signIn(l.user)
		b.Open(wayBack(leave(page), "bad")).Says("could not be linked")
		l.wantUnlinked()
	})

	run("the user's sign-in must be recent", func(_ *testing.T, l linker) {
		_, page := l.signIn(l.user)
		s.Clock.Advance(16 * time.Minute)
		page.Submit("method", "steps").Says("sign in again first")
	})

	run("the answer counts only in the browser and session that asked", func(_ *testing.T, l linker) {
		b, page := l.signIn(l.NewUser())
		back := wayBack(leave(page), "good")
		other, _ := l.signIn(l.user)
		other.Open(back).Want(http.StatusBadRequest)
		b.Open(l.AuthURL("prompt", "login")).SignIn(l.user)
		b.Open(back).Says("could not be linked")
		l.wantUnlinked()
	})

	run("an identity that has a user keeps it", func(t *testing.T, l linker) {
		own := l.subject(l.upstream())
		_, page := l.link()
		page.Says("linked already")
		same(t, "subject", l.subject(l.upstream()), own)
	})

	run("a link is no way round a second factor or a disabled user", func(_ *testing.T, l linker) {
		l.link()
		l.Patch("", object{"sign_in": object{"second_factor": "required"}})
		// Nothing says how old the session there is, so it cannot add a factor.
		b := l.NewBrowser()
		again := b.Open(wayBack(leave(b.Open(l.AuthURL())), "good")).Says("sign in again first")
		b.Open(wayBack(leave(again), "good")).Says("Protect your account")
		l.Patch("/users/"+l.user.ID, object{"disabled": true})
		l.upstream().Says("You could not be signed in.")
	})

	run("a directory's user cannot add a way in that the directory does not control", func(t *testing.T, l linker) {
		enable(l.Tenant, "staff", knowing(object{"ExternalID": "1"}))
		b, page := l.signIn(sam)
		same(t, "it is offered", strings.Contains(page.Text(), "Linked accounts"), false)
		action, form := page.Form("user")
		form.Set("action", "link")
		form.Set("method", "steps")
		b.Post(action, form).Want(http.StatusConflict)
	})
}
