package console

import (
	"html"
	"regexp"
	"testing"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func shownLink(t *testing.T, page *kit.Page) string {
	t.Helper()
	found := regexp.MustCompile(`id="revealed">(.*?)<`).FindStringSubmatch(page.Body)
	if found == nil {
		t.Fatalf("no link in: %s", page.Text())
	}
	return html.UnescapeString(found[1])
}

// choosePassword follows a link, and then signs in with what it chose.
func choosePassword(tn *kit.Tenant, link, username, chosen string) {
	tn.NewBrowser().Open(link).Submit("password", chosen)
	tn.NewClient(kit.JSON{"scope": "read"}).Code(kit.User{Username: username, Password: chosen})
}

func TestUsersAreInvitedAndResetByACopiedLink(t *testing.T) {
	_, tn, v := newOwner(t, kit.Start(t))
	form := v.Open(v.home + "/new-user")
	silent(t, form, "Mail an invitation")
	added := v.save(t, form, "create", "username", "kim").Says("The user is added", "Invitation, good until")
	v.Open(v.home + "/users").Says("No password")
	choosePassword(tn, shownLink(t, added), "kim", password)
	security := added.Follow("Security").Says("Forgotten password")
	silent(t, security, "Mail a")
	choosePassword(tn, shownLink(t, v.save(t, security, "link").Says("Reset link, good until")), "kim", "another long password")

	silent(t, v.save(t, form, "create", "username", "set", "password", password).Says("The user is added"), "Invitation")
	v.save(t, form, "create", "username", "later", "invite", "").Follow("Security").Says("has no password yet")
	v.save(t, form, "create", "username", "unsent", "email", "a@example.com", "invite", "mail").Says("The user is added", "No invitation went out", "has no password yet")
}

func TestUsersAreInvitedAndResetByMail(t *testing.T) {
	inbox := kit.NewInbox(t)
	s := kit.Start(t, inbox.Use)
	tn, p := s.NewTenant(), stranger(t, s)
	p.slug = tn.Slug
	v := p.newVisitor()
	tn.Create("/members", kit.JSON{"email": p.email, "role": "admin"})
	v.Open(inbox.Next(p.email).Link()).Submit("password", password)

	refused := v.save(t, v.Open(v.home+"/new-user"), "create", "username", "kim", "invite", "mail").Says("is needed to mail an invitation")
	added := v.save(t, refused, "create", "email", "kim@example.com").Says("The invitation is on its way")
	silent(t, added, "Copy this now")
	choosePassword(tn, inbox.Next("kim@example.com").Link(), "kim", password)
	v.save(t, added.Follow("Security"), "mail").Says("The reset link is on its way")
	choosePassword(tn, inbox.Next("kim@example.com").Link(), "kim", "another long password")
}
