package custody

import (
	"context"
	"crypto"
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys/local"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys/vault"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys/wrapped"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// Keeper is a keys.Backend made of those that a process has been given. A stored key or
// secret shows which one it belongs to. What is new goes to the current one, for which
// it asks the database each time: that is rare, and so no node is ever behind.
type Keeper struct {
	DB      *store.DB
	Masters []*local.Backend
	// Transit is set if Signs or Wrapped is.
	Transit *vault.Backend
	// Signs says that Transit is the holder Vault.
	Signs   bool
	Wrapped *wrapped.Backend

	state atomic.Pointer[State] // as it was last read
}

var _ keys.Backend = (*Keeper)(nil)

// LackError says that a process cannot reach a holder. Another node may.
type LackError struct{ Holder Holder }

func (e LackError) Error() string {
	return fmt.Sprintf("this database has keys in the back end %s, and this node has no settings for it", e.Holder)
}

// Temporary is true.
func (LackError) Temporary() bool { return true }

// Backend returns one of the holders.
func (k *Keeper) Backend(h Holder) (keys.Backend, error) {
	switch master := k.Master(h); {
	case master != nil:
		return master, nil
	case h == Vault && k.Signs:
		return k.Transit, nil
	case h == Wrapped && k.Wrapped != nil:
		return k.Wrapped, nil
	}
	return nil, LackError{h}
}

// Master returns a local holder, or nil.
func (k *Keeper) Master(h Holder) *local.Backend {
	for _, master := range k.Masters {
		if Under(master) == h {
			return master
		}
	}
	return nil
}

// Covers returns a LackError unless the Keeper has every holder of a state.
func (k *Keeper) Covers(s State) error {
	_, err := k.Backend(s.Current)
	if err == nil && s.Former != "" {
		_, err = k.Backend(s.Former)
	}
	return err
}

// State asks the database.
func (k *Keeper) State(ctx context.Context) (State, error) {
	s, err := Read(ctx, k.DB, k.Masters...)
	if err == nil {
		k.state.Store(&s)
	}
	return s, err
}

// Lacks is Covers for the state as it was last read.
func (k *Keeper) Lacks() error {
	if s := k.state.Load(); s != nil {
		return k.Covers(*s)
	}
	return nil
}

func (k *Keeper) current(ctx context.Context) (keys.Backend, error) {
	s, err := k.State(ctx)
	if err != nil {
		return nil, err
	}
	return k.Backend(s.Current)
}

// Create makes a key in the current back end.
func (k *Keeper) Create(ctx context.Context, key keys.Key) ([]byte, crypto.PublicKey, error) {
	backend, err := k.current(ctx)
	if err != nil {
		return nil, nil, fmt.Errorf("%w: %w", keys.ErrNotMade, err)
	}
	return backend.Create(ctx, key)
}

// Seal seals in the current back end.
func (k *Keeper) Seal(ctx context.Context, tenant tenants.ID, purpose keys.Purpose, plaintext []byte) ([]byte, error) {
	backend, err := k.current(ctx)
	if err != nil {
		return nil, err
	}
	return backend.Seal(ctx, tenant, purpose, plaintext)
}

// Sign signs in the back end that holds the key.
func (k *Keeper) Sign(ctx context.Context, key keys.Key, message []byte) (signature []byte, err error) {
	switch {
	case local.Made(key.Ref):
		return k.byMasters(func(master *local.Backend) ([]byte, error) { return master.Sign(ctx, key, message) })
	case k.Signs && vault.IsInVault(key.Ref):
		return k.Transit.Sign(ctx, key, message)
	case k.Wrapped != nil && vault.IsWrapped(key.Ref):
		return k.Wrapped.Sign(ctx, key, message)
	}
	return nil, k.notOurs("the signing key " + key.ID)
}

// Open opens in the back end that sealed.
func (k *Keeper) Open(ctx context.Context, tenant tenants.ID, purpose keys.Purpose, sealed []byte) ([]byte, error) {
	switch {
	case local.Made(sealed):
		return k.byMasters(func(master *local.Backend) ([]byte, error) { return master.Open(ctx, tenant, purpose, sealed) })
	case k.Transit != nil:
		return k.Transit.Open(ctx, tenant, purpose, sealed)
	}
	return nil, k.notOurs("the secret")
}

// byMasters tries each in turn, since nothing says under which a value is sealed.
func (k *Keeper) byMasters(use func(*local.Backend) ([]byte, error)) (result []byte, err error) {
	for _, master := range k.Masters {
		if result, err = use(master); err == nil {
			return result, nil
		}
	}
	if err == nil || k.Lacks() != nil {
		err = k.notOurs("it")
	}
	return nil, err
}

func (k *Keeper) notOurs(what string) error {
	if err := k.Lacks(); err != nil {
		return err
	}
	return fmt.Errorf("%s is in no key back end that this database uses", what)
}

// Destroy takes a key that is not local for Vault's. Once Vault is no longer in use,
// it leaves those there.
func (k *Keeper) Destroy(ctx context.Context, key keys.Key) error {
	switch {
	case local.Made(key.Ref):
		var errs []error
		for _, master := range k.Masters {
			errs = append(errs, master.Destroy(ctx, key))
		}
		return errors.Join(errs...)
	case !k.usesVault():
		return k.Lacks()
	case k.Wrapped != nil:
		return k.Wrapped.Destroy(ctx, key)
	}
	return k.Transit.Destroy(ctx, key)
}

// DestroySealKey is for Vault; the local back end derives such keys.
func (k *Keeper) DestroySealKey(ctx context.Context, tenant tenants.ID) error {
	if !k.usesVault() {
		return k.Lacks()
	}
	return k.Transit.DestroySealKey(ctx, tenant)
}

// Check does not ask a Vault that holds nothing yet, or nothing any more.
func (k *Keeper) Check(ctx context.Context) error {
	if err := k.Lacks(); err != nil || !k.usesVault() {
		return err
	}
	return k.Transit.Check(ctx)
}

func (k *Keeper) usesVault() bool {
	s := k.state.Load()
	return k.Transit != nil && (s == nil || s.NeedsVault())
}

// Close closes every back end.
func (k *Keeper) Close() error {
	var errs []error
	for _, master := range k.Masters {
		errs = append(errs, master.Close())
	}
	if k.Wrapped != nil {
		errs = append(errs, k.Wrapped.Close())
	} else if k.Transit != nil {
		errs = append(errs, k.Transit.Close())
	}
	return errors.Join(errs...)
}
