package oauth

import (
	"bytes"
	"context"
	"encoding/json"
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauthreq"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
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
		return token.introspection(ctx)
	}
}

// introspection is the token's claims as they would be now, but for the epoch. An
// extension cannot set the names added here.
func (a *accessToken) introspection(ctx context.Context) (claims json.RawMessage, err error) {
	// We encoded the payload, so unless something may have changed it is not decoded.
	if claims = a.payload; a.mayDiffer() {
		if claims, err = a.currentPayload(ctx); err != nil {
			return nil, err
		}
	}
	if a.Epoch != "" {
		claims = bytes.Replace(claims, []byte(`,"epoch":"`+a.Epoch+`"`), nil, 1)
	}
	return slices.Concat([]byte(`{"active":true,"token_type":"`+a.tokenType()+`",`), claims[1:]), nil
}

func (a *accessToken) mayDiffer() bool {
	s := a.subject
	return a.narrowed || s.t.Catalog.Revision > 0 || (s.grant != nil && s.grant.Login.Authenticator != tenants.LocalAuthenticator) ||
		strings.Contains(a.Scope, tenants.ScopeGroups)
}

func (a *accessToken) currentPayload(ctx context.Context) (_ []byte, err error) {
	var extra store.Claims
	if a.unrecorded {
		err = json.Unmarshal(a.payload, &extra)
		extra = withoutReserved(extra, reservedClaims)
	} else if extra, err = a.subject.claims(ctx, tenants.InAccessToken, strings.Fields(a.Scope), nil); err == nil {
		extra, err = withHookClaims(extra, a.payload)
	}
	if err != nil {
		return nil, err
	}
	return marshalWith(&a.accessClaims, extra)
}

func (p *Provider) introspectRefreshToken(ctx context.Context, t *directory.Tenant, client *tenants.Client, raw string) (json.RawMessage, error) {
	g, f, err := findRefreshFamily(ctx, t, raw)
	if g == nil || g.ClientID != client.ID || !f.isCurrent(raw) {
		return nil, err
	}
	now, err := p.Standing(ctx, t, g)
	if !now.Refreshable {
		return inactive, err
	}
	sub, err := p.subjectOf(t, client, g).sub(ctx)
	if err != nil {
		return nil, err
	}
	reply := map[string]any{
		"active": true, "token_type": "refresh_token", "iss": t.Issuer, "sub": sub, "client_id": g.ClientID, "grant_id": g.ID,
		"scope": strings.Join(now.Scope, " "), "exp": refreshExpiry(t, client, g).Unix(),
	}
	if now.Details != nil {
		reply["authorization_details"] = now.Details
	}
	return json.Marshal(reply)
}
