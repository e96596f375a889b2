// Package jwsalg adds to go-jose the algorithm name Ed25519, which RFC 9864 gives
// to EdDSA on that curve. It imports nothing of ours.
package jwsalg

import (
	"crypto/ed25519"
	"errors"

	"github.com/go-jose/go-jose/v4"
)

// Ed25519 makes the same signatures as jose.EdDSA.
const Ed25519 jose.SignatureAlgorithm = "Ed25519"

// Same reports whether two names are of one algorithm.
func Same(a, b string) bool {
	edwards := func(name string) bool { return name == string(jose.EdDSA) || name == string(Ed25519) }
	return a == b || (edwards(a) && edwards(b))
}

// Verifier returns what to give go-jose in place of a public key, so that it takes both names.
func Verifier(key any) any {
	if public, ok := key.(ed25519.PublicKey); ok {
		return edwardsKey{public}
	}
	return key
}

type edwardsKey struct{ public ed25519.PublicKey }

// VerifyPayload implements jose.OpaqueVerifier.
func (k edwardsKey) VerifyPayload(payload, signature []byte, alg jose.SignatureAlgorithm) error {
	if !Same(string(alg), string(Ed25519)) || len(k.public) != ed25519.PublicKeySize || !ed25519.Verify(k.public, payload, signature) {
		return errors.New("the signature is not this Ed25519 key's")
	}
	return nil
}
