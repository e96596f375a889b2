package console

import (
	"net/http"
	"slices"
	"testing"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func TestTheFAPIPageListsWhoIsShutOutAndEditsTypes(t *testing.T) {
	t.Parallel()
	p := signUp(t, kit.Start(t))
	p.post(p.tenant()+"/clients", kit.JSON{"client_name": "Old shop", "redirect_uris": []string{"http://shop.example/cb"}}).Want(http.StatusCreated)
	v := p.visit()
	page := v.Open(v.home+"/settings/fapi").Says("would shut out", "Old shop", "is client_secret_basic", "is plain http")
	page = page.Submit("policy.profile", "fapi2").Says("Clients that FAPI 2.0 shuts out")
	page.Submit("mutual_tls.certificate_authorities", "words").Says("must be certificates in PEM")

	const field = "authorization_details_types"
	page.Submit(field+".type", "two words").Says("Type must be 1 to 255")
	page = page.Submit(field+".type", "payment").Submit(field+".type", "payment", field+".required", "amount\r\ncreditor").Says("amount creditor")
	if types := p.get(p.tenant()).List(field); len(types) != 1 || !slices.Equal(types[0].Strings("required"), []string{"amount", "creditor"}) {
		t.Errorf("the types are %v", types)
	}
	v.save(t, page, "delete:payment").Says("No types")
}

func TestTheFAPIPageAndAConsentToDetailsInChromium(t *testing.T) {
	s := kit.Start(t)
	b := newTab(t, s.URL)
	tenant := s.NewTenant(kit.JSON{"slug": "acme", "name": "Acme", "authorization_details_types": []kit.JSON{
		{"type": "payment_initiation", "description": "Make this payment", "required": []string{"instructedAmount", "creditorName"}},
		{"type": "https://schemas.example.com/authorization-details/account-information"},
	}})
	tenant.NewClient(kit.JSON{"client_name": "Television", "grant_types": []string{"urn:ietf:params:oauth:grant-type:device_code"}})
	shop := tenant.NewClient(kit.JSON{
		"client_name": "Old shop", "redirect_uris": []string{kit.Callback, "http://shop.example/cb"},
		"authorization_details_types": []string{"payment_initiation", "https://schemas.example.com/authorization-details/account-information"},
	})
	link := tenant.Create("/members", kit.JSON{"email": "owner@example.com", "role": "owner"}).String("link")
	b.open(link).fill("Password", password).press("Create account").open(acme+"/settings/fapi").says("Old shop", "Television").inspect()

	user := tenant.NewUser()
	b.open(shop.AuthURL("authorization_details", `[
		{"type": "payment_initiation", "instructedAmount": {"currency": "EUR", "amount": "123.50"}, "creditorName": "Example Shop",
		 "locations": ["https://api.example.com/payments/a/path/that/is/longer/than/a/telephone/is/wide"]},
		{"type": "https://schemas.example.com/authorization-details/account-information", "actions": ["list", "read"],
		 "accounts": [{"iban": "DE02100100109307118603", "limit": 10}, {"iban": "DE40100100103307118608", "limit": 500}]}]`))
	b.fill("Username", user.Username, "Password", user.Password).press("Sign in").says("Make this payment", "123.50").inspect()
}
