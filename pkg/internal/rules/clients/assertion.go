package clients

import (
	"cmp"
	"context"
	"crypto/rsa"
	"errors"
	"slices"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/jwsalg"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/trail"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauthreq"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// Client authentication by private_key_jwt: RFC 7523 sections 2.2 and 3.

const (
	assertionType   = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer"
	assertionLeeway = 30 * time.Second
	// maxAssertionLife bounds how long a jti must be remembered.
	maxAssertionLife = time.Hour

	minRSABits = 2048
	maxRSABits = 4096 // the client picks the key, and so the cost of verifying
)

// AssertionAlgorithms are those that an assertion may be signed with.
var AssertionAlgorithms = []jose.SignatureAlgorithm{
	jose.RS256, jose.RS384, jose.RS512, jose.PS256, jose.PS384, jose.PS512, jose.ES256, jose.ES384, jose.ES512, jose.EdDSA, jwsalg.Ed25519,
}

func badAssertion(problem string) error {
	return oautherr.New(oautherr.InvalidClient, "client_assertion %s", problem)
}

// readAssertion finds out which client an assertion claims to be from.
func readAssertion(params oauthreq.Params) (credentials, error) {
	raw := params.Get("client_assertion")
	if raw == "" || params.Get("client_assertion_type") != assertionType {
		return credentials{}, oautherr.New(oautherr.InvalidRequest, "send client_assertion with client_assertion_type=%s", assertionType)
	}
	var claims jwt.Claims
	token, err := jwt.ParseSigned(raw, AssertionAlgorithms)
	if err != nil || token.UnsafeClaimsWithoutVerification(&claims) != nil {
		return credentials{}, badAssertion("is not a JWT signed with a supported asymmetric algorithm")
	}
	if isRequestObject(token) {
		return credentials{}, badAssertion("is a request object; sign another JWT to authenticate with")
	}
	if id := params.Get("client_id"); id != "" && id != claims.Subject {
		return credentials{}, badAssertion("has a sub other than client_id")
	}
	return credentials{ids: []string{claims.Subject}, assertion: raw}, nil
}

func (reg *Registry) checkAssertion(ctx context.Context, r *oauthreq.Request, client *tenants.Client, raw string) error {
	token, err := jwt.ParseSigned(raw, AssertionAlgorithms)
	if err != nil || !r.Tenant.Features.PrivateKeyJWT {
		trail.Of(ctx).Because("features.private_key_jwt is off")
		return errClientAuth
	}
	var claims jwt.Claims
	signed, err := reg.withClientKeys(ctx, r.Tenant, client, func(keys []jose.JSONWebKey) bool {
		return slices.ContainsFunc(keys, func(k jose.JSONWebKey) bool {
			return keyFits(k, token.Headers[0]) && token.Claims(jwsalg.Verifier(k.Key), &claims) == nil
		})
	})
	if err != nil {
		return err
	}
	if !signed {
		trail.Of(ctx).Because("none of the client's keys verifies the assertion, whose alg is %s and kid '%s'", token.Headers[0].Algorithm, token.Headers[0].KeyID)
		return errClientAuth
	}
	if err := cmp.Or(checkAssertionProfile(r.Tenant, token), checkAssertionClaims(r, client, claims, reg.Now())); err != nil {
		return err
	}
	used := &store.Entry{Key: store.NewKey("assertion", client.ID, claims.ID), ExpiresAt: claims.Expiry.Time().Add(2 * assertionLeeway)}
	if err = r.Tenant.Data.AddEntry(ctx, used); errors.Is(err, store.ErrDuplicate) {
		return badAssertion("has been used before; give each one a new jti")
	}
	return err
}

func keyFits(k jose.JSONWebKey, header jose.Header) bool {
	if key, ok := k.Key.(*rsa.PublicKey); ok && (key.N.BitLen() < minRSABits || key.N.BitLen() > maxRSABits) {
		return false
	}
	return k.IsPublic() && k.Use != "enc" && (k.Algorithm == "" || jwsalg.Same(k.Algorithm, header.Algorithm)) &&
		(k.KeyID == "" || header.KeyID == "" || k.KeyID == header.KeyID)
}

func checkAssertionClaims(r *oauthreq.Request, client *tenants.Client, claims jwt.Claims, now time.Time) error {
	issuer := r.Tenant.Issuer
	ours := func(aud string) bool {
		return aud == issuer || aud == issuer+oauthreq.PathToken || aud == issuer+r.Path || aud == r.Base()+oauthreq.PathToken || aud == r.Base()+r.Path
	}
	switch {
	case claims.Issuer != client.ID || claims.Subject != client.ID:
		return badAssertion("must have the client's id as iss and sub")
	case len(claims.Audience) == 0 || slices.ContainsFunc(claims.Audience, func(aud string) bool { return !ours(aud) }):
		// Another party named in aud could replay the assertion to us.
		return badAssertion("must have this issuer, and nobody else, as aud")
	case claims.ID == "" || claims.Expiry == nil:
		return badAssertion("needs jti and exp")
	case claims.ValidateWithLeeway(jwt.Expected{Time: now}, assertionLeeway) != nil:
		return badAssertion("has expired or is not valid yet")
	case claims.Expiry.Time().After(now.Add(maxAssertionLife + assertionLeeway)):
		return badAssertion("must expire within an hour")
	}
	return nil
}
