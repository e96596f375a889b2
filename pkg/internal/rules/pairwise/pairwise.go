// Package pairwise gives the ids of users and sessions another form for each sector
// of clients (OpenID Connect Core section 8.1). It imports store and cache.
package pairwise

import (
	"context"
	"crypto/aes"
	"crypto/cipher"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/cache"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// Secrets remembers tenants' secrets, which never change.
type Secrets struct {
	known *cache.Cache[tenants.ID, []byte]
}

// NewSecrets returns a Secrets that knows none yet.
func NewSecrets() *Secrets { return &Secrets{known: cache.New[tenants.ID, []byte](10_000)} }

// Sector returns a client's sector. The first pairwise one makes its tenant's secret.
func (s *Secrets) Sector(ctx context.Context, data *store.Tenant, client *tenants.Client) (_ Sector, err error) {
	name := client.Sector()
	if name == "" {
		return Sector{}, nil
	}
	secret, ok := s.known.Get(data.ID())
	if !ok {
		if secret, err = data.Definitions().PairwiseSecret(ctx); err != nil {
			return Sector{}, err
		}
		s.known.Set(data.ID(), secret)
	}
	return newSector(secret, name), nil
}

// Sector turns ids into one sector's pseudonyms and back. The zero Sector is that of
// the clients with public subjects, and changes nothing.
//
// A pseudonym is its id encrypted deterministically: a MAC of the id serves as the IV.
// So none is stored. Clients keep them for ever, so nothing here can change.
type Sector struct{ macKey, cipherKey []byte }

func newSector(secret []byte, name string) Sector {
	return Sector{macKey: mac(secret, "mac "+name), cipherKey: mac(secret, "cipher "+name)}
}

func mac(key []byte, text string) []byte {
	h := hmac.New(sha256.New, key)
	h.Write([]byte(text))
	return h.Sum(nil)
}

func (s Sector) crypt(iv, text []byte) []byte {
	block, _ := aes.NewCipher(s.cipherKey) // the length is right
	out := make([]byte, len(text))
	cipher.NewCTR(block, iv).XORKeyStream(out, text)
	return out
}

// cutMark splits off the prefix of a user's id. A pseudonym keeps it, so that it is
// never taken for a client's id (RFC 9700 section 4.15).
func cutMark(id string) (mark, rest string) {
	rest = strings.TrimPrefix(id, tenants.UserIDPrefix)
	return id[:len(id)-len(rest)], rest
}

// Hide returns the pseudonym of a user's or a session's id.
func (s Sector) Hide(id string) string {
	if s.macKey == nil || id == "" {
		return id
	}
	mark, rest := cutMark(id)
	iv := mac(s.macKey, id)[:aes.BlockSize]
	return mark + base64.RawURLEncoding.EncodeToString(append(iv, s.crypt(iv, []byte(rest))...))
}

// Reveal undoes Hide. It returns nothing for what is no pseudonym of this sector.
func (s Sector) Reveal(pseudonym string) string {
	if s.macKey == nil {
		return pseudonym
	}
	mark, rest := cutMark(pseudonym)
	raw, err := base64.RawURLEncoding.DecodeString(rest)
	if err != nil || len(raw) < aes.BlockSize {
		return ""
	}
	id := mark + string(s.crypt(raw[:aes.BlockSize], raw[aes.BlockSize:]))
	if !hmac.Equal([]byte(s.Hide(id)), []byte(pseudonym)) {
		return ""
	}
	return id
}
