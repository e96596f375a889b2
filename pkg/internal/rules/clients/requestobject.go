package clients

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/jwsalg"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauthreq"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/throttle"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// Request objects: RFC 9101, and OpenID Connect Core section 6.

const requestObjectType = "oauth-authz-req+jwt"

// SignedRequest is an authorization request that its client has signed.
type SignedRequest struct {
	Params    oauthreq.Params
	Algorithm string
}

func badRequestObject(format string, args ...any) error {
	return oautherr.New(oautherr.InvalidRequestObject, "the request object "+format, args...)
}

// ReadRequestObject verifies the request object that r carries or points to. No
// parameter outside it counts (section 6.3).
func (reg *Registry) ReadRequestObject(ctx context.Context, r *oauthreq.Request, client *tenants.Client) (*SignedRequest, error) {
	raw, err := reg.requestObject(ctx, r, client)
	if err != nil {
		return nil, err
	}
	token, err := jwt.ParseSigned(raw, AssertionAlgorithms)
	if err != nil {
		return nil, badRequestObject("is not a JWT signed with a supported asymmetric algorithm; it may be neither unsigned nor encrypted")
	}
	header := token.Headers[0]
	if typ := mediaType(header); typ != "" && typ != "jwt" && typ != requestObjectType {
		return nil, badRequestObject("must have the typ %s, JWT or none", requestObjectType)
	}
	if err := CheckRequestAlgorithm(r.Tenant, client, header.Algorithm); err != nil {
		return nil, err
	}
	if len(client.JWKS) == 0 && client.JWKSURI == "" {
		return nil, badRequestObject("cannot be verified: the client has neither jwks nor jwks_uri")
	}
	var claims requestClaims
	signed, err := reg.withClientKeys(ctx, r.Tenant, client, func(keys []jose.JSONWebKey) bool {
		return slices.ContainsFunc(keys, func(k jose.JSONWebKey) bool {
			return keyFits(k, header) && token.Claims(jwsalg.Verifier(k.Key), &claims.Claims, &claims.all) == nil
		})
	})
	switch {
	case err != nil:
		e := oautherr.New(oautherr.InvalidRequestObject, "the client's jwks_uri could not be read")
		e.Cause = err
		return nil, e
	case !signed:
		return nil, badRequestObject("is signed by none of the client's keys, or its claims are malformed")
	}
	params := claims.params()
	if err := claims.check(r.Tenant, client, params, reg.Now()); err != nil {
		return nil, err
	}
	params["client_id"] = []string{client.ID}
	return &SignedRequest{Params: params, Algorithm: header.Algorithm}, nil
}

// CheckRequestAlgorithm refuses an algorithm that the client's request objects may not have.
func CheckRequestAlgorithm(t *directory.Tenant, client *tenants.Client, algorithm string) error {
	if !t.Policy.AllowsAlgorithm(algorithm) {
		return badRequestObject("must be signed with PS256, ES256 or EdDSA")
	}
	if client.RequestObjectAlg != "" && !jwsalg.Same(client.RequestObjectAlg, algorithm) {
		return badRequestObject("must be signed with %s, the client's request_object_signing_alg", client.RequestObjectAlg)
	}
	return nil
}

// mediaType reads typ as RFC 7515 section 4.1.9 asks.
func mediaType(header jose.Header) string {
	typ, _ := header.ExtraHeaders[jose.HeaderType].(string)
	return strings.TrimPrefix(strings.ToLower(typ), "application/")
}

// requestObject fetches only from an address that the client has registered
// (section 10.4), and anew each time.
func (reg *Registry) requestObject(ctx context.Context, r *oauthreq.Request, client *tenants.Client) (string, error) {
	uri := r.Params.Get("request_uri")
	switch {
	case len(r.Params["request"])+len(r.Params["request_uri"]) != 1:
		return "", oautherr.New(oautherr.InvalidRequest, "send either request or request_uri, once")
	case uri == "":
		return r.Params.Get("request"), nil
	case !client.HasRequestURI(uri):
		return "", oautherr.New(oautherr.InvalidRequestURI, "request_uri is not among the client's request_uris")
	}
	limit := throttle.Limit{Key: store.NewKey("request-uri", throttle.Source(r.Source)), Burst: 100, Every: 200 * time.Millisecond}
	if err := reg.Throttle.Spend(ctx, r.Tenant.Data, limit); err != nil {
		return "", err
	}
	address, _, _ := strings.Cut(uri, "#")
	body, err := reg.fetchAs(ctx, address, "application/"+requestObjectType+", application/jwt")
	if err != nil {
		e := oautherr.New(oautherr.InvalidRequestURI, "request_uri could not be fetched")
		e.Cause = err
		return "", e
	}
	return strings.TrimSpace(string(body)), nil
}
