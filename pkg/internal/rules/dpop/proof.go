// Package dpop checks DPoP proofs (RFC 9449 section 4.3). It keeps no state:
// replay detection, nonces and the match with a token's cnf.jkt are the
// caller's. It imports go-jose and jwsalg.
package dpop

import (
	"crypto"
	"crypto/rsa"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"strings"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/jwsalg"
)

// Algorithms lists the JWS algorithms that a proof may be signed with.
var Algorithms = []string{"ES256", "RS256", "PS256", "EdDSA", "Ed25519"}

const (
	maxAge   = 2 * time.Minute
	maxAhead = time.Minute

	maxProofBytes = 8 << 10
	maxIDBytes    = 256
	minRSABits    = 2048
	maxRSABits    = 4096 // the sender picks the key, and so the cost of verifying
)

// Expect describes the request that a proof came with.
type Expect struct {
	Method string
	// URL is the request's public address. Its query and fragment are ignored.
	URL string
	// AccessToken, if set, is the token that the proof's ath must name.
	AccessToken string
	Now         time.Time
}

// Proof is what a valid proof says.
type Proof struct {
	// Thumbprint is the key's RFC 7638 SHA-256 thumbprint, as in cnf.jkt.
	Thumbprint string
	// ID is the jti, at most 256 bytes. The client picks it, so remember it
	// together with Thumbprint.
	ID    string
	Nonce string
	// Algorithm is the one that it was signed with.
	Algorithm string
	// ExpiresAt is when Verify starts to refuse the proof as too old. ID must be
	// remembered until then.
	ExpiresAt time.Time
}

type claims struct {
	ID        string           `json:"jti"`
	Method    string           `json:"htm"`
	URL       string           `json:"htu"`
	IssuedAt  *jwt.NumericDate `json:"iat"`
	TokenHash string           `json:"ath"`
	Nonce     string           `json:"nonce"`
	algorithm string
}

// Verify checks the value of a DPoP header. Every error means
// invalid_dpop_proof; its text repeats no input and is fit for error_description.
func Verify(proof string, want Expect) (Proof, error) {
	c, key, err := parse(proof)
	if err != nil {
		return Proof{}, err
	}
	switch {
	case c.ID == "" || len(c.ID) > maxIDBytes:
		return Proof{}, errors.New("the DPoP proof needs a jti of 1 to 256 bytes")
	case c.Method == "" || c.Method != want.Method:
		return Proof{}, errors.New("the DPoP proof's htm is not the method of this request")
	case !sameTarget(c.URL, want.URL):
		return Proof{}, errors.New("the DPoP proof's htu is not the URL of this request")
	case c.IssuedAt == nil:
		return Proof{}, errors.New("the DPoP proof has no iat")
	case want.AccessToken != "" && c.TokenHash != tokenHash(want.AccessToken):
		return Proof{}, errors.New("the DPoP proof's ath is not the hash of the access token")
	}
	issued := c.IssuedAt.Time()
	expires := issued.Add(maxAge)
	if !want.Now.Before(expires) || issued.After(want.Now.Add(maxAhead)) {
		return Proof{}, errors.New("the DPoP proof's iat is too far from now; make a new proof and check the clock")
	}
	thumbprint, err := key.Thumbprint(crypto.SHA256)
	if err != nil {
		return Proof{}, errors.New("the DPoP proof's jwk is not a usable key")
	}
	return Proof{
		Thumbprint: base64.RawURLEncoding.EncodeToString(thumbprint),
		ID:         c.ID,
		Nonce:      c.Nonce,
		Algorithm:  c.algorithm,
		ExpiresAt:  expires,
	}, nil
}

// parse returns the claims of a proof that is signed by the key in its header.
func parse(proof string) (claims, *jose.JSONWebKey, error) {
	var c claims
	if len(proof) > maxProofBytes {
		return c, nil, errors.New("the DPoP proof is over 8 KiB")
	}
	allowed := make([]jose.SignatureAlgorithm, len(Algorithms))
	for i, name := range Algorithms {
		allowed[i] = jose.SignatureAlgorithm(name)
	}
	token, err := jwt.ParseSigned(proof, allowed)
	if err != nil {
		return c, nil, errors.New("the DPoP proof must be one JWT with a public jwk, signed with one of " + strings.Join(Algorithms, " "))
	}
	header := token.Headers[0]
	// RFC 7515 section 4.1.9: typ is a media type, with application/ implied.
	typ, _ := header.ExtraHeaders[jose.HeaderType].(string)
	if strings.TrimPrefix(strings.ToLower(typ), "application/") != "dpop+jwt" {
		return c, nil, errors.New("the DPoP proof's typ must be dpop+jwt")
	}
	key := header.JSONWebKey
	if key == nil || !key.IsPublic() {
		return c, nil, errors.New("the DPoP proof needs a public key in its jwk header")
	}
	if k, ok := key.Key.(*rsa.PublicKey); ok && (k.N.BitLen() < minRSABits || k.N.BitLen() > maxRSABits) {
		return c, nil, errors.New("the DPoP proof's RSA key must have 2048 to 4096 bits")
	}
	if err := token.Claims(jwsalg.Verifier(key.Key), &c); err != nil {
		return c, nil, errors.New("the DPoP proof has a bad signature or malformed claims")
	}
	c.algorithm = header.Algorithm
	return c, key, nil
}

func tokenHash(token string) string {
	sum := sha256.Sum256([]byte(token))
	return base64.RawURLEncoding.EncodeToString(sum[:])
}
