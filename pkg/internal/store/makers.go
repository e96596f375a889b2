package store

import (
	"context"
	"errors"
	"time"

	"gorm.io/gorm"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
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

// RevokeMadeBy deletes the keys and invitations that an account made, in every
// tenant, and ends its term as an operator.
func (t *Tenant) RevokeMadeBy(ctx context.Context, accountID string) error {
	if err := t.Platform().endTerm(ctx, accountID); err != nil {
		return err
	}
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

// KeyEndsWith reports whether one of the tenant's keys is another of them, or was
// made by it, directly or not.
func (t *Tenant) KeyEndsWith(ctx context.Context, id, other string) (bool, error) {
	for id != "" && id != other {
		key, err := t.APIKey(ctx, id, false)
		if err != nil {
			return false, Absent(err)
		}
		id = key.Maker.Key
	}
	return id != "", nil
}

// HandOverKeys passes the keys and initial access tokens that a key made to its
// own maker, and returns how many. The key was read in this transaction.
func (t *Tenant) HandOverKeys(ctx context.Context, from *APIKey) (int, error) {
	if from.Maker.Key != "" {
		// The lock keeps them from escaping a revocation of that key.
		if _, err := first[apiKeyRow](t.locking(t.everywhere(ctx, "api_keys").
			Where("tenant_id IN ? AND id = ?", []string{string(t.id), string(PlatformID)}, from.Maker.Key))); err != nil {
			return 0, err
		}
	}
	result := t.conn(ctx, t.db.writer).Exec("UPDATE api_keys SET maker_key = ? WHERE maker_key = ?", from.Maker.Key, from.ID)
	return int(result.RowsAffected), wrap(result.Error)
}

// Warrant ties what is kept in an entry, where no revocation finds it, to its maker.
type Warrant struct {
	Maker Maker
	// Home is where the maker holds its right: a tenant, or the platform.
	Home tenants.ID
	// Term names the stretch of time for which an account has held that right, so
	// that one which is lost and regained revives nothing.
	Term string
}

func termKey(accountID string) Key { return NewKey("term", accountID) }

func (t *Tenant) endTerm(ctx context.Context, accountID string) error {
	return Absent(t.remove(ctx, "entries", "id = ?", string(termKey(accountID))))
}

// NewWarrant returns a warrant that can stand until a time. It needs the
// transaction in which the maker's right was checked.
func (t *Tenant) NewWarrant(ctx context.Context, maker Maker, home tenants.ID, until time.Time) (Warrant, error) {
	w, at := Warrant{Maker: maker, Home: home}, &Tenant{db: t.db, id: home, tx: t.tx}
	if maker.Key != "" || maker.Account == "" {
		return w, nil
	}
	term, err := at.Entry(ctx, termKey(maker.Account))
	if errors.Is(err, ErrNotFound) {
		term = &Entry{Key: termKey(maker.Account), Value: []byte(secret.ID())}
	} else if err != nil {
		return w, err
	}
	if w.Term = string(term.Value); until.After(term.ExpiresAt) {
		term.ExpiresAt = until
	}
	return w, at.PutEntry(ctx, term)
}

// WarrantStands returns ErrNotFound if the maker has lost its right since.
func (t *Tenant) WarrantStands(ctx context.Context, w Warrant) error {
	switch {
	case w.Maker.Key != "": // which goes when its own maker's right does
		return t.KeyStands(ctx, w.Home, w.Maker.Key)
	case w.Maker.Account == "":
		return nil
	}
	term, err := (&Tenant{db: t.db, id: w.Home, tx: t.tx}).Entry(ctx, termKey(w.Maker.Account))
	if err == nil && string(term.Value) != w.Term {
		return ErrNotFound
	}
	return err
}
