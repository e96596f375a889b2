package console

import (
	"net/http"
	"regexp"
	"testing"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func TestLockdownPages(t *testing.T) {
	inbox := kit.NewInbox(t)
	s := kit.Start(t, keepAWeek, inbox.Use)
	b, tenant := newTab(t, s.URL), s.NewTenant(kit.JSON{"slug": "acme", "name": "Acme", "console": kit.JSON{"require_second_factor": true}})
	tenant.Create("/members", kit.JSON{"email": "owner@example.com", "role": "owner"})

	b.open(inbox.Next("owner@example.com").Link()).says("It requires a second factor").fill("Password", password).press("Create account")
	b.says("Add a second factor", "This tenant requires").inspect().press("Add one to your account").says("required by the tenant acme").inspect()
	b.press("Add an authenticator app").fill("Current password", password).press("Continue")
	a := app{t, s.Clock, regexp.MustCompile(`[A-Z2-7]{32}`).FindString(b.eval("return document.body.innerText"))}
	b.fill("Code", a.next()).press("Add the app").open(acme + "/members").says("Second factor").inspect()
	if b.fill("Require a second factor", "off").press("Save").says("Saved"); tenant.Call(http.MethodGet, "", nil).Get("console.require_second_factor") != false {
		t.Error("the rule still holds")
	}

	b.press("Settings").says("can restore it for 7 days").fill("Confirmation", "acme").press("Delete tenant").says("You belong to no tenant")
	id := s.Admin(http.MethodGet, "/accounts", nil).List("items")[0].String("id")
	s.Admin(http.MethodPatch, "/accounts/"+id, kit.JSON{"operator": true}).Want(200)
	s.NewTenant(kit.JSON{"slug": "trial", "name": "Trial"}).Delete("")
	b.open("/console/operator/tenants").press("Deleted tenants").inspect().press("Restore").says("The tenant is restored", "Acme")
	b.press("All tenants").press("Deleted tenants").press("Purge").says("The tenant is destroyed", "No deleted tenants")

	// unfold opens one card of the account's page, and fills in its password.
	unfold := func(title string) *tab {
		b.open("/console/account").eval(find("summary", title) + "el.click(); el.parentElement.querySelector('[type=password]').value = '" + password + "';")
		return b
	}
	unfold("Delete your account").press("Delete account").says("must keep an operator")
	unfold("Change your e-mail").fill("New e-mail address", "new@example.com").press("Change address").says("A link is on its way")
	b.open(inbox.Next("new@example.com").Link()).inspect().fill("Password", password).press("Change address").says("Your address is changed")
	b.fill("E-mail", "new@example.com", "Password", password).press("Sign in").fill("Code", a.next()).press("Continue")

	s.Admin(http.MethodPatch, "/accounts/"+id, kit.JSON{"operator": false}).Want(200)
	tenant.Delete("")
	unfold("Delete your account").press("Delete account").says("Your account is deleted", "Sign in to the console")
}
