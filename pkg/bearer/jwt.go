package bearer

import (
	"context"
	"slices"
	"strings"

	"github.com/go-jose/go-jose/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/jwsalg"
)

var tokenAlgorithms = []jose.SignatureAlgorithm{jose.ES256, jose.RS256, jose.PS256, jose.EdDSA, jwsalg.Ed25519}

// verifyJWT follows RFC 9068 section 4, but for what claims.check does.
func (g *Guard) verifyJWT(ctx context.Context, raw string) (*claims, error) {
	jws, err := jose.ParseSignedCompact(raw, tokenAlgorithms)
	if err != nil {
		return nil, invalidToken("the access token is not a JWT signed with ES256, RS256, PS256, EdDSA or Ed25519")
	}
	header := jws.Signatures[0].Protected
	// The type keeps an ID token, signed by the same issuer, from passing.
	typ, _ := header.ExtraHeaders[jose.HeaderType].(string)
	if strings.TrimPrefix(strings.ToLower(typ), "application/") != "at+jwt" {
		return nil, invalidToken("the JWT is not an access token: its typ is not at+jwt")
	}

	named := func(k jose.JSONWebKey) bool { return header.KeyID == "" || k.KeyID == header.KeyID }
	published, err := g.issuer.keys.get(ctx, func(keys []jose.JSONWebKey) bool { return slices.ContainsFunc(keys, named) })
	if err != nil {
		return nil, err
	}
	for _, key := range published {
		if !named(key) || key.Algorithm != "" && !jwsalg.Same(key.Algorithm, header.Algorithm) {
			continue
		}
		if payload, err := jws.Verify(jwsalg.Verifier(key.Key)); err == nil {
			return g.jwtClaims(payload)
		}
	}
	return nil, invalidToken("the access token is not signed by a current key of the issuer")
}

func (g *Guard) jwtClaims(payload []byte) (*claims, error) {
	c, err := parseClaims(payload)
	switch {
	case err != nil:
		return nil, invalidToken("the access token's claims are malformed")
	case c.Issuer != g.cfg.Issuer:
		return nil, invalidToken("the access token is from another issuer")
	case c.Expiry == nil || c.Subject == "" || c.ClientID == "":
		return nil, invalidToken("the access token lacks exp, sub or client_id")
	}
	return c, nil
}
