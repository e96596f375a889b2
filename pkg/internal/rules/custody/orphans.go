package custody

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys/vault"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// Strays are the keys on the mount for which this database has no use.
type Strays struct {
	// Orphans are of its own tenants, each of which has stored a later key.
	Orphans []vault.Item
	// Doubtful are too new for that: a copy of this database may use them, or be about to.
	Doubtful []vault.Item
	// Foreign are of tenants that it does not know, and may be another installation's.
	Foreign []vault.Item
}

// FindStrays compares the mount with the database. It is for keys that have no
// note: those of the first release, of a move that failed, and of a Vault that has been left.
func (k *Keeper) FindStrays(ctx context.Context, now time.Time) (found Strays, _ error) {
	// In this order: a key is noted before it is made, and loses its note as it gets its record.
	items, err := k.Transit.Inventory(ctx)
	if err != nil {
		return found, err
	}
	noted := map[vault.Item]bool{}
	err = k.DB.EachLooseKey(ctx, func(l store.LooseKey) error {
		noted[vault.Item{Tenant: l.Tenant, KeyID: l.KeyID}] = true
		return nil
	})
	if err != nil {
		return found, err
	}
	byTenant := map[tenants.ID][]vault.Item{}
	for _, item := range items {
		// All installations on a mount share the platform's key.
		if item.Tenant != store.PlatformID && !noted[item] {
			byTenant[item.Tenant] = append(byTenant[item.Tenant], item)
		}
	}
	state, err := k.State(ctx)
	if err != nil {
		return found, err
	}
	for _, tenant := range slices.Sorted(maps.Keys(byTenant)) {
		stored, err := k.DB.Tenant(tenant).SigningKeys(ctx)
		if err != nil {
			return found, err
		}
		if len(stored) == 0 {
			found.Foreign = append(found.Foreign, byTenant[tenant]...)
		} else if err := k.sortOut(ctx, &found, unused(byTenant[tenant], stored, state), lastSettled(stored, now)); err != nil {
			return found, err
		}
	}
	return found, nil
}

func unused(items []vault.Item, stored []*store.SigningKey, state State) []vault.Item {
	return slices.DeleteFunc(items, func(item vault.Item) bool {
		return state.NeedsVault() && (item.KeyID == "" || slices.ContainsFunc(stored, func(k *store.SigningKey) bool { return k.ID == item.KeyID }))
	})
}

// lastSettled returns when the newest key was made that is over an hour old. Whatever
// was made before that has long been stored, or never will be.
func lastSettled(stored []*store.SigningKey, now time.Time) (at time.Time) {
	for _, k := range stored {
		if k.CreatedAt.After(at) && now.Sub(k.CreatedAt) > time.Hour {
			at = k.CreatedAt
		}
	}
	return at
}

func (k *Keeper) sortOut(ctx context.Context, found *Strays, items []vault.Item, settled time.Time) error {
	for _, item := range items {
		switch made, err := k.Transit.MadeAt(ctx, item); {
		case err != nil:
			return err
		// Vault dates some keys to the second.
		case !made.IsZero() && made.Add(time.Second).Before(settled):
			found.Orphans = append(found.Orphans, item)
		default:
			found.Doubtful = append(found.Doubtful, item)
		}
	}
	return nil
}

// Remove destroys an orphan.
func (k *Keeper) Remove(ctx context.Context, item vault.Item) error {
	if item.KeyID != "" {
		return k.Transit.Destroy(ctx, keys.Key{Tenant: item.Tenant, ID: item.KeyID, Algorithm: keys.ES256})
	}
	// Should the secrets have gone back to Vault meanwhile, this key is in use again.
	if state, err := k.State(ctx); err != nil || state.NeedsVault() {
		return err
	}
	return k.Transit.DestroySealKey(ctx, item.Tenant)
}
