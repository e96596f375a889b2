package vault

import (
	"bytes"
	"context"
	"encoding/base64"
	"fmt"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys"
)

// A Ref begins with one of these.
const (
	inVaultPrefix = "vault:"
	wrappedPrefix = "wrapped:"
)

// IsWrapped reports whether Wrap made a Ref.
func IsWrapped(ref []byte) bool { return bytes.HasPrefix(ref, []byte(wrappedPrefix)) }

// IsInVault reports whether Create made a Ref.
func IsInVault(ref []byte) bool { return bytes.HasPrefix(ref, []byte(inVaultPrefix)) }

func wrappedFor(k keys.Key) string {
	return base64.StdEncoding.EncodeToString(fmt.Appendf(nil, "grantkeep/signing-key/%s/%s/%s", k.Tenant, k.ID, k.Algorithm))
}

// Wrap seals a private key, and returns its Ref. It uses a transit key of its own,
// under the name that a key in Vault would have. So Open can never reveal it, and
// Destroy ends every copy, in backups too.
func (b *Backend) Wrap(ctx context.Context, k keys.Key, private []byte) ([]byte, error) {
	if err := k.Validate(); err != nil {
		return nil, err
	}
	name := signingKeyName(k)
	if _, err := b.ensurePrivateKey(ctx, name, cipherType); err != nil {
		return nil, err
	}
	sealed, err := b.encrypt(ctx, name, wrappedFor(k), private)
	if err != nil {
		return nil, err
	}
	return append([]byte(wrappedPrefix), sealed...), nil
}

// Unwrap returns what Wrap was given for the same tenant, id and algorithm.
func (b *Backend) Unwrap(ctx context.Context, k keys.Key) ([]byte, error) {
	if err := k.Validate(); err != nil {
		return nil, err
	}
	sealed, ok := bytes.CutPrefix(k.Ref, []byte(wrappedPrefix))
	if !ok {
		return nil, fmt.Errorf("signing key %q was not wrapped by Vault; check --keys", k.ID)
	}
	return b.decrypt(ctx, signingKeyName(k), wrappedFor(k), sealed)
}

// Rewrap returns a Ref for the same private key, by the latest version of the key that wraps it.
func (b *Backend) Rewrap(ctx context.Context, k keys.Key) ([]byte, error) {
	private, err := b.Unwrap(ctx, k)
	if err != nil {
		return nil, err
	}
	defer clear(private)
	return b.Wrap(ctx, k, private)
}
