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
	"errors"
	"fmt"

	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"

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
		// Without a source of chance the nonce is that of RFC 6979, as RFC 8725 section 3.2 advises.
		digest := sha256.Sum256(message)
		der, err := key.Sign(nil, digest[:], crypto.SHA256)
		if err != nil {
			return nil, err
		}
		return padded(der)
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

// padded rewrites an ECDSA signature as RFC 7518 section 3.4 has it: r and s, each in 32 bytes.
func padded(der cryptobyte.String) ([]byte, error) {
	const size = 32
	var pair cryptobyte.String
	var r, s []byte
	if !der.ReadASN1(&pair, asn1.SEQUENCE) || !pair.ReadASN1Integer(&r) || !pair.ReadASN1Integer(&s) || len(r) > size || len(s) > size {
		return nil, errors.New("the signature is not one of P-256")
	}
	signature := make([]byte, 2*size)
	copy(signature[size-len(r):], r)
	copy(signature[2*size-len(s):], s)
	return signature, nil
}
