package console

import (
	"bytes"
	"strings"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/pkg/server"
	"github.com/grantkeep/grantkeep/test/internal/kit"
)

const acme = "/console/t/acme"

func TestJourney(t *testing.T) {
	s := kit.Start(t)
	b := newTab(t, s.URL)
	tenant := (&kit.Tenant{Slug: "acme"}).On(&s.Node)

	b.open("/").says("Sign in to the console").inspect().press("Create an account")
	b.fill("E-mail", "owner@example.com", "Password", password, "Tenant name", "Admin").press("Create account").says("Slug is reserved").inspect()
	b.fill("Password", password, "Tenant name", "Acme", "Slug", "acme").press("Create account").says("Next steps", s.URL+"/t/acme").inspect()

	b.press("Define a scope").fill("Name", "orders:read", "Description", "Read your orders", "Default", "on").press("Add scope").says("Read your orders").inspect()

	b.press("Clients").says("No clients yet").press("Create client").inspect().press("Machine to machine").fill("Name", "Billing service").press("Create client").inspect()
	secret := b.revealed()
	b.press("Try in the playground").press("Get a token").says("Reply: 200 OK", `"scope": "orders:read"`).inspect()
	if claims := tenant.Claims(b.eval(find("h3", "Token") + "return el.parentElement.querySelector('code').textContent")); claims.String("scope") != "orders:read" {
		t.Errorf("the playground's token has %v", claims)
	}
	if page := b.press("Clients").press("Billing service").eval("return document.body.innerHTML"); !strings.HasPrefix(secret, "gk_cs_") || strings.Contains(page, secret) {
		t.Errorf("the secret %q is not shown exactly once", secret)
	}

	b.press("Users").press("Add user").fill("Username", "first-user", "Password", password, "E-mail", "user@example.com").inspect().press("Add user").says("The user is added")
	b.open(acme+"/new-client?type=web").fill("Name", "Storefront", "Redirect URIs", "https://shop.example.com/callback#here").press("Create client").says("Entry 1 has a fragment").inspect()
	b.fill("Redirect URIs", "https://shop.example.com/callback").press("Create client").press("Try in the playground").inspect().press("Sign in")
	b.fill("Username", "first-user", "Password", password).press("Sign in").press("Allow").says("Reply: 200 OK", "ID token", `"iss": "`+s.URL+`/t/acme"`).inspect()

	b.press("Plugins").inspect().press("tokenexchange").fill("Enabled", "on", "clients", "*", "subject_clients", "*").press("Save").says("must list the ids")
	b.fill("clients", "a").press("Save").says("Saved").inspect()
	if plugin := tenant.Call("GET", "/plugins/tokenexchange", nil); plugin.Get("enabled") != true {
		t.Errorf("the plugin is %s", plugin.Body)
	}

	b.press("Clients").press("Storefront").press("Grants").inspect().press("first-user").press("Sessions").inspect().press("Grants").says("Storefront").inspect().press("Revoke").says("No grants")
	invitation := b.press("Members").fill("E-mail", "viewer@example.com").press("Invite").inspect().revealed()
	client := acme + "/clients/" + tenant.Items("/clients?q=storefront")[0].String("client_id")

	b.press("Sign out").open(invitation).inspect().fill("Password", password).press("Create account").says("Overview")
	for _, address := range []string{
		acme + "/scopes", acme + "/scopes/orders:read", acme + "/users", acme + "/keys", acme + "/plugins/tokenexchange", acme + "/settings",
		acme + "/members", acme + "/api-keys", acme + "/playground", client + "/settings", client + "/secrets",
	} {
		if n := b.open(address).count("main form[method=post] :is(button, input:not([type=hidden]), select, textarea):enabled"); n > 0 {
			t.Errorf("a viewer has %d controls on %s", n, address)
		}
	}
	b.open(acme + "/settings").inspect()

	b.press("Sign out").open("/console/signup").fill("E-mail", "other@example.com", "Password", password, "Tenant name", "Other Café").press("Create account").says("/t/other-cafe")
	b.open(acme).says("Page not found").inspect()
}

func TestTenantPages(t *testing.T) {
	s := kit.Start(t)
	b, tenant := newTab(t, s.URL), s.NewTenant(kit.JSON{"slug": "acme", "name": "Acme"})
	secret := tenant.Create("/clients", kit.JSON{"client_id": "billing", "client_name": "Billing service", "grant_types": []string{"client_credentials"}}).String("client_secret")
	tenant.NewUser(kit.JSON{"username": "first-user"})
	for day := range 14 {
		s.Clock.Advance(24 * time.Hour)
		for i := range 6 + day + day*7%5 {
			scope := map[bool]string{true: "unknown", false: "read"}[i%9 == 8]
			kit.Post(t, tenant.Base+"/token", kit.Form("grant_type", "client_credentials", "scope", scope), "Authorization", kit.Basic("billing", secret))
		}
		s.Maintain()
	}
	link := tenant.Create("/members", kit.JSON{"email": "owner@example.com", "role": "owner"}).String("link")
	b.open(link).fill("Password", password).press("Create account").open(acme).inspect()
	if bars := b.count("rect.tokens:not([height='0'])"); bars < 13 { // midnight may pass
		t.Errorf("the chart has %d bars", bars)
	}
	b.press("APIs").fill("Name", "Orders API", "Identifier", "https://api.example.com").press("Add API").inspect().press("Orders API").inspect()
	b.press("API keys").fill("Name", "Deployment").press("Create API key").inspect()
	b.press("Members").press("owner@example.com").inspect()
	b.press("Users").inspect().press("first-user").inspect().press("Security").inspect()
	for _, address := range []string{
		"/clients", "/clients/billing/secrets", "/clients/billing/settings", "/scopes/read", "/keys", "/plugins/ldap", "/audit",
		"/settings", "/settings/sign-in", "/settings/tokens", "/settings/protocols", "/settings/registration",
	} {
		b.open(acme + address).inspect()
	}
	for _, address := range []string{"/tenants", "/account", "/confirm?token=x", "/check-mail", "/logout"} {
		b.open("/console" + address).inspect()
	}
}

func TestOperatorPages(t *testing.T) {
	var printed bytes.Buffer
	s := kit.Start(t, func(c *server.Config) { c.Console = &printed })
	b, customer := newTab(t, s.URL), signUp(t, s)
	b.open("/console/forgot").inspect().open("/console/reset?token=x").inspect().open("/console/api").inspect().press("Scopes").says("/admin/v1/tenants/{slug}/scopes").inspect()
	b.open(setupLink.FindString(printed.String())).inspect().fill("E-mail", "operator@example.com", "Password", password).press("Create account").inspect()
	b.press("Accounts").inspect().press(customer.email).press("Make a reset link").inspect()
	b.press("Invitations").fill("E-mail", "guest@example.com").press("Invite").inspect()
	b.press("API keys").inspect().press("Audit log").inspect().press("Health").says("Healthy").inspect()

	b.press("Plugins").inspect().fill("Tenant's slug", customer.slug, "Plugin", "ldap", "Availability", "false").press("Save").inspect()
	customer.get(customer.tenant() + "/plugins/ldap").Want(404)
	b.press("All tenants").fill("Search", customer.slug).press("Search").inspect().press("Example").fill("Status", "suspended").press("Save").says("Saved")
	customer.get(customer.tenant()).Want(403)
}
