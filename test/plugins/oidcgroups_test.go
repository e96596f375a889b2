package plugins

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// federation is a tenant with the providers corp and other, which are one oidc-provider.
type federation struct {
	*kit.Client
	issuer string
}

func newFederation(t *testing.T, s *kit.Server) federation {
	kit.NPM(t, "oidc-provider")
	f := federation{Client: withGroups(t, s, "oidc:corp/admins")}
	f.issuer = kit.Run(t, nil, kit.Program(t, "node"), "upstream.js", f.Issuer+"/callback", secret).Await(`issuer (\S+)\n`)
	f.configure("groups")
	return f
}

func (f federation) configure(groupsClaim string) {
	var providers []object
	for _, id := range []string{"corp", "other"} {
		providers = append(providers, object{
			"id": id, "name": id, "issuer": f.issuer, "client_id": "grantkeep", "groups_claim": groupsClaim,
			"attributes": object{"unit": "unit"}, "claims": object{"division": "unit"}, "claims_in": []string{"id_token"},
		})
	}
	enable(f.Tenant, "oidc", object{"providers": providers, "client_secrets": object{"corp": secret, "other": secret}})
}

// visit presses a provider's button, and returns its way back for robin with some claims.
func (f federation) visit(page *kit.Page, provider string, claims object) string {
	there := f.NewBrowser()
	absolute := func(p *kit.Page) string { return f.issuer + strings.TrimPrefix(p.Header.Get("Location"), f.issuer) }
	form := absolute(there.Open(page.Submit("method", "oidc:"+provider).Location()))
	resume := absolute(there.Post(form, kit.Form("account", "robin", "claims", kit.Encode(f.T, claims))))
	var cookies []string
	req := kit.Request(f.T, http.MethodGet, resume, "")
	for _, cookie := range there.Jar.Cookies(req.URL) {
		cookies = append(cookies, cookie.String())
	}
	// Not in that browser, which would follow the redirect to us.
	return kit.Get(f.T, resume, "Cookie", strings.Join(cookies, "; ")).Header.Get("Location")
}

func (f federation) arrive(provider string, claims object) *kit.Page {
	browser := f.NewBrowser()
	return browser.Open(f.visit(browser.Open(f.AuthURL("scope", everything)), provider, claims))
}

func (f federation) signIn(provider string, claims object) *kit.Reply {
	return f.Redeem(f.arrive(provider, claims).Complete(kit.User{}).Code())
}

var admin = object{"groups": []string{"admins", "staff"}, "unit": "Sales"}

func followsOIDCGroups(t *testing.T, s *kit.Server) {
	f := newFederation(t, s)
	c := f.Client
	first := wantGroups(c, f.signIn("corp", admin), "operators")
	unit := func() any { return c.Call(http.MethodGet, userPath(c, first), nil).Get("attributes.unit") }
	same(t, "the attribute and the claim", []any{unit(), c.Claims(first.String("id_token")).Get("division"), claimsOf(c, first).Get("division")}, []any{"Sales", "Sales", nil})
	second := wantGroups(c, refresh(c, first), "operators")
	// The same user, but what corp said is not asked again in this sign-in.
	wantGroups(c, f.signIn("other", admin))

	many := make([]string, 501)
	for i := range many {
		many[i] = fmt.Sprint("g", i)
	}
	f.arrive("corp", object{"groups": many}).Says("You could not be signed in.")

	wantGroups(c, f.signIn("corp", object{"groups": []string{"staff"}}))
	same(t, "an earlier token's groups, and the attribute", []any{introspect(c, first).Strings("groups"), unit()}, []any{none, nil})
	wantGroups(c, refresh(c, second))

	again := wantGroups(c, f.signIn("corp", admin), "operators")
	f.configure("")
	wantGroups(c, refresh(c, again))
}

func believesALinkedProvider(t *testing.T, s *kit.Server) {
	f := newFederation(t, s)
	c, local := f.Client, f.NewUser(object{"groups": []string{"staff"}, "attributes": object{"unit": "Local"}})
	browser := c.NewBrowser()
	browser.Open(f.visit(browser.Open(c.Issuer+"/account").SignIn(local), "corp", admin)).Says("has been linked")

	linked := wantGroups(c, f.signIn("corp", admin), "operators", "staff")
	same(t, "the user and the attribute", []any{claimsOf(c, linked).Get("sub"), c.Call(http.MethodGet, userPath(c, linked), nil).Get("attributes.unit")}, []any{local.ID, "Local"})
	wantGroups(c, c.Password(local, "scope", everything), "staff")
	onward := probeFor(c.Tenant, nil)
	wantGroups(onward, decide(onward, object{"Subject": local.ID, "EndsWith": linked.String("access_token")}, "scope", everything), "operators", "staff")
	wantGroups(onward, decide(onward, object{"Subject": local.ID}, "scope", everything), "staff")

	c.Delete("/users/" + local.ID + "/identities/oidc")
	refresh(c, linked).WantError(http.StatusBadRequest, "invalid_grant")
	user := c.Call(http.MethodGet, "/users/"+local.ID, nil)
	same(t, "after unlinking", []any{user.Strings("directory_groups"), user.Strings("groups"), introspect(c, linked).Get("active")}, []any{none, []string{"staff"}, false})
}
