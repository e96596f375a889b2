package store

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/tenants"
)

type userRow struct {
	ID, Authenticator, PasswordHash string
	Detail                          []byte
	Epoch, Version                  int64
	CreatedAt, UpdatedAt            int64
}

type userDetail struct {
	tenants.UserDetails
	EmailEpoch int64 `json:"email_epoch,omitempty"`
}

func (r userRow) decode() (*tenants.User, error) {
	var d userDetail
	err := fromJSON(r.Detail, &d)
	return &tenants.User{
		UserDetails: d.UserDetails, EmailEpoch: d.EmailEpoch,
		ID: r.ID, Authenticator: r.Authenticator, PasswordHash: r.PasswordHash, Epoch: r.Epoch, Version: r.Version,
		CreatedAt: fromMillis(r.CreatedAt), UpdatedAt: fromMillis(r.UpdatedAt),
	}, err
}

func userColumns(u *tenants.User) (columns, error) {
	var key string
	if u.Authenticator == tenants.LocalAuthenticator {
		var err error
		if key, err = tenants.UsernameKey(u.Username); err != nil {
			return nil, err
		}
	}
	search := searchText(u.ID, u.Username, u.Name, u.Email)
	return keysOf(u.Authenticator, search).addTo(columns{
		"id": u.ID, "username_key": nullString(key), "email_key": nullString(strings.ToLower(u.Email)),
		"authenticator": u.Authenticator, "search": search,
		"detail": toJSON(userDetail{u.UserDetails, u.EmailEpoch}), "password_hash": u.PasswordHash, "epoch": u.Epoch, "version": u.Version,
		"created_at": u.CreatedAt.UnixMilli(), "updated_at": u.UpdatedAt.UnixMilli(),
	}), nil
}

// User finds a user by id.
func (t *Tenant) User(ctx context.Context, id string) (*tenants.User, error) {
	return first[userRow](t.read(ctx, "users").Where("id = ?", id))
}

// UserByUsername finds a local user, however the name is cased or composed.
func (t *Tenant) UserByUsername(ctx context.Context, username string) (*tenants.User, error) {
	key, err := tenants.UsernameKey(username)
	if err != nil {
		return nil, ErrNotFound
	}
	return first[userRow](t.read(ctx, "users").Where("username_key = ?", key))
}

// UsersByEmail returns some of the local users who have an address, as EmailKey
// compares it. The column is folded further than that.
func (t *Tenant) UsersByEmail(ctx context.Context, email string) ([]*tenants.User, error) {
	users, err := all[userRow](t.readBy(ctx, "users", "users_address").Where("email_key = ? AND authenticator = ?", strings.ToLower(email), tenants.LocalAuthenticator).
		Order("id").Limit(MaxUsersByEmail))
	return slices.DeleteFunc(users, func(u *tenants.User) bool { return EmailKey(u.Email) != EmailKey(email) }), err
}

// MaxUsersByEmail is the most that UsersByEmail returns.
const MaxUsersByEmail = 5

// Users lists users, oldest first.
func (t *Tenant) Users(ctx context.Context, query Query) (Page[tenants.User], error) {
	return page[userRow](t.read(ctx, "users"), query,
		order[tenants.User]{column: "id", key: func(u *tenants.User) string { return u.ID }})
}

// CountUsers returns how many users the tenant has.
func (t *Tenant) CountUsers(ctx context.Context) (int, error) { return count(t.read(ctx, "users")) }

func (t *Tenant) newUserColumns(u *tenants.User) (columns, error) {
	now := fromMillis(t.nowMillis())
	u.ID, u.Epoch, u.Version, u.CreatedAt, u.UpdatedAt = tenants.UserIDPrefix+secret.ID(), 1, 1, now, now
	return userColumns(u)
}

// CreateUser gives the user an id. It returns ErrDuplicate if the username is taken.
func (t *Tenant) CreateUser(ctx context.Context, u *tenants.User) error {
	values, err := t.newUserColumns(u)
	if err != nil {
		return err
	}
	return t.insert(ctx, "users", values)
}

// UpdateUser stores a user that was read with User. If the user is disabled or
// signOut is set, the user's sessions and grants end.
func (t *Tenant) UpdateUser(ctx context.Context, u *tenants.User, signOut bool) error {
	next := *u
	next.Version++
	next.UpdatedAt = fromMillis(t.nowMillis())
	signOut = signOut || u.Disabled
	if signOut {
		next.Epoch++
	}
	err := t.Transaction(ctx, func(tx *Tenant) error {
		stored, err := tx.User(ctx, u.ID)
		if err != nil {
			return cmp.Or(Absent(err), ErrStale)
		}
		if next.EmailEpoch = stored.EmailEpoch; stored.Email != next.Email {
			next.EmailEpoch++
		}
		values, err := userColumns(&next)
		if err != nil {
			return err
		}
		if err := tx.update(ctx, "users", values, "id = ? AND version = ?", u.ID, u.Version); err != nil || !signOut {
			return err
		}
		return tx.signOut(ctx, u.ID)
	})
	if err == nil {
		restoreOnRetry(t, u)
		*u = next
	}
	return err
}

// DeleteUser deletes a user and all that belongs to the user.
func (t *Tenant) DeleteUser(ctx context.Context, id string) error {
	return t.Transaction(ctx, func(tx *Tenant) error {
		if err := tx.remove(ctx, "users", "id = ?", id); err != nil {
			return err
		}
		if err := tx.removeFrom(ctx, []string{"identities", "consents", "factors"}, "user_id = ?", id); err != nil {
			return err
		}
		return tx.signOut(ctx, id)
	})
}

// signOut clears away sessions and grants that the user's epoch has already killed.
func (t *Tenant) signOut(ctx context.Context, userID string) error {
	if err := t.removeFrom(ctx, []string{"sessions", "grants"}, "user_id = ?", userID); err != nil {
		return err
	}
	return t.releaseLogoutNotices(ctx, "user_id", userID)
}
