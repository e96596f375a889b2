package oauth

import (
	"context"
	"encoding/json"
	"net/url"
	"strings"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/clients"
)

// JWT Secured Authorization Response Mode (JARM).

const (
	modeJWT      = "jwt"
	jarmLifetime = 5 * time.Minute
)

var jarmModes = []string{modeJWT, "query.jwt", "fragment.jwt", "form_post.jwt"}

// untyped is for the JWTs to which their specifications give no typ, and in which
// libraries refuse an unknown one. Each of our own readers insists on a typ.
const untyped = ""

// readJARMMode returns the plain mode in a response_mode, and whether that asks for a JWT.
func readJARMMode(mode string) (plain string, signed bool) {
	if mode == modeJWT {
		return "", true
	}
	if plain, ok := strings.CutSuffix(mode, "."+modeJWT); ok && plain != "" {
		return plain, true
	}
	return mode, false
}

// signResponse follows section 2.1. Without a sub, the JWT is no ID token to any client.
func (p *Provider) signResponse(ctx context.Context, a *Authorization, values url.Values) (url.Values, error) {
	claims := map[string]any{"aud": a.Client.ID, "exp": p.Now().Add(jarmLifetime).Unix()}
	for name := range values {
		claims[name] = values.Get(name)
	}
	if values.Has("expires_in") {
		claims["expires_in"] = json.Number(values.Get("expires_in"))
	}
	payload, err := json.Marshal(claims)
	if err != nil {
		return nil, err
	}
	t := a.Tenant
	token, err := p.Keyring.Sign(ctx, t.Tenant, t.Keys, clients.ResponseAlgorithm(t, a.Client, a.Client.AuthorizationAlg), untyped, payload)
	return url.Values{"response": {token}}, err
}
