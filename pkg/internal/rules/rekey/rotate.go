package rekey

import (
	"context"
	"errors"
	"sync"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys/vault"
	"github.com/grantkeep/grantkeep/tenants"
)

// RotateInVault gives each Vault key that seals a new version, and seals everything
// again by that. Each run makes another.
func (j *Job) RotateInVault(ctx context.Context) (Totals, error) {
	state, err := j.Keeper.State(ctx)
	switch {
	case err != nil:
		return Totals{}, err
	case state.Former != "":
		return Totals{}, errors.New("a change of the key back end is under way; finish it first")
	case !state.Current.InVault():
		return Totals{}, errors.New("this database's keys are local; to rotate the master key, give --previous-master-key")
	}
	total, err := j.converge(ctx, (&rotation{transit: j.Keeper.Transit}).step)
	if err != nil {
		return total, err
	}
	return total, j.audit(ctx, state.Current, "rotated")
}

type rotation struct {
	transit *vault.Backend
	// versions has what this run has made of each vault.Item.
	versions sync.Map
}

func (r *rotation) version(ctx context.Context, item vault.Item) (int, error) {
	if version, ok := r.versions.Load(item); ok {
		return version.(int), nil
	}
	version, err := r.transit.Rotate(ctx, item)
	if err == nil {
		r.versions.Store(item, version)
	}
	return version, err
}

func (r *rotation) step(ctx context.Context, p *pass, tenant *tenants.Tenant) error {
	data := p.Keeper.DB.Tenant(tenant.ID)
	version, err := r.version(ctx, vault.Item{Tenant: tenant.ID})
	if err != nil {
		return err
	}
	err = p.resealSecrets(ctx, data, func(_ keys.Purpose, sealed []byte) bool {
		sealedBy := vault.Version(sealed)
		return 0 < sealedBy && sealedBy < version
	})
	if err != nil {
		return err
	}
	return p.resealKeys(ctx, data, func(k keys.Key) ([]byte, error) {
		if !vault.IsWrapped(k.Ref) {
			return nil, nil
		}
		if version, err := r.version(ctx, vault.Item{Tenant: k.Tenant, KeyID: k.ID}); err != nil || vault.Version(k.Ref) >= version {
			return nil, err
		}
		return r.transit.Rewrap(ctx, k)
	})
}
