package keyring

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"slices"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/cache"
)

// verifiedBytes holds some 25,000 usual tokens.
const verifiedBytes = 32 << 20

// Verifier checks and decodes a JWT of one typ once. It remembers which public key
// signed it, so a token still ends with that key, and counts at no other tenant.
type Verifier[Claims any] struct {
	typ  string
	seen *cache.Cache[[sha256.Size]byte, *verified[Claims]]
}

type verified[Claims any] struct {
	public, payload []byte
	claims          Claims
}

// NewVerifier returns a Verifier for a typ.
func NewVerifier[Claims any](typ string) *Verifier[Claims] {
	weigh := func(v *verified[Claims]) uint32 { return uint32(min(512+2*len(v.payload), verifiedBytes)) }
	return &Verifier[Claims]{typ, cache.NewWeighed[[sha256.Size]byte](verifiedBytes, weigh, time.Hour)}
}

// Verify is Set.Verify. Other callers share the payload and whatever the claims point to.
func (v *Verifier[Claims]) Verify(s Set, token string, now time.Time) (none Claims, payload []byte, _ error) {
	digest := sha256.Sum256([]byte(token))
	known, ok := v.seen.Get(digest)
	if ok && slices.ContainsFunc(s, func(k Key) bool { return !k.Retired(now) && bytes.Equal(k.PublicKey, known.public) }) {
		return known.claims, known.payload, nil
	}
	key, payload, err := s.signer(token, v.typ, now)
	if err != nil {
		return none, nil, err
	}
	known = &verified[Claims]{public: key.PublicKey, payload: payload}
	if err := json.Unmarshal(payload, &known.claims); err != nil {
		return none, nil, err
	}
	v.seen.Set(digest, known)
	return known.claims, payload, nil
}
