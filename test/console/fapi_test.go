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
