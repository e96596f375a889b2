// Package private makes private keys and signs with them, for the back ends that
// hold keys in memory. Of ours it imports only keys.
package private

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"fmt"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys"
)

// Generate returns a new key in PKCS #8, which the caller clears, and its public half.
func Generate(algorithm keys.Algorithm) (der []byte, public crypto.PublicKey, err error) {
	key, err := generate(algorithm)
	if err != nil {
		return nil, nil, err
	}
	der, err = x509.MarshalPKCS8PrivateKey(key)
	return der, key.Public(), err
}

// Parse reads what Generate returned.
func Parse(der []byte) (crypto.Signer, error) {
	key, err := x509.ParsePKCS8PrivateKey(der)
	if err != nil {
		return nil, err
	}
	signer, ok := key.(crypto.Signer)
	if !ok {
		return nil, fmt.Errorf("a %T cannot sign", key)
	}
	return signer, nil
}

func generate(algorithm keys.Algorithm) (crypto.Signer, error) {
	switch algorithm {
	case keys.ES256:
		return ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	case keys.EdDSA:
		_, private, err := ed25519.GenerateKey(rand.Reader)
		return private, err
	default:
		return rsa.GenerateKey(rand.Reader, 2048)
	}
}

// Sign returns the JWS signature of message.
func Sign(private crypto.Signer, algorithm keys.Algorithm, message []byte) ([]byte, error) {
	switch key := private.(type) {
	case ed25519.PrivateKey:
		return ed25519.Sign(key, message), nil
	case *ecdsa.PrivateKey:
		digest := sha256.Sum256(message)
		r, s, err := ecdsa.Sign(rand.Reader, key, digest[:])
		if err != nil {
			return nil, err
		}
		// RFC 7518 section 3.4: r and s, each padded to 32 bytes.
		signature := make([]byte, 64)
		r.FillBytes(signature[:32])
		s.FillBytes(signature[32:])
		return signature, nil
	case *rsa.PrivateKey:
		digest := sha256.Sum256(message)
		if algorithm == keys.PS256 {
			return rsa.SignPSS(rand.Reader, key, crypto.SHA256, digest[:], &rsa.PSSOptions{SaltLength: rsa.PSSSaltLengthEqualsHash})
		}
		return rsa.SignPKCS1v15(nil, key, crypto.SHA256, digest[:])
	default:
		return nil, fmt.Errorf("cannot sign with a %T", private)
	}
}
