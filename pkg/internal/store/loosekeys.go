package store

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/grantkeep/grantkeep/tenants"
)

const looseFacts = "loose-key"

// LooseKey is a note of a key that may be in the back end, and has no record. It
// belongs to the installation, since its tenant may be gone or may never exist.
type LooseKey struct {
	Tenant tenants.ID `json:"tenant"`
	// KeyID is empty for the key that seals the tenant's secrets.
	KeyID string `json:"key,omitempty"`
	// DueAt is in Unix milliseconds.
	DueAt int64 `json:"due_at"`
	// Doomed says that no record can be stored for it any more.
	Doomed bool `json:"doomed,omitempty"`
}

func (l LooseKey) name() string { return looseFacts + ":" + cmp.Or(l.KeyID, string(l.Tenant)) }

// Due reports whether the key is to be destroyed by now.
func (l LooseKey) Due(now time.Time) bool { return l.DueAt <= now.UnixMilli() }

// NoteLooseKey stores a note, unless the key has one.
func (db *DB) NoteLooseKey(ctx context.Context, l LooseKey) error {
	_, err := db.Establish(ctx, l.name(), toJSON(l))
	return err
}

// DoomLooseKey reports whether the key may be destroyed. Of this and the transaction that
// stores the key's record, only one can succeed, since both write the note.
func (db *DB) DoomLooseKey(ctx context.Context, l LooseKey) (bool, error) {
	if l.Doomed {
		return true, nil
	}
	doomed := l
	doomed.Doomed = true
	err := db.SwapFact(ctx, l.name(), toJSON(l), toJSON(doomed))
	if errors.Is(err, ErrStale) {
		return false, nil
	}
	return err == nil, err
}

// ForgetLooseKey drops the note of a key that is not in the back end.
func (db *DB) ForgetLooseKey(ctx context.Context, l LooseKey) error {
	return db.ForgetFact(ctx, l.name())
}

// EachLooseKey calls visit with every note.
func (db *DB) EachLooseKey(ctx context.Context, visit func(LooseKey) error) error {
	return db.eachFact(ctx, looseFacts, func(_ string, value []byte) error {
		var l LooseKey
		if err := fromJSON(value, &l); err != nil {
			return err
		}
		return visit(l)
	})
}

var errKeyDoomed = faultError{errors.New("the new key took so long to store that it has been given up")}

// tie takes the note of a key whose record this transaction stores.
func (t *Tenant) tie(ctx context.Context, l *LooseKey) error {
	if l == nil {
		return nil
	}
	return t.writeFact(ctx, errKeyDoomed, "DELETE FROM facts WHERE name = ? AND value = ?", l.name(), toJSON(*l))
}
