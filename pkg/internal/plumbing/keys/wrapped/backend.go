// Package wrapped is the key back end whose private keys are stored sealed by
// Vault, and sign in this process's memory, where each stays for a bounded time.
// Of ours it imports only keys, private and tenants.
package wrapped

import (
	"cmp"
	"context"
	"crypto"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys/private"
)

// Vault wraps keys, and does all of a back end's work but for making them and
// signing. It gives each call a deadline.
type Vault interface {
	keys.Backend
	Wrap(ctx context.Context, k keys.Key, private []byte) (ref []byte, err error)
	Unwrap(ctx context.Context, k keys.Key) (private []byte, err error)
}

// Config configures a Backend.
type Config struct {
	// TTL is the longest that a key signs after Vault was asked for it.
	TTL time.Duration
	// Unwrapped, if set, hears the outcome of each attempt to open a key.
	Unwrapped func(error)
	Logger    *slog.Logger
	Now       func() time.Time
}

// Backend implements keys.Backend. Secrets are Vault's affair, and are not kept.
type Backend struct {
	keys.Backend
	vault Vault
	open  *openKeys

	stop    context.CancelFunc
	running sync.WaitGroup
}

// New returns a back end that owns vault. The TTL must be positive.
func New(vault Vault, cfg Config) *Backend {
	cfg.Logger = cmp.Or(cfg.Logger, slog.Default())
	if cfg.Now == nil {
		cfg.Now = time.Now
	}
	b := &Backend{Backend: vault, vault: vault}
	ctx, stop := context.WithCancel(context.Background())
	b.stop, b.open = stop, newOpenKeys(ctx, cfg, b.unwrap)
	b.running.Go(b.open.sweepRegularly)
	for range reopeners {
		b.running.Go(b.open.reopenDue)
	}
	return b
}

// Create makes a new key on every call; the returned Ref is its only copy.
func (b *Backend) Create(ctx context.Context, k keys.Key) ([]byte, crypto.PublicKey, error) {
	if err := k.Validate(); err != nil {
		return nil, nil, err
	}
	der, public, err := private.Generate(k.Algorithm)
	if err != nil {
		return nil, nil, err
	}
	defer clear(der)
	ref, err := b.vault.Wrap(ctx, k, der)
	if err != nil {
		return nil, nil, err
	}
	return ref, public, nil
}

func (b *Backend) Sign(ctx context.Context, k keys.Key, message []byte) ([]byte, error) {
	signer, err := b.open.get(ctx, k)
	if err != nil {
		return nil, fmt.Errorf("opening signing key %q: %w", k.ID, err)
	}
	return private.Sign(signer, k.Algorithm, message)
}

func (b *Backend) unwrap(ctx context.Context, k keys.Key) (crypto.Signer, error) {
	der, err := b.vault.Unwrap(ctx, k)
	if err != nil {
		return nil, err
	}
	defer clear(der)
	return private.Parse(der)
}

// Destroy forgets the key last, so that no request can open it again meanwhile.
func (b *Backend) Destroy(ctx context.Context, k keys.Key) error {
	defer b.open.forget(k)
	return b.vault.Destroy(ctx, k)
}

// HasOpenKey reports whether some key would sign just now without Vault.
func (b *Backend) HasOpenKey() bool { return b.open.any() }

func (b *Backend) Close() error {
	b.stop()
	b.running.Wait()
	b.open.forgetAll()
	return b.vault.Close()
}
