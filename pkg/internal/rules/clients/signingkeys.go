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

// Which of the tenant's keys sign for a client.

// OpenAlgorithms lists the algorithms whose keys a self-registered client may
// have made and published.
func OpenAlgorithms(t *tenants.Tenant) []string {
	return sets.Union(sets.Union([]string{t.Signing.IDTokenAlg}, []string{t.Signing.AccessTokenAlg}), t.Registration.IDTokenAlgs)
}

// vouchedAlgorithm reports whether an administrator stands behind an algorithm
// that a client names.
func vouchedAlgorithm(t *tenants.Tenant, client *tenants.Client, algorithm string) bool {
	return !client.SelfRegistered() || algorithm == "" || slices.Contains(OpenAlgorithms(t), algorithm)
}

// ClosedAlgorithm returns the field, if any, in which a client has newly named an
// algorithm that is not open to it.
func ClosedAlgorithm(t *tenants.Tenant, client *tenants.Client, before *tenants.ClientMetadata) string {
	closed := func(now, was string) bool { return now != was && !vouchedAlgorithm(t, client, now) }
	switch {
	case closed(client.IDTokenAlg, before.IDTokenAlg):
		return "id_token_signed_response_alg"
	case closed(client.UserInfoAlg, before.UserInfoAlg):
		return "userinfo_signed_response_alg"
	case closed(client.AuthorizationAlg, before.AuthorizationAlg):
		return "authorization_signed_response_alg"
	}
	return ""
}

// IDTokenAlgorithm returns the algorithm of a client's ID tokens.
func IDTokenAlgorithm(t *directory.Tenant, client *tenants.Client) string {
	return cmp.Or(usable(t, client, client.IDTokenAlg), t.Signing.IDTokenAlg)
}

// ResponseAlgorithm returns the algorithm for another JWT, for which the client has
// named one or none.
func ResponseAlgorithm(t *directory.Tenant, client *tenants.Client, named string) string {
	return cmp.Or(usable(t, client, named), IDTokenAlgorithm(t, client))
}

// usable lets an algorithm that is not open to the client last as long as its key does.
func usable(t *directory.Tenant, client *tenants.Client, algorithm string) string {
	current := func(k keyring.Key) bool { return k.Algorithm == algorithm && k.RetiresAt.IsZero() }
	if !vouchedAlgorithm(t.Tenant, client, algorithm) && !slices.ContainsFunc(t.Keys, current) {
		return ""
	}
	return algorithm
}

// PrepareKeys makes the keys that will sign for a client when the client is
// registered, so that they are in every node's JWKS before they do. A tenant
// without such a client never pays for an RSA key.
func (reg *Registry) PrepareKeys(ctx context.Context, t *tenants.Tenant, client *tenants.Client) error {
	t = t.InEffect()
	// A backup that has the client then has the secret behind its subjects too.
	if _, err := reg.Sectors.Sector(ctx, reg.DB.Tenant(t.ID), client); err != nil {
		return err
	}
	var algorithms []string
	idTokenAlg := cmp.Or(client.IDTokenAlg, t.Signing.IDTokenAlg)
	if t.Features.OIDC && slices.Contains(tenants.SplitScope(client.Scope), tenants.ScopeOpenID) {
		algorithms = append(algorithms, idTokenAlg, cmp.Or(client.UserInfoAlg, idTokenAlg))
	}
	if t.Features.JARM && len(client.RedirectURIs) > 0 {
		algorithms = append(algorithms, cmp.Or(client.AuthorizationAlg, idTokenAlg))
	}
	for _, algorithm := range slices.Compact(algorithms) {
		if !vouchedAlgorithm(t, client, algorithm) {
			continue
		}
		if _, err := reg.Keyring.Ensure(ctx, t, algorithm); err != nil {
			return err
		}
	}
	return nil
}
