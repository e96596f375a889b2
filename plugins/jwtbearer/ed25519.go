package jwtbearer

import (
	"crypto/ed25519"
	"errors"

	"github.com/go-jose/go-jose/v4"
)

// algEd25519 is RFC 9864's name for EdDSA on that curve, which go-jose does not know.
const algEd25519 jose.SignatureAlgorithm = "Ed25519"

func isEdwards(alg jose.SignatureAlgorithm) bool { return alg == jose.EdDSA || alg == algEd25519 }

func sameAlgorithm(a, b string) bool {
	return a == b || (isEdwards(jose.SignatureAlgorithm(a)) && isEdwards(jose.SignatureAlgorithm(b)))
}

// verifier returns what to give go-jose in place of a key, so that it takes both names.
func verifier(key any) any {
	if public, ok := key.(ed25519.PublicKey); ok && len(public) == ed25519.PublicKeySize {
		return edwardsKey(public)
	}
	return key
}

type edwardsKey []byte

// VerifyPayload implements jose.OpaqueVerifier.
func (k edwardsKey) VerifyPayload(payload, signature []byte, alg jose.SignatureAlgorithm) error {
	if !isEdwards(alg) || !ed25519.Verify([]byte(k), payload, signature) {
		return errors.New("the signature is not this Ed25519 key's")
	}
	return nil
}
