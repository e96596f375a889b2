package tenants

import (
	"encoding/json"
	"slices"
	"strings"
	"time"
)

// The built-in grant types.
const (
	GrantAuthorizationCode = "authorization_code"
	GrantImplicit          = "implicit"
	GrantPassword          = "password"
	GrantClientCredentials = "client_credentials"
	GrantRefreshToken      = "refresh_token"
	GrantDeviceCode        = "urn:ietf:params:oauth:grant-type:device_code"
)

// The methods of client authentication. A client with a secret may send it
// either way, whichever of the two it registered.
const (
	AuthNone          = "none"
	AuthSecretBasic   = "client_secret_basic"
	AuthSecretPost    = "client_secret_post"
	AuthPrivateKeyJWT = "private_key_jwt"
)

// Who put a client in the registry.
const (
	OriginAdmin    = "admin"
	OriginDynamic  = "dynamic"
	OriginDocument = "document"
)

// Client is an application registered with a tenant.
type Client struct {
	ID string `json:"client_id"`
	ClientMetadata
	ClientPolicy
	ClientOptions
	Origin  string         `json:"origin"`
	Secrets []ClientSecret `json:"-"`
	// RegistrationHash is the hash of the RFC 7592 registration access token.
	RegistrationHash string `json:"-"`
	// ScopeFixed is set once an administrator has chosen the scope of a
	// self-registered client. Until then it may ask for all that is open to it.
	ScopeFixed bool `json:"-"`
	// Epoch is random, and changes when the client is disabled. Whatever was
	// issued under another epoch is dead.
	Epoch     int64     `json:"-"`
	Version   int64     `json:"-"`
	CreatedAt time.Time `json:"created_at"`
	UpdatedAt time.Time `json:"updated_at"`
	// ExpiresAt is when a self-registered client goes unless it is used.
	ExpiresAt time.Time `json:"expires_at,omitzero"`
}

// ClientMetadata is what a client can say about itself (RFC 7591 section 2).
type ClientMetadata struct {
	Name         string   `json:"client_name"`
	RedirectURIs []string `json:"redirect_uris,omitempty"`
	GrantTypes   []string `json:"grant_types"`
	// ResponseTypes may be empty; see AllowedResponseTypes.
	ResponseTypes          []string        `json:"response_types,omitempty"`
	Scope                  string          `json:"scope,omitempty"`
	AuthMethod             string          `json:"token_endpoint_auth_method"`
	ApplicationType        string          `json:"application_type,omitempty"`
	JWKS                   json.RawMessage `json:"jwks,omitempty"`
	JWKSURI                string          `json:"jwks_uri,omitempty"`
	IDTokenAlg             string          `json:"id_token_signed_response_alg,omitempty"`
	PostLogoutRedirectURIs []string        `json:"post_logout_redirect_uris,omitempty"`
	BackchannelLogoutURI   string          `json:"backchannel_logout_uri,omitempty"`
	RequirePAR             bool            `json:"require_pushed_authorization_requests,omitempty"`
	RequireDPoP            bool            `json:"dpop_bound_access_tokens,omitempty"`

	// One of these names the certificate of a client that uses AuthTLS.
	TLSSubjectDN     string `json:"tls_client_auth_subject_dn,omitempty"`
	TLSSANDNS        string `json:"tls_client_auth_san_dns,omitempty"`
	TLSSANURI        string `json:"tls_client_auth_san_uri,omitempty"`
	TLSSANIP         string `json:"tls_client_auth_san_ip,omitempty"`
	TLSSANEmail      string `json:"tls_client_auth_san_email,omitempty"`
	CertificateBound bool   `json:"tls_client_certificate_bound_access_tokens,omitempty"`

	// RequestURIs are the only addresses that request objects are fetched from.
	RequestURIs          []string `json:"request_uris,omitempty"`
	RequestObjectAlg     string   `json:"request_object_signing_alg,omitempty"`
	RequireSignedRequest bool     `json:"require_signed_request_object,omitempty"`
	AuthorizationAlg     string   `json:"authorization_signed_response_alg,omitempty"`
	// UserInfoAlg, if set, makes the reply of userinfo a JWT.
	UserInfoAlg string `json:"userinfo_signed_response_alg,omitempty"`

	FrontchannelLogoutURI string `json:"frontchannel_logout_uri,omitempty"`
	// FrontchannelLogoutSession adds iss and sid to that address.
	FrontchannelLogoutSession bool `json:"frontchannel_logout_session_required,omitempty"`
	// DefaultMaxAge stands for max_age in a request that has none.
	DefaultMaxAge       *Seconds `json:"default_max_age,omitempty"`
	SubjectType         string   `json:"subject_type,omitempty"`
	SectorIdentifierURI string   `json:"sector_identifier_uri,omitempty"`

	// The consent page links to these.
	PolicyURI string `json:"policy_uri,omitempty"`
	TermsURI  string `json:"tos_uri,omitempty"`
}

