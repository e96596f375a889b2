package owner

import (
	"context"
	"slices"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// Offers reports whether the tenant has a kind of second factor turned on.
func Offers(t *directory.Tenant, kind string) bool {
	on := (kind == store.FactorPasskey && t.SignIn.Passkeys) || (kind == store.FactorTOTP && t.SignIn.TOTP)
	return on && t.SignIn.SecondFactor != tenants.SecondFactorOff
}

// Protected reports whether any of a user's factors is of a kind that is on.
func Protected(t *directory.Tenant, factors []*store.Factor) bool {
	return slices.ContainsFunc(factors, func(f *store.Factor) bool { return Offers(t, f.Kind) })
}

// LacksRequiredFactor reports whether the tenant requires more than a login has.
func LacksRequiredFactor(t *directory.Tenant, login store.Login) bool {
	return t.SignIn.SecondFactor == tenants.SecondFactorRequired && !login.MultiFactor()
}

// NeedsSecondFactor reports whether a sign-in is incomplete: it has one factor,
// and the tenant requires two or the user has set up another.
func NeedsSecondFactor(ctx context.Context, t *directory.Tenant, who *Owner) (bool, error) {
	switch {
	case who.Login.MultiFactor() || t.SignIn.SecondFactor == tenants.SecondFactorOff:
		return false, nil
	case t.SignIn.SecondFactor == tenants.SecondFactorRequired:
		return true, nil
	}
	factors, err := t.Data.Factors(ctx, who.User.ID)
	return err != nil || Protected(t, factors), err
}
