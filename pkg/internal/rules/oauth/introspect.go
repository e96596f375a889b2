package oauth

import (
	"bytes"
	"context"
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauthreq"
	"github.com/grantkeep/grantkeep/tenants"
)

var inactive = json.RawMessage(`{"active":false}`)

// Introspect is the introspection endpoint (RFC 7662). A confidential client
// that an administrator registered may ask about any access token of the
// tenant; a self-registered one only about its own. A refresh token is shown
// only to its client.
func (p *Provider) Introspect(ctx context.Context, r *oauthreq.Request) (json.RawMessage, error) {
	client, err := p.Clients.Authenticate(ctx, r)
	if err != nil {
		return nil, err
	}
	if client.Public() {
		return nil, oautherr.New(oautherr.InvalidClient, "only a confidential client may introspect tokens")
	}
	raw, err := r.Params.Required("token")
	if err != nil {
		return nil, err
	}
	if reply, err := p.introspectRefreshToken(ctx, r.Tenant, client, raw); reply != nil || err != nil {
		return reply, err
	}
	switch token, err := p.findAccessToken(ctx, r.Tenant, raw); {
	case err != nil:
		return nil, err
	case token == nil || (client.SelfRegistered() && token.ClientID != client.ID):
		return inactive, nil
	default:
		return token.introspection()
	}
}

// introspection is the token's claims as they are now, but for the epoch. We
// encoded them, and an extension cannot set the names added here, so unless one
// has changed they need not be decoded.
func (a *accessToken) introspection() (json.RawMessage, error) {
	claims := a.payload
	if a.Epoch != "" {
		claims = bytes.Replace(claims, []byte(`,"epoch":"`+a.Epoch+`"`), nil, 1)
	}
	claims = slices.Concat([]byte(`{"active":true,"token_type":"`+a.tokenType()+`",`), claims[1:])
	if len(a.changes) == 0 {
		return claims, nil
	}
	var issued map[string]json.RawMessage
	if err := json.Unmarshal(claims, &issued); err != nil {
		return nil, err
	}
	current := maps.Clone(a.changes)
	for name, value := range issued {
		if _, changed := current[name]; !changed {
			current[name] = value
		}
	}
	maps.DeleteFunc(current, func(_ string, value any) bool { return value == nil })
	return json.Marshal(current)
}

func (p *Provider) introspectRefreshToken(ctx context.Context, t *directory.Tenant, client *tenants.Client, raw string) (json.RawMessage, error) {
	g, f, err := findRefreshFamily(ctx, t, raw)
	if g == nil || g.ClientID != client.ID || !f.isCurrent(raw) || !p.Now().Before(refreshExpiry(t, g)) {
		return nil, err
	}
	if !p.mayUseGrant(t, client, tenants.GrantRefreshToken) {
		return inactive, nil
	}
	scope, refusal, err := p.Standing(ctx, t, g)
	if refusal != "" {
		return inactive, err
	}
	return json.Marshal(map[string]any{
		"active": true, "token_type": "refresh_token", "iss": t.Issuer, "sub": g.Subject, "client_id": g.ClientID, "grant_id": g.ID,
		"scope": strings.Join(scope, " "), "exp": refreshExpiry(t, g).Unix(),
	})
}