// ClientPolicy is what only an administrator can say about a client.
type ClientPolicy struct {
	Disabled bool `json:"disabled"`
	// PKCEExempt lets a public client do without PKCE, unless the tenant is strict.
	PKCEExempt bool `json:"pkce_exempt"`
	// SkipConsent marks the tenant's own application.
	SkipConsent bool `json:"skip_consent"`
	// AccessTokenFormat is "jwt" or "opaque".
	AccessTokenFormat string `json:"access_token_format"`
}

// ClientSecret is the record of one of a client's secrets.
type ClientSecret struct {
	ID        string    `json:"id"`
	Hash      string    `json:"hash"`
	CreatedAt time.Time `json:"created_at"`
	ExpiresAt time.Time `json:"expires_at,omitzero"`
}

// Expired reports whether the secret has stopped working.
func (s ClientSecret) Expired(now time.Time) bool {
	return !s.ExpiresAt.IsZero() && !now.Before(s.ExpiresAt)
}

// Public reports whether the client has no credentials (RFC 6749 section 2.1).
func (m *ClientMetadata) Public() bool { return m.AuthMethod == AuthNone }

// UsesSecret reports whether the client authenticates with a secret.
func (m *ClientMetadata) UsesSecret() bool {
	return m.AuthMethod == AuthSecretBasic || m.AuthMethod == AuthSecretPost
}

// AllowsGrant reports whether the client lists the grant type.
func (m *ClientMetadata) AllowsGrant(grantType string) bool {
	return slices.Contains(m.GrantTypes, grantType)
}

// SelfRegistered reports whether no administrator has vouched for the client.
func (c *Client) SelfRegistered() bool { return c.Origin != OriginAdmin }

// OpaqueTokens reports whether the client's access tokens are not JWTs.
func (p *ClientPolicy) OpaqueTokens() bool { return p.AccessTokenFormat == "opaque" }

// DisplayName is what to call the client on a page.
func (c *Client) DisplayName() string {
	if c.Name != "" {
		return c.Name
	}
	return c.ID
}

// ResponseTypes lists every response type, in canonical form.
func ResponseTypes() []string {
	return []string{"code", "token", "id_token", "id_token token", "code id_token", "code token", "code id_token token"}
}

// CanonicalResponseType puts the words of a response type in order (RFC 6749
// section 3.1.1).
func CanonicalResponseType(responseType string) string {
	words := SplitScope(responseType)
	slices.Sort(words)
	return strings.Join(words, " ")
}

// AllowedResponseTypes returns the registered response types or, without any,
// those that follow from the client's grant types and scope.
func (m *ClientMetadata) AllowedResponseTypes() []string {
	if len(m.ResponseTypes) > 0 {
		return m.ResponseTypes
	}
	openID := slices.Contains(SplitScope(m.Scope), ScopeOpenID)
	return slices.DeleteFunc(ResponseTypes(), func(rt string) bool {
		return m.MissingGrant(rt) != "" || (!openID && rt != "code" && rt != "token")
	})
}

// MissingGrant returns a grant type that the response type needs and the
// client lacks (RFC 7591 section 2.1), if there is one.
func (m *ClientMetadata) MissingGrant(responseType string) string {
	for _, word := range SplitScope(responseType) {
		need := GrantImplicit
		if word == "code" {
			need = GrantAuthorizationCode
		}
		if !m.AllowsGrant(need) {
			return need
		}
	}
	return ""
}
