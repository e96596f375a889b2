// Package keys is the contract of a key back end: it makes and uses each
// tenant's signing keys and seals its secrets. The back ends are in the
// packages local, vault and wrapped. It also holds the registry of what is sealed,
// and imports only tenants.
package keys

import (
	"context"
	"crypto"
	"errors"

	"github.com/grantkeep/grantkeep/tenants"
)

// Algorithm is a JWS algorithm (RFC 7518, RFC 8037).
type Algorithm string

// The algorithms that a back end signs with.
const (
	ES256 Algorithm = "ES256"
	RS256 Algorithm = "RS256"
	PS256 Algorithm = "PS256"
	EdDSA Algorithm = "EdDSA"
)

// Key is a handle to one private key.
type Key struct {
	Tenant tenants.ID
	// ID is the kid: lower-case letters and digits, never reused.
	ID        string
	Algorithm Algorithm
	// Ref is the back end's own record of the key. The caller stores it.
	Ref []byte
}

// ErrNotMade is in an error from Create that is sure to have left nothing behind.
var ErrNotMade = errors.New("the key was not made")

// Temporary reports whether a retry may get past an error.
func Temporary(err error) bool {
	var t interface{ Temporary() bool }
	return errors.As(err, &t) && t.Temporary()
}

type settledKey struct{}

// Settled marks a context in which what is opened was sealed some time ago. A back
// end then takes a refusal as final, and does not wait for its replicas to catch up.
func Settled(ctx context.Context) context.Context { return context.WithValue(ctx, settledKey{}, true) }

// IsSettled reports whether Settled has marked a context.
func IsSettled(ctx context.Context) bool { return ctx.Value(settledKey{}) != nil }

// Backend holds private keys. An error that a retry may get past has a method
// Temporary that returns true.
type Backend interface {
	// Create makes the key that k names, and returns its Ref and public half.
	Create(ctx context.Context, k Key) (ref []byte, public crypto.PublicKey, err error)
	// Sign returns the JWS signature of message, not yet base64-encoded.
	Sign(ctx context.Context, k Key, message []byte) ([]byte, error)
	// Destroy removes a key. It succeeds if the key is already gone.
	Destroy(ctx context.Context, k Key) error

	Sealer
	// DestroySealKey removes what Seal made for the tenant, if anything.
	DestroySealKey(ctx context.Context, tenant tenants.ID) error

	// Check reports whether the back end can sign just now.
	Check(ctx context.Context) error
	// Close stops background work.
	Close() error
}
