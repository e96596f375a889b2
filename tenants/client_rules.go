package tenants

import (
	"encoding/json"
	"math/rand/v2"
	"net/url"
	"slices"
	"strings"

	"github.com/go-jose/go-jose/v4"
)

// MaxClientSecrets is how many secrets a client can have at once.
const MaxClientSecrets = 5

// SetMetadata gives the client new metadata, with the defaults of RFC 7591
// section 2 and lists in their canonical form. Becoming public ends the client's
// grants, whose refresh tokens would otherwise work without its credentials.
// So does a new sector, since a grant's subject must not change.
func (c *Client) SetMetadata(m ClientMetadata) {
	wasPublic, sector := c.Public(), c.Sector()
	c.ClientMetadata = m
	if (m.Public() && !wasPublic) || c.Sector() != sector {
		c.Epoch ^= rand.Int64()
	}
	if c.GrantTypes == nil {
		c.GrantTypes = []string{GrantAuthorizationCode}
	}
	if c.AuthMethod == "" {
		c.AuthMethod = AuthSecretBasic
	}
	if c.AccessTokenFormat == "" {
		c.AccessTokenFormat = "jwt"
	}
	if string(c.JWKS) == "null" {
		c.JWKS = nil
	}
	c.Scope = strings.Join(SplitScope(c.Scope), " ")
	for i, rt := range c.ResponseTypes {
		c.ResponseTypes[i] = CanonicalResponseType(rt)
	}
}

// Validate checks the client. Whether the tenant defines its scopes
// is the caller's to check.
func (c *Client) Validate() error {
	redirect := func(field, uri string) error { return checkRedirectURI(field, uri, c.ApplicationType != "web") }
	return firstError(
		CheckClientID(c.ID),
		CheckText("client_name", c.Name, 0, 200),
		checkOneOf("token_endpoint_auth_method", c.AuthMethod, AuthSecretBasic, AuthSecretPost, AuthPrivateKeyJWT, AuthTLS, AuthSelfSignedTLS, AuthNone),
		checkOptionalOneOf("application_type", c.ApplicationType, "web", "native"),
		checkOptionalOneOf("id_token_signed_response_alg", c.IDTokenAlg, SigningAlgorithms()...),
		checkOneOf("access_token_format", c.AccessTokenFormat, "jwt", "opaque"),
		checkList("redirect_uris", c.RedirectURIs, 100, redirect),
		checkList("post_logout_redirect_uris", c.PostLogoutRedirectURIs, 100, redirect),
		checkList("grant_types", c.GrantTypes, 32, checkGrantType),
		checkList("response_types", c.ResponseTypes, len(ResponseTypes()), c.checkResponseType),
		checkScopeList("scope", c.Scope),
		checkOptionalURL("jwks_uri", c.JWKSURI),
		checkOptionalURL("backchannel_logout_uri", c.BackchannelLogoutURI),
		checkOptionalURL("policy_uri", c.PolicyURI),
		checkOptionalURL("tos_uri", c.TermsURI),
		c.checkGrants(),
		c.checkKeys(),
		c.checkCertificate(),
		c.checkMessages(),
		c.checkSession(),
		c.checkSector(),
		c.checkOptions(),
	)
}

// CheckClientID checks a client identifier. Its characters are those of RFC
// 6749 appendix A.1, less the space.
func CheckClientID(id string) error {
	switch {
	case id == "" || len(id) > 255 || id == "." || id == ".." || strings.ContainsFunc(id, func(r rune) bool { return r <= ' ' || r > '~' }):
		return invalid("client_id", "must be 1 to 255 printable ASCII characters, without spaces")
	case strings.HasPrefix(id, UserIDPrefix):
		// RFC 9700 4.15: a client's sub must never be taken for a user's.
		return invalid("client_id", "cannot begin with %s, which marks users", UserIDPrefix)
	}
	return nil
}

// CheckClientSecret checks a secret that was supplied, not generated.
func CheckClientSecret(secret string) error { return CheckText("client_secret", secret, 8, 512) }

func checkOptionalOneOf(field, value string, allowed ...string) error {
	if value == "" {
		return nil
	}
	return checkOneOf(field, value, allowed...)
}

func checkGrantType(field, grantType string) error {
	switch grantType {
	case GrantAuthorizationCode, GrantImplicit, GrantPassword, GrantClientCredentials, GrantRefreshToken:
		return nil
	}
	if u, err := url.Parse(grantType); err != nil || !u.IsAbs() || len(grantType) > 255 || strings.Contains(grantType, " ") {
		return invalid(field, "must be authorization_code, implicit, password, client_credentials, refresh_token or the URI of an extension grant")
	}
	return nil
}

func (m *ClientMetadata) checkResponseType(field, responseType string) error {
	if err := checkOneOf(field, responseType, ResponseTypes()...); err != nil {
		return err
	}
	if need := m.MissingGrant(responseType); need != "" {
		return invalid(field, "needs %s in grant_types", need)
	}
	return nil
}

func (m *ClientMetadata) checkGrants() error {
	switch {
	case m.Public() && m.AllowsGrant(GrantClientCredentials): // RFC 6749 4.4
		return invalid("grant_types", "has client_credentials, which a public client cannot use")
	case len(m.RedirectURIs) == 0 && (m.AllowsGrant(GrantAuthorizationCode) || m.AllowsGrant(GrantImplicit)): // RFC 6749 3.1.2.2
		return invalid("redirect_uris", "needs at least one URI for the authorization_code and implicit grants")
	}
	return nil
}

func (m *ClientMetadata) checkKeys() error {
	switch {
	case len(m.JWKS) > 0 && m.JWKSURI != "":
		return invalid("jwks", "and jwks_uri cannot both be set")
	case len(m.JWKS) == 0 && m.JWKSURI == "" && m.AuthMethod == AuthPrivateKeyJWT:
		return invalid("jwks", "or jwks_uri is required for private_key_jwt")
	case len(m.JWKS) == 0:
		return nil
	case len(m.JWKS) > 32<<10:
		return invalid("jwks", "is too large; use at most 32 KiB")
	}
	var set jose.JSONWebKeySet
	if err := json.Unmarshal(m.JWKS, &set); err != nil || len(set.Keys) == 0 {
		return invalid("jwks", "must be a JWK Set with at least one key")
	}
	if slices.ContainsFunc(set.Keys, func(k jose.JSONWebKey) bool { return !k.IsPublic() }) {
		return invalid("jwks", "has a private or symmetric key; send public keys only")
	}
	return nil
}
