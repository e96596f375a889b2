package vault

import (
	"context"
	"crypto"
	"crypto/ed25519"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"encoding/pem"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys"
)

const (
	// namePrefix starts the name of every transit key of ours, for policies to match.
	namePrefix = "grantkeep-"
	// firstVersion is the version that we sign with, even if someone rotates the key.
	firstVersion = 1
	// rsaTimeout allows for the search for primes.
	rsaTimeout = 20 * time.Second
)

var keyTypes = map[keys.Algorithm]string{
	keys.ES256: "ecdsa-p256",
	keys.RS256: "rsa-2048",
	keys.PS256: "rsa-2048",
	keys.EdDSA: "ed25519",
}

// signingKeyName is unambiguous because a valid tenant or key id has no hyphen.
func signingKeyName(k keys.Key) string { return namePrefix + string(k.Tenant) + "-sign-" + k.ID }

func refPrefix(algorithm keys.Algorithm) string { return inVaultPrefix + string(algorithm) + ":v" }

func pinnedVersion(k keys.Key) (int, error) {
	digits, ok := strings.CutPrefix(string(k.Ref), refPrefix(k.Algorithm))
	version, err := strconv.Atoi(digits)
	if !ok || err != nil || version < 1 { // to Vault, 0 means the latest
		return 0, fmt.Errorf("signing key %q is not an %s key of the Vault back end; check --keys", k.ID, k.Algorithm)
	}
	return version, nil
}

// Create is idempotent: a second call returns the key that the first one made.
func (b *Backend) Create(ctx context.Context, k keys.Key) ([]byte, crypto.PublicKey, error) {
	if err := k.Validate(); err != nil {
		return nil, nil, err
	}
	name, keyType := signingKeyName(k), keyTypes[k.Algorithm]
	if err := b.ensureKey(ctx, name, keyType); err != nil {
		return nil, nil, err
	}
	public, err := b.publicKey(ctx, name, keyType)
	if err != nil {
		return nil, nil, err
	}
	return []byte(refPrefix(k.Algorithm) + strconv.Itoa(firstVersion)), public, nil
}

func (b *Backend) ensureKey(ctx context.Context, name, keyType string) error {
	timeout := b.cfg.Timeout
	if keyType == keyTypes[keys.RS256] {
		// Find out first, and quickly, whether Vault answers at all.
		if err := b.Check(ctx); err != nil {
			return err
		}
		timeout = max(timeout, rsaTimeout)
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	return b.session.do(ctx, request{path: b.path("keys", name), body: map[string]string{"type": keyType}})
}

// readKey returns what Vault says of a key's first version. It checks the key's
// settings, because creating a key that exists succeeds whatever they are.
func (b *Backend) readKey(ctx context.Context, name, keyType string) (json.RawMessage, error) {
	var reply struct {
		Data struct {
			Type       string                  `json:"type"`
			Exportable bool                    `json:"exportable"`
			Backup     bool                    `json:"allow_plaintext_backup"`
			Imported   bool                    `json:"imported_key"`
			Versions   map[int]json.RawMessage `json:"keys"`
		} `json:"data"`
	}
	if err := b.do(ctx, request{method: http.MethodGet, path: b.path("keys", name), into: &reply}); err != nil {
		return nil, err
	}
	key := reply.Data
	if key.Type != keyType {
		return nil, fmt.Errorf("vault: key %s exists with type %s, not %s", name, key.Type, keyType)
	}
	if key.Exportable || key.Backup || key.Imported {
		return nil, fmt.Errorf("vault: key %s exists and is exportable or imported", name)
	}
	return key.Versions[firstVersion], nil
}

func (b *Backend) publicKey(ctx context.Context, name, keyType string) (crypto.PublicKey, error) {
	first, err := b.readKey(ctx, name, keyType)
	if err != nil {
		return nil, err
	}
	var version struct {
		Public string `json:"public_key"`
	}
	_ = json.Unmarshal(first, &version) // what is malformed has no public key
	public, err := parsePublicKey(keyType, version.Public)
	if err != nil {
		return nil, fmt.Errorf("vault: key %s: %w", name, err)
	}
	return public, nil
}

func parsePublicKey(keyType, text string) (crypto.PublicKey, error) {
	if keyType == keyTypes[keys.EdDSA] {
		if raw, err := base64.StdEncoding.DecodeString(text); err == nil && len(raw) == ed25519.PublicKeySize {
			return ed25519.PublicKey(raw), nil
		}
	} else if block, _ := pem.Decode([]byte(text)); block != nil {
		return x509.ParsePKIXPublicKey(block.Bytes)
	}
	return nil, errors.New("the public key is missing or malformed")
}

// Destroy needs no Ref, so it can clean up after an interrupted Create.
func (b *Backend) Destroy(ctx context.Context, k keys.Key) error {
	if err := k.Validate(); err != nil {
		return err
	}
	return b.deleteKey(ctx, signingKeyName(k))
}

func (b *Backend) deleteKey(ctx context.Context, name string) error {
	path := b.path("keys", name)
	err := b.do(ctx, request{path: path + "/config", body: map[string]bool{"deletion_allowed": true}})
	if err == nil {
		err = b.do(ctx, request{method: http.MethodDelete, path: path})
	}
	// A 404 is not success: it means that the mount or namespace is wrong.
	if says(err, "no existing key named") || says(err, "could not delete key; not found") {
		return nil
	}
	return err
}
