package store

import (
	"context"
	"time"
)

// SigningKey is the record of one signing key.
type SigningKey struct {
	ID        string
	Algorithm string
	// Ref is the key back end's handle.
	Ref []byte
	// PublicKey is in PKIX DER form.
	PublicKey   []byte
	CreatedAt   time.Time
	ActivatesAt time.Time
	// RetiresAt is zero until the key has a successor.
	RetiresAt time.Time
	// DueAt is when the key is to be replaced or destroyed; zero is never.
	DueAt time.Time
	// Loose is the note, if any, of a key that has yet to be stored.
	Loose *LooseKey
}

type signingKeyRow struct {
	ID, Algorithm          string
	Ref, PublicKey         []byte
	CreatedAt, ActivatesAt int64
	RetiresAt, DueAt       *int64
}

func (r signingKeyRow) decode() (*SigningKey, error) {
	return &SigningKey{
		ID: r.ID, Algorithm: r.Algorithm, Ref: r.Ref, PublicKey: r.PublicKey,
		CreatedAt: fromMillis(r.CreatedAt), ActivatesAt: fromMillis(r.ActivatesAt),
		RetiresAt: fromNullMillis(r.RetiresAt), DueAt: fromNullMillis(r.DueAt),
	}, nil
}

// SigningKeys returns all of the tenant's keys, oldest first.
func (t *Tenant) SigningKeys(ctx context.Context) ([]*SigningKey, error) {
	return all[signingKeyRow](t.read(ctx, "signing_keys").Order("id"))
}

// PutSigningKey stores a new key, or the new schedule of a stored one.
func (t *Tenant) PutSigningKey(ctx context.Context, k *SigningKey) error {
	return t.configure(ctx, func(tx *Tenant) error {
		if err := tx.tie(ctx, k.Loose); err != nil {
			return err
		}
		schedule := columns{"activates_at": k.ActivatesAt.UnixMilli(), "retires_at": nullMillis(k.RetiresAt), "due_at": nullMillis(k.DueAt)}
		return tx.upsert(ctx, "signing_keys", columns{"id": k.ID}, columns{
			"algorithm": k.Algorithm, "ref": k.Ref, "public_key": k.PublicKey,
			"created_at": k.CreatedAt.UnixMilli(), "activates_at": schedule["activates_at"],
			"retires_at": schedule["retires_at"], "due_at": schedule["due_at"],
		}, schedule)
	})
}

// DeleteSigningKey forgets a key that the back end has destroyed.
func (t *Tenant) DeleteSigningKey(ctx context.Context, id string) error {
	return t.configure(ctx, func(tx *Tenant) error { return tx.remove(ctx, "signing_keys", "id = ?", id) })
}

// DueSigningKeys returns some of the keys whose DueAt has passed.
func (db *DB) DueSigningKeys(ctx context.Context) ([]Ref, error) {
	return db.due(ctx, "signing_keys", "due_at")
}
