package keyring

import (
	"context"
	"errors"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// looseFor is how long a key may wait for its record. It far outlasts any call that makes one.
const looseFor = 10 * time.Minute

// note records that a key is about to be made, so that it is found whatever happens next.
func (r *Keyring) note(ctx context.Context, tenant tenants.ID, id string) (*store.LooseKey, error) {
	if !r.Remote {
		return nil, nil
	}
	// Or every request during an outage would leave a note.
	if err := r.backend.Check(ctx); err != nil {
		return nil, err
	}
	loose := &store.LooseKey{Tenant: tenant, KeyID: id, DueAt: r.now().Add(looseFor).UnixMilli()}
	return loose, r.db.NoteLooseKey(ctx, *loose)
}

// discard destroys keys that were not stored. Their notes stay, in case this fails, or
// the back end has yet to finish making one.
func (r *Keyring) discard(ctx context.Context, tenant tenants.ID, made Set) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 2*time.Second)
	defer cancel()
	for _, k := range made {
		if k.Loose == nil {
			continue
		}
		// A commit can fail and still happen. After this it has, or never will.
		if _, err := r.db.DoomLooseKey(ctx, *k.Loose); err != nil {
			return
		}
		stored, err := Load(ctx, r.db.Tenant(tenant))
		if _, found := stored.find(k.ID); err == nil && !found {
			_ = r.backend.Destroy(ctx, handle(tenant, k.SigningKey))
		}
	}
}

// DestroyLoose destroys the keys that this installation set out to make, and has no
// use for. It goes by its own notes alone, so it cannot touch another's keys.
func (r *Keyring) DestroyLoose(ctx context.Context) error {
	if !r.Remote {
		return nil
	}
	var failure error
	err := r.db.EachLooseKey(ctx, func(l store.LooseKey) error {
		if !l.Due(r.now()) {
			return nil
		}
		if doomed, err := r.db.DoomLooseKey(ctx, l); !doomed {
			return err
		}
		var err error
		if l.KeyID == "" {
			err = r.backend.DestroySealKey(ctx, l.Tenant)
		} else {
			// Only the name counts, which is the same for every algorithm.
			err = r.backend.Destroy(ctx, keys.Key{Tenant: l.Tenant, ID: l.KeyID, Algorithm: keys.ES256})
		}
		if err == nil {
			return r.db.ForgetLooseKey(ctx, l)
		}
		failure = err // and on to the next
		return nil
	})
	return errors.Join(failure, err)
}
