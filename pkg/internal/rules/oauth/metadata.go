package oauth

import (
	"github.com/go-jose/go-jose/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/locale"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/sets"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/clients"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/dpop"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauthreq"
	"github.com/grantkeep/grantkeep/tenants"
)

// JWKS returns the tenant's public keys.
func (p *Provider) JWKS(t *directory.Tenant) jose.JSONWebKeySet { return t.Keys.JWKS(p.Now()) }

// Metadata describes the tenant (RFC 8414, OpenID Connect Discovery), naming
// only what it has turned on.
func (p *Provider) Metadata(t *directory.Tenant) map[string]any {
	m := map[string]any{
		"issuer":                           t.Issuer,
		"authorization_endpoint":           t.Issuer + oauthreq.PathAuthorize,
		"jwks_uri":                         t.Issuer + oauthreq.PathJWKS,
		"scopes_supported":                 t.ScopeNames(),
		"response_types_supported":         t.ResponseTypes(),
		"response_modes_supported":         responseModes,
		"grant_types_supported":            t.GrantTypes(p.Extensions),
		"code_challenge_methods_supported": []string{"S256"},
		"ui_locales_supported":             locale.Tags(),

		"authorization_response_iss_parameter_supported": true,
	}
	for name, path := range map[string]string{"token": oauthreq.PathToken, "revocation": oauthreq.PathRevoke, "introspection": oauthreq.PathIntrospect} {
		methods := t.AuthMethods()
		if path == oauthreq.PathIntrospect {
			methods = sets.Subtract(methods, []string{tenants.AuthNone})
		}
		m[name+"_endpoint"], m[name+"_endpoint_auth_methods_supported"] = t.Issuer+path, methods
		if t.Features.PrivateKeyJWT {
			m[name+"_endpoint_auth_signing_alg_values_supported"] = clients.AssertionAlgorithms
		}
	}
	if t.Features.OIDC {
		addOpenIDMetadata(m, t)
		m["prompt_values_supported"] = p.offeredPrompts(t)
	}
	addMessageMetadata(m, t)
	if t.Features.Device {
		m["device_authorization_endpoint"] = t.Issuer + oauthreq.PathDeviceAuthorization
	}
	if t.Features.PAR {
		m["pushed_authorization_request_endpoint"] = t.Issuer + oauthreq.PathPAR
		m["require_pushed_authorization_requests"] = t.Policy.RequirePAR
	}
	if t.Features.DPoP {
		m["dpop_signing_alg_values_supported"] = dpop.Algorithms
	}
	if t.Registration.Mode != tenants.RegistrationClosed {
		m["registration_endpoint"] = t.Issuer + oauthreq.PathRegister
	}
	if t.Features.ClientIDDocuments {
		m["client_id_metadata_document_supported"] = true
	}
	addDetailTypes(m, t)
	addAliases(m, t)
	keepProfileAlgorithms(m, t.Policy)
	return m
}

func addOpenIDMetadata(m map[string]any, t *directory.Tenant) {
	m["userinfo_endpoint"] = t.Issuer + oauthreq.PathUserInfo
	m["end_session_endpoint"] = t.Issuer + oauthreq.PathLogout
	m["subject_types_supported"] = []string{tenants.SubjectPublic, tenants.SubjectPairwise}
	m["id_token_signing_alg_values_supported"] = tenants.SigningAlgorithms()
	m["claims_supported"] = supportedClaims()
	m["acr_values_supported"] = acrValues
	if t.SignIn.SecondFactor == tenants.SecondFactorOff {
		m["acr_values_supported"] = []string{acrOneFactor}
	}
	m["claims_parameter_supported"] = true
	m["request_parameter_supported"] = false
	m["request_uri_parameter_supported"] = false
	m["backchannel_logout_supported"] = true
	m["backchannel_logout_session_supported"] = true
	m["frontchannel_logout_supported"] = true
	m["frontchannel_logout_session_supported"] = true
}
