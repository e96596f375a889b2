package bearer_test

import (
	"encoding/json"
	"net/http"
	"reflect"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/pkg/bearer"
)

func TestChallengesLeadToTheResourceMetadata(t *testing.T) {
	i := startIssuer(t)
	for audience, suffix := range map[string]string{api: "", api + "/": "", api + "/mcp": "/mcp"} {
		cfg := bearer.Config{Audience: audience, PublicURL: api, ScopesSupported: []string{"read"}}
		path, h := i.guard(cfg).Metadata()
		challenge := send(i.protect(cfg), "GET", "/", "").Header().Get("WWW-Authenticate")
		if path != "/.well-known/oauth-protected-resource"+suffix || !strings.Contains(challenge, `resource_metadata="`+api+path+`"`) {
			t.Errorf("path %s, challenge %s", path, challenge)
		}
		var got object
		err := json.Unmarshal(send(h, "GET", path, "").Body.Bytes(), &got)
		if err != nil || !reflect.DeepEqual(got, object{
			"resource": audience, "authorization_servers": []any{i.url}, "scopes_supported": []any{"read"},
			"bearer_methods_supported": []any{"header"}, "dpop_signing_alg_values_supported": []any{"ES256", "RS256", "PS256", "EdDSA", "Ed25519"},
		}) {
			t.Errorf("got %v, %v", got, err)
		}
		if w := send(h, "OPTIONS", path, ""); w.Code != http.StatusNoContent || w.Header().Get("Access-Control-Allow-Origin") != "*" {
			t.Errorf("preflight got %d %v", w.Code, w.Header())
		}
	}
}

func TestAnAudienceThatIsNotOurAddressHasNoMetadata(t *testing.T) {
	i := startIssuer(t)
	for _, cfg := range []bearer.Config{{Audience: api}, {PublicURL: i.server.URL}, {Audience: "https://other.example", PublicURL: api}} {
		path, h := i.guard(cfg).Metadata()
		challenge := send(i.protect(cfg), "GET", "/", "").Header().Get("WWW-Authenticate")
		if send(h, "GET", path, "").Code != http.StatusNotFound || strings.Contains(challenge, "resource_metadata") {
			t.Errorf("%+v has metadata", cfg)
		}
	}
}
