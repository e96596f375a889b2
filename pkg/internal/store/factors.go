package store

import (
	"context"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
)

// The kinds of second factor.
const (
	FactorPasskey  = "passkey"
	FactorTOTP     = "totp"
	FactorRecovery = "recovery"
)

// Factor is one of a user's second factors.
type Factor struct {
	ID     string `json:"id"`
	UserID string `json:"-"`
	Kind   string `json:"kind"`
	Name   string `json:"name"`
	// Secret is a passkey's credential record, a TOTP seed sealed by the key
	// back end, or the hashes of the unused recovery codes.
	Secret []byte `json:"-"`
	// Counter is the last TOTP period that was used.
	Counter   int64     `json:"-"`
	Revision  int64     `json:"-"`
	CreatedAt time.Time `json:"created_at"`
	UsedAt    time.Time `json:"used_at,omitzero"`
}

type factorRow struct {
	ID, UserID, Kind, Name       string
	Secret                       []byte
	Counter, Revision, CreatedAt int64
	UsedAt                       *int64
}

func (r factorRow) decode() (*Factor, error) {
	return &Factor{
		ID: r.ID, UserID: r.UserID, Kind: r.Kind, Name: r.Name, Secret: r.Secret, Counter: r.Counter, Revision: r.Revision,
		CreatedAt: fromMillis(r.CreatedAt), UsedAt: fromNullMillis(r.UsedAt),
	}, nil
}

// Factors returns a user's factors, oldest first.
func (t *Tenant) Factors(ctx context.Context, userID string) ([]*Factor, error) {
	return all[factorRow](t.read(ctx, "factors").Where("user_id = ?", userID).Order("id"))
}

// WithSecondFactor says which of some holders have a factor besides recovery codes.
func (t *Tenant) WithSecondFactor(ctx context.Context, holders ...string) (map[string]bool, error) {
	var ids []string
	err := t.read(ctx, "factors").Where("user_id IN ? AND kind <> ?", holders, FactorRecovery).Pluck("user_id", &ids).Error
	found := map[string]bool{}
	for _, id := range ids {
		found[id] = true
	}
	return found, wrap(err)
}

// CreateFactor gives the factor an id, and stores it.
func (t *Tenant) CreateFactor(ctx context.Context, f *Factor) error {
	f.ID, f.CreatedAt = secret.ID(), fromMillis(t.nowMillis())
	return t.insert(ctx, "factors", columns{
		"user_id": f.UserID, "id": f.ID, "kind": f.Kind, "name": f.Name, "secret": f.Secret,
		"counter": f.Counter, "revision": f.Revision, "created_at": f.CreatedAt.UnixMilli(),
	})
}

// UseFactor stores the secret and counter of a factor that has just been used.
// Of all who read the same revision, one succeeds and the others get ErrStale.
func (t *Tenant) UseFactor(ctx context.Context, f *Factor) error {
	return t.update(ctx, "factors", columns{"secret": f.Secret, "counter": f.Counter, "revision": f.Revision + 1, "used_at": t.nowMillis()},
		"user_id = ? AND id = ? AND revision = ?", f.UserID, f.ID, f.Revision)
}

// DeleteFactor deletes one of a user's factors.
func (t *Tenant) DeleteFactor(ctx context.Context, userID, id string) error {
	return t.remove(ctx, "factors", "user_id = ? AND id = ?", userID, id)
}

// DeleteFactors deletes all of a user's factors.
func (t *Tenant) DeleteFactors(ctx context.Context, userID string) error {
	return Absent(t.remove(ctx, "factors", "user_id = ?", userID))
}
