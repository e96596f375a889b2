package clients

import (
	"encoding/json"
	"slices"
	"time"

	"github.com/go-jose/go-jose/v4/jwt"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauthreq"
	"github.com/grantkeep/grantkeep/tenants"
)

// requestClaims is the payload of a request object (RFC 9101 section 4).
type requestClaims struct {
	jwt.Claims
	all map[string]json.RawMessage
}

func (c *requestClaims) check(t *directory.Tenant, client *tenants.Client, params oauthreq.Params, now time.Time) error {
	switch {
	case c.Issuer != client.ID || (params.Has("client_id") && params.Get("client_id") != client.ID):
		return badRequestObject("must have the client's id as iss, and no other as client_id")
	case !c.Audience.Contains(t.Issuer):
		return badRequestObject("must have this issuer in aud")
	case c.Subject == client.ID: // section 10.8
		return badRequestObject("must not have the client's id as sub, which makes it a client assertion")
	case params.Has("request") || params.Has("request_uri"):
		return badRequestObject("must not contain request or request_uri")
	case c.ValidateWithLeeway(jwt.Expected{Time: now}, assertionLeeway) != nil:
		return badRequestObject("has expired or is not valid yet")
	case !t.Policy.FAPI2():
	// FAPI 2.0 Message Signing 5.3.1. With exp still ahead, nbf is then within the hour too.
	case c.NotBefore == nil || c.Expiry == nil:
		return badRequestObject("needs nbf and exp")
	case c.Expiry.Time().Sub(c.NotBefore.Time()) > time.Hour:
		return badRequestObject("must expire within 60 minutes of its nbf")
	}
	return nil
}

// params returns the claims as a query would carry them.
func (c *requestClaims) params() oauthreq.Params {
	params := oauthreq.Params{}
	for name, raw := range c.all {
		if slices.Contains([]string{"iss", "sub", "aud", "exp", "nbf", "iat", "jti"}, name) {
			continue
		}
		var text string
		var list []string
		switch {
		case json.Unmarshal(raw, &text) == nil: // null too
			list = []string{text}
		case name == "resource" && json.Unmarshal(raw, &list) == nil: // RFC 8707 2.1
		default:
			list = []string{string(raw)}
		}
		if list = slices.DeleteFunc(list, func(v string) bool { return v == "" }); len(list) > 0 {
			params[name] = list
		}
	}
	return params.WithoutCredentials()
}

// isRequestObject keeps what has passed through a browser from authenticating its client.
func isRequestObject(token *jwt.JSONWebToken) bool {
	var claims map[string]json.RawMessage
	_ = token.UnsafeClaimsWithoutVerification(&claims) // it can only lead to a refusal
	return mediaType(token.Headers[0]) == requestObjectType || claims["response_type"] != nil
}
