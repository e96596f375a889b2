package store

import (
	"context"
	"slices"
	"time"

	"gorm.io/gorm"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/tenants"
)

// TakenUsernames returns those of some tenants.UsernameKey values that users have.
func (t *Tenant) TakenUsernames(ctx context.Context, keys []string) (taken []string, _ error) {
	err := t.read(ctx, "users").Where("username_key IN ?", keys).Pluck("username_key", &taken).Error
	return taken, wrap(err)
}

// CreateUsers is CreateUser and People.Put for many. Call it in a transaction.
func (t *Tenant) CreateUsers(ctx context.Context, users []*Person) error {
	// SQLite binds a statement's values in quadratic time.
	for some := range slices.Chunk(users, 25) {
		rows := make([]columns, len(some))
		for i, u := range some {
			var err error
			if rows[i], err = t.newUserColumns(u.User); err != nil {
				return err
			}
			rows[i]["tenant_id"] = string(t.id)
			rows[i]["memberships"], rows[i]["attributes"] = membershipText(u.Given...), append([]byte{}, u.Attributes...)
		}
		if _, err := t.write(ctx, "users", func(q *gorm.DB) *gorm.DB {
			return q.Session(&gorm.Session{NewDB: true}).Table("users").Create(rows)
		}); err != nil {
			return err
		}
	}
	return nil
}

// UpgradePasswordHash replaces a user's hash with another of the same password,
// unless the password has been changed since the user was read.
func (t *Tenant) UpgradePasswordHash(ctx context.Context, u *tenants.User, hash string) error {
	return t.updateAny(ctx, "users", columns{"password_hash": hash}, "id = ? AND password_hash = ?", u.ID, u.PasswordHash)
}

var importedCostKey = NewKey("imported-cost")

// ImportedCost returns the cost of all the password hashes ever imported.
func (t *Tenant) ImportedCost(ctx context.Context) (cost secret.Cost, _ error) {
	entry, err := t.Entry(ctx, importedCostKey)
	if err != nil {
		return cost, Absent(err)
	}
	err = entry.Decode(&cost)
	return cost, err
}

// RaiseImportedCost adds to ImportedCost. Call it in a Change.
func (t *Tenant) RaiseImportedCost(ctx context.Context, cost secret.Cost) error {
	old, err := t.ImportedCost(ctx)
	if err != nil || old.Max(cost) == old {
		return err
	}
	return t.PutEntry(ctx, NewEntry(importedCostKey, old.Max(cost), time.Date(9999, 1, 1, 0, 0, 0, 0, time.UTC)))
}
