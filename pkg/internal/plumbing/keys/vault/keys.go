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
	// slowTimeout allows for the search for primes, and for a long list.
	slowTimeout = 20 * time.Second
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
	key, err := b.ensurePrivateKey(ctx, name, keyType)
	if err != nil {
		return nil, nil, err
	}
	public, err := parsePublicKey(keyType, key.first().Public)
	if err != nil {
		return nil, nil, fmt.Errorf("vault: key %s: %w", name, err)
	}
	return []byte(refPrefix(k.Algorithm) + strconv.Itoa(firstVersion)), public, nil
}

// description is what Vault says of a key.
type description struct {
	Data struct {
		Type       string                  `json:"type"`
		Exportable bool                    `json:"exportable"`
		Backup     bool                    `json:"allow_plaintext_backup"`
		Imported   bool                    `json:"imported_key"`
		Latest     int                     `json:"latest_version"`
		Versions   map[int]json.RawMessage `json:"keys"`
	} `json:"data"`
}

// keyPair is one version of a key that signs.
type keyPair struct {
	Public  string    `json:"public_key"`
	Created time.Time `json:"creation_time"`
}

func (d description) first() (pair keyPair) {
	_ = json.Unmarshal(d.Data.Versions[firstVersion], &pair) // what is malformed has no public key
	return pair
}

// ensureKey makes a key unless it exists. The description is empty if the server gives none.
func (b *Backend) ensureKey(ctx context.Context, name, keyType string) (key description, err error) {
	timeout := b.cfg.Timeout
	if keyType == keyTypes[keys.RS256] {
		// Find out first, and quickly, whether Vault answers at all.
		if err := b.Check(ctx); err != nil {
			return key, err
		}
		timeout = max(timeout, slowTimeout)
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	err = b.session.do(ctx, request{path: b.path("keys", name), body: map[string]string{"type": keyType}, into: &key})
	return key, err
}

// ensurePrivateKey checks the key's settings, because creating a key that exists
// succeeds whatever they are. It takes them from that reply, since a standby may not
// have the key yet.
func (b *Backend) ensurePrivateKey(ctx context.Context, name, keyType string) (description, error) {
	key, err := b.ensureKey(ctx, name, keyType)
	if reply, ok := errors.AsType[*replyError](err); ok && reply.status < http.StatusInternalServerError && reply.causes > 0 {
		return key, fmt.Errorf("%w: %w", keys.ErrNotMade, err)
	}
	if err == nil && key.Data.Type == "" {
		err = b.doWithNewKey(ctx, request{method: http.MethodGet, path: b.path("keys", name), into: &key})
	}
	switch {
	case err != nil:
		return key, err
	case key.Data.Type != keyType:
		return key, fmt.Errorf("vault: key %s exists with type %s, not %s", name, key.Data.Type, keyType)
	case key.Data.Exportable || key.Data.Backup || key.Data.Imported:
		return key, fmt.Errorf("vault: key %s exists and is exportable or imported", name)
	}
	return key, nil
}

// doWithNewKey is for a key that ensureKey has just seen to. If that still seems
// missing, only time is wanting.
func (b *Backend) doWithNewKey(ctx context.Context, r request) error {
	r.early = unknownNewKey
	err := b.do(ctx, r)
	if unknownKey(err) {
		return unavailableError{fmt.Errorf("%w: %w", ErrLagging, err)}
	}
	return err
}

func (b *Backend) readKey(ctx context.Context, name string) (key description, err error) {
	err = b.do(ctx, request{method: http.MethodGet, path: b.path("keys", name), into: &key})
	return key, err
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
	allow := request{path: path + "/config", body: map[string]bool{"deletion_allowed": true}}
	err := b.do(ctx, allow)
	if judged(err) {
		// The key is gone, or has not reached this standby. Only the active node can
		// tell, and a write gets there: after this one, the key exists either way.
		if _, err = b.ensureKey(ctx, name, cipherType); err == nil {
			err = b.doWithNewKey(ctx, allow)
		}
	}
	if err == nil {
		err = b.do(ctx, request{method: http.MethodDelete, path: path, early: judged})
	}
	if judged(err) && !keys.Temporary(err) {
		// Another node may have been quicker.
		if _, readErr := b.readKey(ctx, name); absent(readErr) {
			return nil
		}
	}
	return err
}
