// Package local is the key back end that needs no other service: private keys
// and secrets are sealed under a master key, and the caller stores the result.
// Of ours it imports only keys, private, cache and tenants.
package local

import (
	"context"
	"crypto"
	"fmt"
	"slices"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/cache"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys/private"
	"github.com/grantkeep/grantkeep/tenants"
)

const (
	masterKeySize = 32
	maxCachedKeys = 25_000
)

// Backend implements keys.Backend.
type Backend struct {
	master []byte
	parsed *cache.Cache[handle, crypto.Signer]
}

var _ keys.Backend = (*Backend)(nil)

// handle is all of a keys.Key, so that a cache hit proves as much as opening
// the Ref would.
type handle struct {
	tenant    tenants.ID
	id        string
	algorithm keys.Algorithm
	ref       string
}

func handleOf(k keys.Key) handle { return handle{k.Tenant, k.ID, k.Algorithm, string(k.Ref)} }

// New returns a back end for a master key of 32 bytes.
func New(masterKey []byte) (*Backend, error) {
	if len(masterKey) != masterKeySize {
		return nil, fmt.Errorf("the master key has %d bytes and must have %d", len(masterKey), masterKeySize)
	}
	return &Backend{master: slices.Clone(masterKey), parsed: cache.New[handle, crypto.Signer](maxCachedKeys)}, nil
}

// Create makes a new key on every call; the returned Ref is its only copy.
func (b *Backend) Create(_ context.Context, k keys.Key) ([]byte, crypto.PublicKey, error) {
	if err := k.Validate(); err != nil {
		return nil, nil, err
	}
	der, public, err := private.Generate(k.Algorithm)
	if err != nil {
		return nil, nil, err
	}
	defer clear(der)
	ref, err := b.seal(signingKeys, k.Tenant, binding(k), der)
	if err != nil {
		return nil, nil, err
	}
	return ref, public, nil
}

func (b *Backend) Sign(_ context.Context, k keys.Key, message []byte) ([]byte, error) {
	h := handleOf(k)
	signer, ok := b.parsed.Get(h)
	if !ok {
		var err error
		if signer, err = b.load(k); err != nil {
			return nil, fmt.Errorf("signing key %q: %w", k.ID, err)
		}
		b.parsed.Set(h, signer)
	}
	return private.Sign(signer, k.Algorithm, message)
}

func (b *Backend) load(k keys.Key) (crypto.Signer, error) {
	if err := k.Validate(); err != nil {
		return nil, err
	}
	der, err := b.open(signingKeys, k.Tenant, binding(k), k.Ref)
	if err != nil {
		return nil, err
	}
	defer clear(der)
	return private.Parse(der)
}

// Adopt returns a Ref of this back end for a key of another. It is the same private key.
func (b *Backend) Adopt(from *Backend, k keys.Key) ([]byte, error) {
	der, err := from.open(signingKeys, k.Tenant, binding(k), k.Ref)
	if err != nil {
		return nil, err
	}
	defer clear(der)
	return b.seal(signingKeys, k.Tenant, binding(k), der)
}

// Holds reports whether the key is sealed under this master key.
func (b *Backend) Holds(k keys.Key) bool {
	der, err := b.open(signingKeys, k.Tenant, binding(k), k.Ref)
	clear(der)
	return err == nil
}

func binding(k keys.Key) string { return k.ID + "/" + string(k.Algorithm) }

// Destroy forgets the parsed key. The key is gone once the caller deletes Ref.
func (b *Backend) Destroy(_ context.Context, k keys.Key) error {
	b.parsed.Delete(handleOf(k))
	return nil
}

func (b *Backend) Seal(_ context.Context, tenant tenants.ID, purpose keys.Purpose, plaintext []byte) ([]byte, error) {
	text, err := purpose.Text()
	if err != nil {
		return nil, err
	}
	return b.seal(secrets, tenant, text, plaintext)
}

func (b *Backend) Open(_ context.Context, tenant tenants.ID, purpose keys.Purpose, sealed []byte) ([]byte, error) {
	text, err := purpose.Text()
	if err != nil {
		return nil, err
	}
	return b.open(secrets, tenant, text, sealed)
}

// DestroySealKey has nothing to remove: sealing keys are derived, not stored.
func (b *Backend) DestroySealKey(context.Context, tenants.ID) error { return nil }

// Check always succeeds, since signing depends on nothing outside the process.
func (b *Backend) Check(context.Context) error { return nil }

func (b *Backend) Close() error {
	b.parsed.Clear()
	return nil
}
