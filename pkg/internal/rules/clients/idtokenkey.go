package clients

import (
	"cmp"
	"context"
	"slices"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/sets"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/keyring"
	"github.com/grantkeep/grantkeep/tenants"
)

// OpenAlgorithms lists the algorithms whose keys a self-registered client may
// have made and published.
func OpenAlgorithms(t *tenants.Tenant) []string {
	return sets.Union(sets.Union([]string{t.Signing.IDTokenAlg}, []string{t.Signing.AccessTokenAlg}), t.Registration.IDTokenAlgs)
}

// vouchedAlgorithm reports whether an administrator stands behind the algorithm
// of a client's ID tokens.
func vouchedAlgorithm(t *tenants.Tenant, client *tenants.Client) bool {
	return !client.SelfRegistered() || client.IDTokenAlg == "" || slices.Contains(OpenAlgorithms(t), client.IDTokenAlg)
}

// IDTokenAlgorithm returns the algorithm of a client's ID tokens. One that is
// not open to the client lasts as long as its key does.
func IDTokenAlgorithm(t *directory.Tenant, client *tenants.Client) string {
	current := func(k keyring.Key) bool { return k.Algorithm == client.IDTokenAlg && k.RetiresAt.IsZero() }
	if !vouchedAlgorithm(t.Tenant, client) && !slices.ContainsFunc(t.Keys, current) {
		return t.Signing.IDTokenAlg
	}
	return cmp.Or(client.IDTokenAlg, t.Signing.IDTokenAlg)
}

// PrepareIDTokenKey makes the key for a client's ID tokens when the client is
// registered, so that it is in every node's JWKS before the first of them. A
// tenant without such a client never pays for an RSA key.
func (reg *Registry) PrepareIDTokenKey(ctx context.Context, t *tenants.Tenant, client *tenants.Client) error {
	if t = t.InEffect(); !t.Features.OIDC || !slices.Contains(tenants.SplitScope(client.Scope), tenants.ScopeOpenID) || !vouchedAlgorithm(t, client) {
		return nil
	}
	_, err := reg.Keyring.Ensure(ctx, t, cmp.Or(client.IDTokenAlg, t.Signing.IDTokenAlg))
	return err
}
