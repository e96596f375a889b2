package keyring

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

const (
	// JWKSMaxAge is how long others may cache a JWKS.
	JWKSMaxAge = 5 * time.Minute
	// DefaultLead is how long a key is published before it signs.
	DefaultLead = 2 * JWKSMaxAge
	// afterlife is how long a key stays published after it last signed.
	afterlife = tenants.MaxTokenLifetime + 5*time.Minute
	maxKeys   = 24
)

// ErrTooManyKeys refuses a rotation until earlier keys have retired.
var ErrTooManyKeys = errors.New("too many keys are still published")

// Rotation says how to replace keys.
type Rotation struct {
	Algorithms []string
	// Lead is the time between publishing the new keys and signing with them.
	Lead time.Duration
	// Emergency withdraws the old keys at once, and with them their tokens.
	Emergency bool
	// Shelved makes an emergency withdraw the keys of retired algorithms too.
	Shelved bool
	// replaces, if set, is the key that must still be due for this to go ahead.
	replaces string
}

var errNotDue = errors.New("the key has been replaced already")

func (s Set) find(id string) (Key, bool) {
	if i := slices.IndexFunc(s, func(k Key) bool { return k.ID == id }); i >= 0 {
		return s[i], true
	}
	return Key{}, false
}

// Rotate replaces the tenant's keys of the given algorithms.
func (r *Keyring) Rotate(ctx context.Context, tenant *tenants.Tenant, how Rotation, event *store.AuditEvent) error {
	return r.WithNewKeys(ctx, tenant, how.Algorithms, func(made Set) error {
		return r.db.Tenant(tenant.ID).Change(ctx, event, func(tx *store.Tenant) error {
			old, err := Load(ctx, tx)
			if err != nil {
				return err
			}
			if k, ok := old.find(how.replaces); how.replaces != "" && (!ok || !k.RetiresAt.IsZero()) {
				return errNotDue
			}
			if !how.Emergency && len(old.JWKS(r.now()).Keys)+len(made) > maxKeys {
				return ErrTooManyKeys
			}
			for _, k := range how.schedule(old, made, r.now()) {
				if err := tx.PutSigningKey(ctx, k.SigningKey); err != nil {
					return err
				}
			}
			return nil
		})
	})
}

// schedule sets the times of the old and new keys, and returns those to store.
func (how Rotation) schedule(old, made Set, now time.Time) Set {
	retires := now.Add(-clockSkew)
	if !how.Emergency {
		for _, k := range made {
			k.ActivatesAt = now.Add(how.Lead)
		}
		retires = now.Add(how.Lead + afterlife)
	}
	changed := slices.Clone(made)
	for _, k := range old {
		affected := slices.Contains(how.Algorithms, k.Algorithm) || (how.Shelved && k.Shelved())
		if affected && (k.RetiresAt.IsZero() || how.Emergency) {
			k.RetiresAt, k.DueAt = retires, retires
			changed = append(changed, k)
		}
	}
	return changed
}

// Retire shelves the keys of an algorithm, and gives them no successor. In an
// emergency they leave the JWKS at once. It returns store.ErrNotFound if none is
// published. Call it in a Change.
func (r *Keyring) Retire(ctx context.Context, tx *store.Tenant, algorithm string, emergency bool) error {
	set, err := Load(ctx, tx)
	if err != nil {
		return err
	}
	now := r.now()
	retires := now.Add(afterlife)
	if emergency {
		retires = now.Add(-clockSkew)
	} else if len(set.JWKS(now).Keys) >= maxKeys {
		return ErrTooManyKeys // or retiring and asking again would publish keys without end
	}
	set = slices.DeleteFunc(set, func(k Key) bool { return k.Algorithm != algorithm || k.Retired(now) })
	if len(set) == 0 {
		return store.ErrNotFound
	}
	for _, k := range set {
		if k.RetiresAt.IsZero() || k.RetiresAt.After(retires) {
			k.RetiresAt, k.DueAt = retires, retires
		}
		k.ActivatesAt = k.RetiresAt
		if err := tx.PutSigningKey(ctx, k.SigningKey); err != nil {
			return err
		}
	}
	return nil
}

func rotationDue(tenant *tenants.Tenant, k *store.SigningKey) time.Time {
	if tenant.Signing.RotationDays == 0 {
		return time.Time{}
	}
	return k.CreatedAt.AddDate(0, 0, tenant.Signing.RotationDays)
}

// Reschedule applies the tenant's rotation period to its current keys.
func Reschedule(ctx context.Context, tx *store.Tenant, tenant *tenants.Tenant) error {
	stored, err := tx.SigningKeys(ctx)
	if err != nil {
		return err
	}
	for _, k := range stored {
		if due := rotationDue(tenant, k); k.RetiresAt.IsZero() && !due.Equal(k.DueAt) {
			k.DueAt = due
			if err := tx.PutSigningKey(ctx, k); err != nil {
				return err
			}
		}
	}
	return nil
}

// RunSchedule replaces the keys that are old enough, and destroys the retired.
func (r *Keyring) RunSchedule(ctx context.Context) error {
	due, err := r.db.DueSigningKeys(ctx)
	errs := []error{err}
	for _, ref := range due {
		if err := store.Absent(r.runDue(ctx, ref)); err != nil && !errors.Is(err, errNotDue) {
			errs = append(errs, err)
		}
		if ctx.Err() != nil {
			break
		}
	}
	return errors.Join(errs...)
}

func (r *Keyring) runDue(ctx context.Context, ref store.Ref) error {
	data := r.db.Tenant(ref.TenantID)
	tenant, err := data.Get(ctx)
	if err != nil {
		return err
	}
	set, err := Load(ctx, data)
	if err != nil {
		return err
	}
	key, ok := set.find(ref.ID)
	event := &store.AuditEvent{Actor: store.SystemActor, Action: "key.rotate", Target: ref.ID}
	switch {
	case !ok || key.DueAt.IsZero() || key.DueAt.After(r.now()):
		return errNotDue
	case key.RetiresAt.IsZero():
		return r.Rotate(ctx, tenant, Rotation{Algorithms: []string{key.Algorithm}, Lead: DefaultLead, replaces: key.ID}, event)
	}
	if err := r.backend.Destroy(ctx, handle(tenant.ID, key.SigningKey)); err != nil {
		return err
	}
	event.Action = "key.destroy"
	return data.Change(ctx, event, func(tx *store.Tenant) error { return tx.DeleteSigningKey(ctx, key.ID) })
}
