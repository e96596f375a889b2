package local

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/hex"
	"errors"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys"
	"github.com/grantkeep/grantkeep/tenants"
)

// ErrCannotOpen means that a Ref or a sealed secret failed authentication.
var ErrCannotOpen = errors.New("cannot decrypt: the master key is not the one that this was sealed with, " +
	"or the data is damaged or belongs elsewhere; check GRANTKEEP_MASTER_KEY")

// format is the first byte of all that we seal. The rest is AES-256-GCM: nonce,
// ciphertext, tag.
const format = 1

// Made reports whether a Ref or a sealed secret is of this kind of back end, whatever its master key.
func Made(sealed []byte) bool { return len(sealed) > 0 && sealed[0] == format }

// ID names the master key, and tells nothing of it.
func (b *Backend) ID() string {
	id, _ := hkdf.Key(sha256.New, b.master, nil, "grantkeep/v1/id", 8) // fails only for a length that is too great
	return hex.EncodeToString(id)
}

// A domain has keys of its own, so Open can never reveal a private key.
type domain string

const (
	signingKeys domain = "signing-key"
	secrets     domain = "secret"
)

func (b *Backend) cipher(d domain, tenant tenants.ID) (cipher.AEAD, error) {
	if err := keys.ValidateTenant(tenant); err != nil {
		return nil, err
	}
	key, err := hkdf.Key(sha256.New, b.master, nil, "grantkeep/v1/"+string(d)+"/"+string(tenant), 32)
	if err != nil {
		return nil, err
	}
	block, err := aes.NewCipher(key)
	if err != nil {
		return nil, err
	}
	return cipher.NewGCMWithRandomNonce(block)
}

func (b *Backend) seal(d domain, tenant tenants.ID, boundTo string, plaintext []byte) ([]byte, error) {
	aead, err := b.cipher(d, tenant)
	if err != nil {
		return nil, err
	}
	return aead.Seal([]byte{format}, nil, plaintext, []byte(boundTo)), nil
}

func (b *Backend) open(d domain, tenant tenants.ID, boundTo string, sealed []byte) ([]byte, error) {
	aead, err := b.cipher(d, tenant)
	if err != nil {
		return nil, err
	}
	if !Made(sealed) {
		return nil, errors.New("cannot decrypt: this was not sealed by the local key back end; check --keys")
	}
	plaintext, err := aead.Open(nil, nil, sealed[1:], []byte(boundTo))
	if err != nil {
		return nil, ErrCannotOpen
	}
	return plaintext, nil
}
