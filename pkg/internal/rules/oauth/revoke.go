package oauth

import (
	"context"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauthreq"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

// Revoke is the revocation endpoint (RFC 7009). A refresh token takes its whole
// grant with it; an access token goes alone. A token's form shows its type, so
// token_type_hint is not needed.
func (p *Provider) Revoke(ctx context.Context, r *oauthreq.Request) error {
	client, err := p.Clients.Authenticate(ctx, r)
	if err != nil {
		return err
	}
	raw, err := r.Params.Required("token")
	if err != nil {
		return err
	}
	notYours := oautherr.New(oautherr.UnauthorizedClient, "the token was issued to another client")

	g, _, err := findRefreshFamily(ctx, r.Tenant, raw)
	switch {
	case err != nil:
		return err
	case g != nil && g.ClientID != client.ID:
		return notYours
	case g != nil:
		return store.Absent(r.Tenant.Data.DeleteGrant(ctx, g.ID))
	}

	// Not findAccessToken: a token that a setting refuses just now may work again.
	token, err := p.readAccessToken(ctx, r.Tenant, raw)
	switch {
	case token == nil || err != nil || !p.Now().Before(token.expiresAt()): // section 2.2: an invalid token is no error
		return err
	case token.ClientID != client.ID:
		return notYours
	}
	// The record outlasts the token, for nodes whose clocks lag.
	return r.Tenant.Data.PutEntry(ctx, &store.Entry{Key: token.revocationKey(), ExpiresAt: token.expiresAt().Add(5 * time.Minute)})
}
