package store

import (
	"context"
	"errors"
	"math/rand/v2"
	"strconv"
	"strings"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
)

// Key names an entry or a throttle. It is a hash, so a secret can be part of it.
type Key string

// NewKey returns the key for a kind of thing and the values that identify one.
func NewKey(kind string, parts ...string) Key {
	var b strings.Builder
	b.WriteString(kind)
	for _, part := range parts {
		b.WriteString("\x00" + strconv.Itoa(len(part)) + ":")
		b.WriteString(part)
	}
	return Key(secret.Hash(b.String()))
}

// Entry is a short-lived value: a sign-in in progress, an opaque token, a
// record against replay, a plugin's data.
type Entry struct {
	Key       Key
	Value     []byte
	ExpiresAt time.Time
	// revision is random, so that a key that was freed and taken again differs.
	revision int64
}

// NewEntry returns an entry whose value is v in JSON.
func NewEntry(key Key, v any, expiresAt time.Time) *Entry {
	return &Entry{Key: key, Value: toJSON(v), ExpiresAt: expiresAt}
}

// Decode reads the value of an entry that NewEntry made.
func (e *Entry) Decode(v any) error { return fromJSON(e.Value, v) }

// Encode replaces the value with v in JSON.
func (e *Entry) Encode(v any) { e.Value = toJSON(v) }

type entryRow struct {
	ID                  string
	Value               []byte
	Revision, ExpiresAt int64
}

const entryColumns = "id, value, revision, expires_at"

func (r *entryRow) fields() []any { return []any{&r.ID, &r.Value, &r.Revision, &r.ExpiresAt} }

func (r entryRow) decode() (*Entry, error) {
	return &Entry{Key: Key(r.ID), Value: r.Value, ExpiresAt: fromMillis(r.ExpiresAt), revision: r.Revision}, nil
}

// written returns the columns of the entry's next revision, and a function
// that records a successful write.
func (e *Entry) written(t *Tenant) (columns, func(error) error) {
	revision := rand.Int64()
	// A nil value would be NULL.
	values := columns{"value": append([]byte{}, e.Value...), "revision": revision, "expires_at": e.ExpiresAt.UnixMilli()}
	return values, func(err error) error {
		if err == nil {
			restoreOnRetry(t, &e.revision)
			e.revision = revision
		}
		return err
	}
}

// Entry finds an entry that has not expired.
func (t *Tenant) Entry(ctx context.Context, key Key) (*Entry, error) {
	return readShared(ctx, t, t.db.shared.entries, string(key), "")
}

// PutEntry stores an entry in place of any other with its key.
func (t *Tenant) PutEntry(ctx context.Context, e *Entry) error {
	values, done := e.written(t)
	return done(t.upsert(ctx, "entries", columns{"id": string(e.Key)}, values, values))
}

// AddEntry stores an entry, or returns ErrDuplicate if a living one has its key.
func (t *Tenant) AddEntry(ctx context.Context, e *Entry) error {
	values, done := e.written(t)
	values["id"] = string(e.Key)
	err := t.insert(ctx, "entries", values)
	if errors.Is(err, ErrDuplicate) {
		err = t.update(ctx, "entries", values, "id = ? AND expires_at <= ?", string(e.Key), t.nowMillis())
	}
	if errors.Is(err, ErrStale) {
		return ErrDuplicate
	}
	return done(err)
}

// ReplaceEntry stores an entry that was read with Entry, or returns ErrStale.
func (t *Tenant) ReplaceEntry(ctx context.Context, e *Entry) error {
	values, done := e.written(t)
	return done(t.update(ctx, "entries", values, "id = ? AND revision = ?", string(e.Key), e.revision))
}

// ConsumeEntry deletes an entry that was read with Entry. Of all who read it,
// one succeeds and the others get ErrStale.
func (t *Tenant) ConsumeEntry(ctx context.Context, e *Entry) error {
	err := t.remove(ctx, "entries", "id = ? AND revision = ?", string(e.Key), e.revision)
	if errors.Is(err, ErrNotFound) {
		return ErrStale
	}
	return err
}

// TakeEntry reads and deletes an entry. Of concurrent calls, one finds it.
func (t *Tenant) TakeEntry(ctx context.Context, key Key) (*Entry, error) {
	for {
		e, err := t.Entry(ctx, key)
		if err != nil {
			return nil, err
		}
		if err := t.ConsumeEntry(ctx, e); !errors.Is(err, ErrStale) {
			return e, err
		}
	}
}
