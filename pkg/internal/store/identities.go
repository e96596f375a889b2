package store

import (
	"context"
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/tenants"
)

// UserByIdentity finds the user to whom an external identity is linked.
func (t *Tenant) UserByIdentity(ctx context.Context, authenticator, externalID string) (*tenants.User, error) {
	return first[userRow](t.read(ctx, "users").Select("users.*").
		Joins("JOIN identities i ON i.tenant_id = users.tenant_id AND i.user_id = users.id").
		Where("i.authenticator = ? AND i.external_hash = ?", authenticator, secret.Hash(externalID)))
}

// LinkIdentity returns ErrDuplicate if the identity is linked already.
func (t *Tenant) LinkIdentity(ctx context.Context, userID, authenticator, externalID string) error {
	return t.insert(ctx, "identities", columns{
		"authenticator": authenticator, "external_hash": secret.Hash(externalID), "external_id": externalID, "user_id": userID,
	})
}

// LinkedAuthenticators names the authenticators at which a user has an identity.
func (t *Tenant) LinkedAuthenticators(ctx context.Context, userID string) ([]string, error) {
	var names []string
	err := t.read(ctx, "identities").Where("user_id = ?", userID).Distinct().Pluck("authenticator", &names).Error
	return names, wrap(err)
}

// UnlinkIdentities removes a user's identities at an authenticator, and the groups
// that it reported. Call it in a Change.
func (t *Tenant) UnlinkIdentities(ctx context.Context, userID, authenticator string) error {
	if err := t.remove(ctx, "identities", "user_id = ? AND authenticator = ?", userID, authenticator); err != nil {
		return err
	}
	p, err := t.People().Get(ctx, userID)
	if err != nil {
		return err
	}
	p.Listed = slices.DeleteFunc(p.Listed, func(group string) bool {
		return strings.HasPrefix(group, authenticator+"/") || strings.HasPrefix(group, authenticator+":")
	})
	return t.People().Put(ctx, p)
}

// HomeIdentity returns who a user is at the authenticator that created the user, or
// ErrNotFound for a local one.
func (t *Tenant) HomeIdentity(ctx context.Context, userID string) (*Login, error) {
	var row struct{ Authenticator, ExternalID string }
	err := t.read(ctx, "identities").Select("identities.authenticator", "identities.external_id").
		Joins("JOIN users u ON u.tenant_id = identities.tenant_id AND u.id = identities.user_id AND u.authenticator = identities.authenticator").
		Where("identities.user_id = ?", userID).Take(&row).Error
	return &Login{Authenticator: row.Authenticator, ExternalID: row.ExternalID}, wrap(err)
}
