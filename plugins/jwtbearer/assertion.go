package jwtbearer

import (
	"context"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/go-jose/go-jose/v4"
	josejson "github.com/go-jose/go-jose/v4/json"
	"github.com/go-jose/go-jose/v4/jwt"

	"github.com/grantkeep/grantkeep/plugins/sdk"
)

const (
	leeway     = time.Minute
	maxSubject = 255
)

var algorithms = []jose.SignatureAlgorithm{
	jose.RS256, jose.RS384, jose.RS512, jose.PS256, jose.PS384, jose.PS512, jose.ES256, jose.ES384, jose.ES512, jose.EdDSA, algEd25519,
}

// assertion is a JWT that a trusted issuer has signed.
type assertion struct {
	jwt.Claims
	claims  map[string]any
	payload []byte
	issuer  *issuer
}

// verify makes the checks of RFC 7523 section 3.
func (p *plugin) verify(ctx context.Context, req *sdk.GrantRequest, issuers []issuer) (*assertion, error) {
	if !req.Params.Has("assertion") {
		return nil, sdk.Errorf(sdk.InvalidRequest, "assertion is required")
	}
	signed, err := jose.ParseSignedCompact(req.Params.Get("assertion"), algorithms)
	if err != nil {
		return nil, refuse("the assertion is not a JWT with an RSA, ECDSA or EdDSA signature")
	}
	a := &assertion{payload: signed.UnsafePayloadWithoutVerification()}
	// go-jose's decoder minds letter case and refuses a repeated member.
	if josejson.Unmarshal(a.payload, &a.Claims) != nil || josejson.Unmarshal(a.payload, &a.claims) != nil {
		return nil, refuse("the assertion's claims are malformed")
	}
	n := slices.IndexFunc(issuers, func(i issuer) bool { return i.Issuer == a.Issuer })
	if n < 0 {
		return nil, refuse("the assertion's issuer is not trusted")
	}
	a.issuer = &issuers[n]

	header := signed.Signatures[0].Header
	keys, err := p.keys.find(ctx, &req.Call, a.issuer, header.KeyID, p.now())
	if err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(keys, func(key jose.JSONWebKey) bool {
		if key.Algorithm != "" && !sameAlgorithm(key.Algorithm, header.Algorithm) {
			return false
		}
		_, err := signed.Verify(verifier(key.Key))
		return err == nil
	}) {
		return nil, refuse("no key of the issuer verifies the assertion")
	}
	return a, a.checkClaims(req.Tenant.Issuer, p.now())
}

func (a *assertion) checkClaims(ourIssuer string, now time.Time) error {
	audiences := a.issuer.Audiences
	if len(audiences) == 0 {
		audiences = []string{ourIssuer, ourIssuer + "/token"}
	}
	switch {
	case a.Subject == "" || strings.ContainsFunc(a.Subject, unicode.IsControl):
		return refuse("the assertion needs a sub of plain text")
	case !slices.ContainsFunc(audiences, a.Audience.Contains):
		return refuse("the assertion's aud must include %s", audiences[0])
	case a.Expiry == nil:
		return refuse("the assertion has no exp")
	case a.ValidateWithLeeway(jwt.Expected{Time: now}, leeway) != nil:
		return refuse("the assertion has expired or is not yet valid")
	case a.Expiry.Time().After(now.Add(a.issuer.maxLifetime() + leeway)):
		return refuse("the assertion's exp is more than %v away", a.issuer.maxLifetime())
	}
	return nil
}
