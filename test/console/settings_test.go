package console

import (
	"net/http"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// leaves returns the paths of a schema's values.
func leaves(prefix string, s *openapi3.Schema) (paths []string) {
	if len(s.Properties) == 0 {
		return []string{strings.TrimSuffix(prefix, ".")}
	}
	for name, inner := range s.Properties {
		paths = append(paths, leaves(prefix+name+".", inner.Value)...)
	}
	return paths
}

func TestEverySettingOfTheAPIHasAControl(t *testing.T) {
	spec, err := kit.Spec()
	if err != nil {
		t.Fatal(err)
	}
	s := kit.Start(t)
	p := signUp(t, s)
	operator(t, s).call(http.MethodPatch, "/accounts/"+p.id(), kit.JSON{"operator": true}).Want(200)
	create := func(collection, key string, body kit.JSON) string {
		return p.post(p.tenant()+collection, body).Want(201).String(key)
	}
	p.call(http.MethodPatch, p.tenant(), kit.JSON{"registration": kit.JSON{"mode": "open"}, "authorization_details_types": []kit.JSON{{"type": "payment"}}}).Want(200)
	registered := register(t, s.URL+"/t/"+p.slug)
	v := p.visit()
	user, settings := v.home+"/users/"+create("/users", "id", kit.JSON{"username": "u", "password": password}), v.home+"/settings"
	for schema, pages := range map[string][]string{
		"GroupPatch":     {v.home + "/groups/" + create("/groups", "name", kit.JSON{"name": "g"})},
		"UserRolePatch":  {v.home + "/roles/" + create("/roles", "name", kit.JSON{"name": "r"})},
		"ClaimRulePatch": {v.home + "/claims/" + create("/claims", "name", kit.JSON{"name": "c", "expression": "1", "in": []string{"userinfo"}})},
		"TenantPatch":    {settings, settings + "/sign-in", settings + "/tokens", settings + "/protocols", settings + "/fapi", settings + "/registration", settings + "/mail", settings + "/mail/invitation", v.home + "/members", "/console/operator/tenants/" + p.slug},
		"WebhookPatch":   {v.home + "/webhooks/" + create("/webhooks", "id", kit.JSON{"url": newReceiver(t).url, "events": []string{"session.delete"}})},
		"ClientPatch":    {v.home + "/clients/" + registered + "/settings"},
		"ScopePatch":     {v.home + "/scopes/" + create("/scopes", "name", kit.JSON{"name": "groups", "restricted": true})},
		"ResourcePatch":  {v.home + "/apis/" + create("/resources", "id", kit.JSON{"uri": "https://api.example.com"})},
		"UserPatch":      {user, user + "/access", user + "/security"},
	} {
		var shown strings.Builder
		for _, address := range pages {
			shown.WriteString(v.Open(address).Want(200).Body)
		}
		for _, name := range leaves("", spec.Components.Schemas[schema].Value) {
			if !strings.Contains(shown.String(), ` name="`+name+`"`) && !strings.Contains(shown.String(), ` name="`+name+".") {
				t.Errorf("%s has %s, which the console cannot change", schema, name)
			}
		}
	}
}
