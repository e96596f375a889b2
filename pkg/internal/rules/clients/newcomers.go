package clients

import (
	"context"
	"slices"

	"github.com/grantkeep/grantkeep/tenants"
)

// PrepareForNewcomers makes the key for ID tokens once clients may register themselves.
// PrepareKeys would be too late: such a client often reads the JWKS before it registers.
func (reg *Registry) PrepareForNewcomers(ctx context.Context, stored *tenants.Tenant) error {
	t := stored.InEffect()
	admits := t.Registration.Mode != tenants.RegistrationClosed || t.Features.ClientIDDocuments
	if !admits || !t.Features.OIDC || !slices.Contains(tenants.SplitScope(t.Registration.Scope), tenants.ScopeOpenID) {
		return nil
	}
	_, err := reg.Keyring.Ensure(ctx, stored, t.Signing.IDTokenAlg)
	return err
}
