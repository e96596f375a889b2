package oauth

import (
	"encoding/base64"
	"encoding/json"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauthreq"
)

// addressRefusal lets request_not_supported reach a client that has put state and
// response_mode only inside its request object (OpenID Connect Core section 6.1). They
// are as unverified as the query, and serve only the refusal in checkUnsupported.
func addressRefusal(t *directory.Tenant, params oauthreq.Params) {
	parts := strings.Split(params.Get("request"), ".")
	if !t.Features.OIDC || len(parts) != 3 {
		return
	}
	var inside map[string]any
	if payload, err := base64.RawURLEncoding.DecodeString(parts[1]); err != nil || json.Unmarshal(payload, &inside) != nil {
		return
	}
	for _, name := range []string{"state", "response_mode"} {
		if value, _ := inside[name].(string); value != "" && !params.Has(name) {
			params[name] = []string{value}
		}
	}
}
