package keyring

import (
	"context"
	"slices"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// LeftBehind is the Ref of a key that is published, but that no back end signs with any more.
const LeftBehind = "left behind"

// Handover moves a tenant's signing to the back end in which the Keyring now makes keys.
type Handover struct {
	// Holds reports whether a key is in that back end.
	Holds func(*store.SigningKey) bool
	// Lead is how long the new keys are published before they sign.
	Lead time.Duration
}

// HandOver gives the keys of another back end successors, and leaves behind those that
// will not sign again. If some still may, it returns when it should be called again.
func (r *Keyring) HandOver(ctx context.Context, tenant *tenants.Tenant, h Handover) (made int, again time.Time, err error) {
	data := r.db.Tenant(tenant.ID)
	set, err := Load(ctx, data)
	if err != nil {
		return 0, again, err
	}
	var algorithms []string
	for i, k := range set {
		if ends, known := h.end(set, i); h.foreign(k) && (!known || ends.After(h.activation(r.now()))) && !k.Retired(r.now()) {
			algorithms = append(algorithms, k.Algorithm)
		}
	}
	if algorithms = slices.Compact(slices.Sorted(slices.Values(algorithms))); len(algorithms) > 0 {
		if err := r.succeed(ctx, tenant, algorithms, h); err != nil {
			return 0, again, store.Absent(err)
		}
		if set, err = Load(ctx, data); err != nil {
			return 0, again, err
		}
	}
	for i, k := range set {
		if !h.foreign(k) {
			continue
		}
		ends, known := h.end(set, i)
		if safe := ends.Add(clockSkew); k.Retired(r.now()) || known && !r.now().Before(safe) {
			if err := data.ReplaceRef(ctx, k.SigningKey, []byte(LeftBehind)); err != nil {
				return 0, again, err
			}
		} else if !known {
			again = slices.MaxFunc([]time.Time{again, r.now()}, time.Time.Compare) // it has just been stored
		} else if safe.After(again) {
			again = safe
		}
	}
	return len(algorithms), again, nil
}

func (h Handover) foreign(k Key) bool { return string(k.Ref) != LeftBehind && !h.Holds(k.SigningKey) }

func (h Handover) activation(now time.Time) time.Time {
	if h.Lead == 0 {
		return now.Add(-clockSkew)
	}
	return now.Add(h.Lead)
}

// end returns when a key stops signing: when a newer one of the new back end begins.
func (h Handover) end(set Set, i int) (at time.Time, known bool) {
	if set[i].Shelved() {
		return at, true
	}
	for _, k := range set[i+1:] {
		if k.Algorithm == set[i].Algorithm && !k.Shelved() && h.Holds(k.SigningKey) && (!known || k.ActivatesAt.Before(at)) {
			at, known = k.ActivatesAt, true
		}
	}
	return at, known
}

func (r *Keyring) succeed(ctx context.Context, tenant *tenants.Tenant, algorithms []string, h Handover) error {
	event := &store.AuditEvent{Actor: store.SystemActor, Action: "key.rotate", Target: tenant.Slug, Detail: map[string]string{"reason": "move"}}
	return r.WithNewKeys(ctx, tenant, algorithms, func(made Set) error {
		return r.db.Tenant(tenant.ID).Change(ctx, event, func(tx *store.Tenant) error {
			old, err := Load(ctx, tx)
			if err != nil {
				return err
			}
			now := r.now()
			changed := Rotation{Algorithms: algorithms, Lead: h.Lead}.schedule(old, made, now)
			for _, k := range made {
				k.ActivatesAt = h.activation(now)
			}
			for _, k := range changed {
				if err := tx.PutSigningKey(ctx, k.SigningKey); err != nil {
					return err
				}
			}
			return nil
		})
	})
}
