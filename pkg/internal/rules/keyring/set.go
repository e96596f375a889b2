// Package keyring keeps each tenant's signing keys through their life
// (published, active, retired, destroyed), and signs and verifies JWTs with
// them. It imports store and keys.
package keyring

import (
	"crypto"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/go-jose/go-jose/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

// Key is a signing key's record with its public half parsed.
type Key struct {
	*store.SigningKey
	public crypto.PublicKey
}

// Set is a tenant's keys at one moment, oldest first. It needs no back end.
type Set []Key

// NewSet parses stored keys.
func NewSet(stored []*store.SigningKey) (Set, error) {
	set := make(Set, len(stored))
	for i, k := range stored {
		public, err := x509.ParsePKIXPublicKey(k.PublicKey)
		if err != nil {
			return nil, fmt.Errorf("the stored public key %s is damaged: %w", k.ID, err)
		}
		set[i] = Key{k, public}
	}
	return set, nil
}

// Retired reports whether the key has left the JWKS.
func (k Key) Retired(now time.Time) bool { return !k.RetiresAt.IsZero() && !now.Before(k.RetiresAt) }

// Shelved reports whether the key will not sign again, and is published only for
// the tokens that it may have signed.
func (k Key) Shelved() bool { return !k.RetiresAt.IsZero() && !k.ActivatesAt.Before(k.RetiresAt) }

// Active returns the key that signs with an algorithm: the newest whose time has come.
func (s Set) Active(algorithm string, now time.Time) (Key, bool) {
	for _, k := range slices.Backward(s) {
		if k.Algorithm == algorithm && !now.Before(k.ActivatesAt) && !k.Retired(now) {
			return k, true
		}
	}
	return Key{}, false
}

// State is "pending", "active", "retiring" or "retired".
func (s Set) State(k Key, now time.Time) string {
	active, ok := s.Active(k.Algorithm, now)
	switch {
	case k.Retired(now):
		return "retired"
	case ok && active.ID == k.ID:
		return "active"
	case now.Before(k.ActivatesAt) && !k.Shelved():
		return "pending"
	}
	return "retiring"
}

// Algorithms lists the algorithms that have a key which signs, or is going to.
func (s Set) Algorithms(now time.Time) []string {
	var algorithms []string
	for _, k := range s {
		if !k.Retired(now) && !k.Shelved() && !slices.Contains(algorithms, k.Algorithm) {
			algorithms = append(algorithms, k.Algorithm)
		}
	}
	return algorithms
}

// JWKS returns the public keys that are not retired.
func (s Set) JWKS(now time.Time) jose.JSONWebKeySet {
	set := jose.JSONWebKeySet{Keys: []jose.JSONWebKey{}}
	for _, k := range s {
		if !k.Retired(now) {
			set.Keys = append(set.Keys, jose.JSONWebKey{Key: k.public, KeyID: k.ID, Algorithm: k.Algorithm, Use: "sig"})
		}
	}
	return set
}

var (
	algorithms = []jose.SignatureAlgorithm{jose.ES256, jose.RS256, jose.PS256, jose.EdDSA}
	errNotOurs = errors.New("the token is not of this type, or no current key signed it")
)

// Verify checks that one of the keys signed a JWT of the given typ, decodes its
// payload into claims, and returns the payload. The claims are the caller's to check.
func (s Set) Verify(token, typ string, now time.Time, claims any) ([]byte, error) {
	_, payload, err := s.signer(token, typ, now)
	if err != nil {
		return nil, err
	}
	return payload, json.Unmarshal(payload, claims)
}

func (s Set) signer(token, typ string, now time.Time) (key Key, payload []byte, err error) {
	jws, err := jose.ParseSignedCompact(token, algorithms)
	if err != nil {
		return key, nil, err
	}
	header := jws.Signatures[0].Protected
	i := slices.IndexFunc(s, func(k Key) bool { return k.ID == header.KeyID })
	if i < 0 || s[i].Retired(now) || s[i].Algorithm != header.Algorithm || header.ExtraHeaders[jose.HeaderType] != typ {
		return key, nil, errNotOurs
	}
	payload, err = jws.Verify(s[i].public)
	return s[i], payload, err
}
