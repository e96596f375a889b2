package owner

import (
	"context"
	"errors"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/extension"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/trail"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// userFor returns the user behind a finished step. An external identity is
// linked by authenticator and external id alone, never by a matching name or
// address, and gets a user of its own at its first sign-in.
func (s *Service) userFor(ctx context.Context, t *directory.Tenant, authenticator string, step extension.Step) (*tenants.User, error) {
	if authenticator == tenants.LocalAuthenticator {
		return localUser(ctx, t.Data, step)
	}
	identity := step.Done
	user, err := t.Data.UserByIdentity(ctx, authenticator, identity.ExternalID)
	if errors.Is(err, store.ErrNotFound) {
		if user, err = createUser(ctx, t, authenticator, identity); errors.Is(err, store.ErrDuplicate) {
			return t.Data.UserByIdentity(ctx, authenticator, identity.ExternalID)
		}
		return user, err
	}
	if err != nil || user.Authenticator != authenticator {
		return user, err
	}
	return refreshUser(ctx, t, user, identity)
}

// withIdentity copies over what the authenticator says, where it is usable.
func withIdentity(d tenants.UserDetails, identity *extension.Identity) tenants.UserDetails {
	if tenants.CheckText("username", identity.Username, 1, 254) == nil {
		d.Username = identity.Username
	}
	if tenants.CheckText("name", identity.Name, 1, 200) == nil {
		d.Name = identity.Name
	}
	if tenants.CheckEmail("email", identity.Email) == nil {
		d.Email, d.EmailVerified = identity.Email, identity.EmailVerified
	}
	return d
}

func createUser(ctx context.Context, t *directory.Tenant, authenticator string, identity *extension.Identity) (*tenants.User, error) {
	user := &tenants.User{Authenticator: authenticator, UserDetails: withIdentity(tenants.UserDetails{}, identity)}
	return user, Enrol(ctx, t, user, &store.AuditEvent{Actor: "plugin:" + authenticator}, func(tx *store.Tenant) error {
		return tx.LinkIdentity(ctx, user.ID, authenticator, identity.ExternalID)
	})
}

// Enrol creates a user whom no administrator has asked for, and runs also in
// the same transaction. Past the tenant's quota it returns ErrRefused.
func Enrol(ctx context.Context, t *directory.Tenant, user *tenants.User, event *store.AuditEvent, also func(tx *store.Tenant) error) error {
	event.Action = "user.create"
	return t.Data.Change(ctx, event, func(tx *store.Tenant) error {
		if t.Quota.Users > 0 {
			n, err := tx.CountUsers(ctx)
			if err != nil {
				return err
			}
			if n >= t.Quota.Users {
				trail.Of(ctx).Because("the tenant has as many users as its quota allows")
				return ErrRefused
			}
		}
		if err := tx.CreateUser(ctx, user); err != nil {
			return err
		}
		event.Target = user.ID
		return also(tx)
	})
}

func refreshUser(ctx context.Context, t *directory.Tenant, user *tenants.User, identity *extension.Identity) (*tenants.User, error) {
	details := withIdentity(user.UserDetails, identity)
	if details == user.UserDetails {
		return user, nil
	}
	var changed tenants.User
	event := &store.AuditEvent{Actor: "plugin:" + user.Authenticator, Action: "user.sync", Target: user.ID}
	err := t.Data.Change(ctx, event, func(tx *store.Tenant) error {
		changed = *user
		changed.UserDetails = details
		return tx.UpdateUser(ctx, &changed, false)
	})
	if errors.Is(err, store.ErrStale) {
		return t.Data.User(ctx, user.ID)
	}
	return &changed, err
}
