package oauth

import (
	"cmp"
	"context"
	"slices"

	"github.com/grantkeep/grantkeep/pkg/internal/directory"
	"github.com/grantkeep/grantkeep/tenants"
)

// idTokenAlgorithm returns the algorithm of a client's ID tokens.
func idTokenAlgorithm(t *directory.Tenant, client *tenants.Client) string {
	return cmp.Or(client.IDTokenAlg, t.Signing.IDTokenAlg)
}

// PrepareIDTokenKey makes the key for a client's ID tokens when the client is
// registered, so that it is in every node's JWKS before the first of them. A
// tenant without such a client never pays for an RSA key.
func (p *Provider) PrepareIDTokenKey(ctx context.Context, t *tenants.Tenant, client *tenants.Client) error {
	if !t.Features.OIDC || !slices.Contains(tenants.SplitScope(client.Scope), tenants.ScopeOpenID) {
		return nil
	}
	_, err := p.Keyring.Ensure(ctx, t, cmp.Or(client.IDTokenAlg, t.Signing.IDTokenAlg))
	return err
}
