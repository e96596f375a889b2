package tenants

import (
	"slices"
	"strings"
)

// RequestObjectAlgorithms lists the algorithms that a client can sign a request object with.
func RequestObjectAlgorithms() []string {
	return []string{"RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384", "ES512", "EdDSA", "Ed25519"}
}

// HasRequestURI reports whether the client has registered the address of a request
// object. A fragment only tells versions of one apart (OpenID Connect Core section 6.2).
func (m *ClientMetadata) HasRequestURI(uri string) bool {
	return slices.ContainsFunc(m.RequestURIs, func(r string) bool { return withoutFragment(r) == withoutFragment(uri) })
}

func withoutFragment(uri string) string {
	address, _, _ := strings.Cut(uri, "#")
	return address
}

func checkRequestURI(field, uri string) error {
	if withoutFragment(uri) == "" {
		return invalid(field, "must be an https URL")
	}
	return firstError(CheckText(field, uri, 1, maxURI), checkOptionalURL(field, withoutFragment(uri)))
}

// checkMessages checks what the client says of signed requests and responses.
func (m *ClientMetadata) checkMessages() error {
	if m.RequireSignedRequest && len(m.JWKS) == 0 && m.JWKSURI == "" {
		return invalid("jwks", "or jwks_uri is required for require_signed_request_object")
	}
	return firstError(
		checkList("request_uris", m.RequestURIs, 20, checkRequestURI),
		checkOptionalOneOf("request_object_signing_alg", m.RequestObjectAlg, RequestObjectAlgorithms()...),
		checkOptionalOneOf("authorization_signed_response_alg", m.AuthorizationAlg, SigningAlgorithms()...),
		checkOptionalOneOf("userinfo_signed_response_alg", m.UserInfoAlg, SigningAlgorithms()...),
	)
}

// checkSession checks what the client says of its users' sessions.
func (m *ClientMetadata) checkSession() error {
	if m.DefaultMaxAge != nil {
		if err := checkSeconds("default_max_age", *m.DefaultMaxAge, 0, 3650*day); err != nil {
			return err
		}
	}
	return checkOptionalURL("frontchannel_logout_uri", m.FrontchannelLogoutURI)
}
