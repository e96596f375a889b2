package plugins

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/pkg/bearer"
	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func TestAnExchangedTokenStaysWithinItsSource(t *testing.T) {
	const grantType = "urn:ietf:params:oauth:grant-type:token-exchange"
	tenant := kit.Start(t).NewTenant()
	shop, user := tenant.NewClient(), tenant.NewUser()
	enable(tenant, "tokenexchange", object{"rules": []object{{"clients": []string{"api"}, "subject_clients": []string{"*"}, "impersonate": true}}})
	api := tenant.NewClient(object{"client_id": "api", "grant_types": []string{grantType}})
	exchange := func(source *kit.Reply, params ...string) *kit.Reply {
		return api.Token(grantType, append(params, "subject_token", source.String("access_token"), "subject_token_type", "urn:ietf:params:oauth:token-type:access_token")...)
	}

	tenant.Create("/resources", object{"uri": orders, "scope": "read"})
	source := shop.Password(user, "scope", "read write")
	tenant.Create("/resources", object{"uri": billing, "scope": "read write"})
	first := exchange(source, "scope", "read write")
	same(t, "aud", claimsOf(api, first).Strings("aud"), []string{orders, tenant.Issuer})

	last := first
	for range 9 {
		last = exchange(last).Want(http.StatusOK)
	}
	exchange(last).WantError(http.StatusBadRequest, "invalid_request")
	same(t, "the last token is active", api.Active(last.String("access_token")), true)
	shop.Post("/revoke", kit.Form("token", source.String("refresh_token"))).Want(http.StatusOK)
	same(t, "it is active after the source's grant", api.Active(last.String("access_token")), false)

	own := exchange(shop.Token("client_credentials")).Want(http.StatusOK)
	tenant.Patch(shop.Path(), object{"disabled": true})
	same(t, "a token is active after the source's client", api.Active(own.String("access_token")), false)
}

func TestWhatAPluginDecidesIsReportedTruly(t *testing.T) {
	s := kit.Start(t)
	install(s, kit.Probe(t, "probe", "1", "password"))
	c := probeClient(t, s.Node)
	c.Patch("", object{"signing": object{"id_token_alg": "ES256"}})
	c.Patch(c.Path(), object{"scope": "openid read"})

	same(t, "the scope when none is granted", decide(c, object{"Scope": []string{}}, "scope", "read").Get("scope"), "")
	nobody := decide(c, object{}, "scope", "openid").String("access_token")
	kit.Get(t, c.Base+"/userinfo", "Authorization", "Bearer "+nobody).WantError(http.StatusForbidden, "insufficient_scope")

	guard := must(bearer.New(bearer.Config{Issuer: c.Issuer, Audience: c.Issuer})).Require()(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	large := decide(c, object{"Claims": object{"a": strings.Repeat("x", 15_000)}}).Want(http.StatusOK).String("access_token")
	reply := httptest.NewRecorder()
	guard.ServeHTTP(reply, kit.Request(t, http.MethodGet, "/", "", "Authorization", "Bearer "+large))
	same(t, "pkg/bearer's answer to a large token", reply.Code, http.StatusOK)

	var scope []string
	for i := range 40 {
		scope = append(scope, fmt.Sprintf("%0200d", i))
		c.Create("/scopes", object{"name": scope[i]})
		c.Create("/resources", object{"uri": "https://api.example/" + scope[i], "scope": scope[i]})
	}
	c.Patch(c.Path(), object{"scope": strings.Join(scope, " ")})
	tooLarge := decide(c, object{"Claims": object{"a": strings.Repeat("x", 15_000)}}, "scope", strings.Join(scope, " "))
	same(t, "the refusal names the limit", strings.Contains(tooLarge.Want(http.StatusInternalServerError).Body, "32768"), true)

	c.Patch(c.Path(), object{"scope": "read"})
	unrecorded := decide(c, object{}).String("access_token")
	same(t, "active", c.Active(unrecorded), true)
	disable(c.Tenant, "probe")
	same(t, "active with the plugin off", c.Active(unrecorded), false)
}
