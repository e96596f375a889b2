package store

import (
	"context"

	"gorm.io/gorm"

	"github.com/grantkeep/grantkeep/tenants"
)

// Maker is where the authority of a key or an invitation comes from. It ends
// with either part, and either may be empty.
type Maker struct {
	// Account is the one that it goes back to, directly or through keys.
	Account string
	// Key is the API key that made it: the same tenant's, or the operator's.
	Key string
}

// everywhere starts a query across tenants, which an operator's key and an account reach.
func (t *Tenant) everywhere(ctx context.Context, table string) *gorm.DB {
	return t.conn(ctx, t.db.writer).Table(table)
}

// revokeKeys deletes the keys that a query finds, with all that they made at any
// depth, and returns how many keys that was. It needs a transaction.
func (t *Tenant) revokeKeys(ctx context.Context, q *gorm.DB) (revoked int, err error) {
	var doomed []*APIKey
	if doomed, err = all[apiKeyRow](q); err != nil {
		return 0, err
	}
	for ; revoked < len(doomed); revoked++ {
		key := doomed[revoked]
		// First, since it waits for a request in which the key is making something.
		if err := Absent((&Tenant{db: t.db, id: key.TenantID, tx: t.tx}).remove(ctx, "api_keys", "id = ?", key.ID)); err != nil {
			return 0, err
		}
		if err := t.revokeInvitations(ctx, "maker_key", key.ID); err != nil {
			return 0, err
		}
		made, err := all[apiKeyRow](t.everywhere(ctx, "api_keys").Where("maker_key = ?", key.ID))
		if err != nil {
			return 0, err
		}
		doomed = append(doomed, made...)
	}
	return revoked, nil
}

func (t *Tenant) revokeInvitations(ctx context.Context, column, maker string) error {
	return wrap(t.conn(ctx, t.db.writer).Exec("DELETE FROM invitations WHERE "+column+" = ?", maker).Error)
}

// RevokeMadeBy deletes the keys and invitations that an account made, in every tenant.
func (t *Tenant) RevokeMadeBy(ctx context.Context, accountID string) error {
	if _, err := t.revokeKeys(ctx, t.everywhere(ctx, "api_keys").Where("maker = ?", accountID)); err != nil {
		return err
	}
	return t.revokeInvitations(ctx, "maker", accountID)
}

// KeyStands returns ErrNotFound if an API key, of whichever tenant, has been revoked.
func (t *Tenant) KeyStands(ctx context.Context, home tenants.ID, id string) error {
	_, err := (&Tenant{db: t.db, id: home, tx: t.tx}).APIKey(ctx, id, false)
	return err
}

// KeyEndsWith reports whether one of the tenant's keys was made by another of
// them, directly or not.
func (t *Tenant) KeyEndsWith(ctx context.Context, id, other string) (bool, error) {
	for id != "" {
		key, err := t.APIKey(ctx, id, false)
		if err != nil {
			return false, Absent(err)
		}
		if id = key.Maker.Key; id == other {
			return true, nil
		}
	}
	return false, nil
}
