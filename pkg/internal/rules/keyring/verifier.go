package keyring

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/cache"
)

// signaturesKept takes about 10 MB.
const signaturesKept = 50_000

// Verifier checks the signature of a JWT of one typ once. It remembers only which public
// key made it, so a token still ends with that key, and counts at no other tenant.
type Verifier struct {
	typ     string
	signers *cache.Cache[[sha256.Size]byte, []byte]
}

// NewVerifier returns a Verifier for a typ.
func NewVerifier(typ string) *Verifier {
	return &Verifier{typ, cache.New[[sha256.Size]byte, []byte](signaturesKept)}
}

// Verify is Set.Verify.
func (v *Verifier) Verify(s Set, token string, now time.Time, claims any) (payload []byte, err error) {
	digest := sha256.Sum256([]byte(token))
	public, known := v.signers.Get(digest)
	if known && slices.ContainsFunc(s, func(k Key) bool { return !k.Retired(now) && bytes.Equal(k.PublicKey, public) }) {
		payload, err = base64.RawURLEncoding.DecodeString(token[strings.IndexByte(token, '.')+1 : strings.LastIndexByte(token, '.')])
	} else {
		var key Key
		if key, payload, err = s.signer(token, v.typ, now); err == nil {
			v.signers.Set(digest, key.PublicKey)
		}
	}
	if err != nil {
		return nil, err
	}
	return payload, json.Unmarshal(payload, claims)
}
