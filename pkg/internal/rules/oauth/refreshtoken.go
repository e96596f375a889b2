package oauth

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"slices"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

// A refresh token is its prefix, its grant's id, 256 secret bits and a tag.
//
// The tag shows that a token once belonged to the family, so a replay is told
// from a forgery however old it is, with no row for each token.
//
// A successor follows from the token before it and a random salt. So a client
// that repeats a refresh within the grace gets the same successor again, and
// the family never forks, though only hashes are stored.

const (
	tagLength = 16
	// maxRotations bounds how many tokens can be in their grace at once.
	maxRotations = 16
)

func randomBytes(n int) []byte {
	b := make([]byte, n)
	_, _ = rand.Read(b) // never fails
	return b
}

func mac(key []byte, message string) string {
	h := hmac.New(sha256.New, key)
	h.Write([]byte(message))
	return base64.RawURLEncoding.EncodeToString(h.Sum(nil))
}

// family is the refresh tokens of one grant.
type family struct {
	grantID string
	*store.Refresh
}

func newFamily(grantID string) (f family, first string) {
	f = family{grantID, &store.Refresh{Key: randomBytes(16)}}
	first = f.tagged(secret.Token(""))
	f.Hash = secret.Hash(first)
	return f, first
}

func (f family) tagged(secretPart string) string {
	body := secret.PrefixRefreshToken + f.grantID + secretPart
	return body + mac(f.Key, body)[:tagLength]
}

func (f family) successor(token string, salt []byte) string { return f.tagged(mac(salt, token)) }

// issued reports whether the token is, or ever was, one of the family.
func (f family) issued(token string) bool {
	cut := len(token) - tagLength
	return f.Refresh != nil && cut > 0 && secret.Equal(mac(f.Key, token[:cut])[:tagLength], token[cut:])
}

func (f family) isCurrent(token string) bool { return secret.Equal(f.Hash, secret.Hash(token)) }

// rotate replaces the current token, and returns its successor.
func (f family) rotate(current string, now time.Time, grace time.Duration) string {
	rotation := store.Rotation{Hash: f.Hash, Salt: randomBytes(32), At: now.UnixMilli()}
	f.Rotations = slices.DeleteFunc(append(f.Rotations, rotation), func(r store.Rotation) bool { return !inGrace(r, now, grace) })
	f.Rotations = f.Rotations[max(0, len(f.Rotations)-maxRotations):]
	next := f.successor(current, rotation.Salt)
	f.Hash = secret.Hash(next)
	return next
}

func inGrace(r store.Rotation, now time.Time, grace time.Duration) bool {
	return grace > 0 && now.UnixMilli() < r.At+grace.Milliseconds()
}

// catchUp returns the current token, given a rotated one within its grace.
func (f family) catchUp(token string, now time.Time, grace time.Duration) (string, bool) {
	hash := secret.Hash(token)
	i := slices.IndexFunc(f.Rotations, func(r store.Rotation) bool { return secret.Equal(r.Hash, hash) })
	if i < 0 || !inGrace(f.Rotations[i], now, grace) {
		return "", false
	}
	for _, r := range f.Rotations[i:] {
		token = f.successor(token, r.Salt)
	}
	return token, f.isCurrent(token)
}
