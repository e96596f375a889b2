package admin

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/pluginhost"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauth"
	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
	"github.com/grantkeep/grantkeep/tenants"
)

// review finds values that are valid but do nothing, or not what they seem to.
// They are not refused, since what they lack may be set up next.
type review struct {
	*API
	tenant *tenants.Tenant
	// whole is read only if a value needs it, and is nil if it cannot be.
	whole func() *directory.Tenant
	found []api.Warning
}

func (a *API) review(c *call) *review {
	return &review{API: a, tenant: c.tenant.InEffect(), whole: sync.OnceValue(func() *directory.Tenant {
		t, err := a.Provider.Directory.ByID(c.ctx, c.tenant.ID)
		a.afterwards(c, "look for warnings", err)
		return t
	})}
}

func (r *review) warn(when bool, field, format string, args ...any) {
	if when {
		r.found = append(r.found, api.Warning{Field: field, Detail: field + " " + fmt.Sprintf(format, args...)})
	}
}

func (r *review) result() *[]api.Warning {
	if len(r.found) == 0 {
		return nil
	}
	return &r.found
}

func element(field string, i int) string { return fmt.Sprintf("%s[%d]", field, i) }

func (r *review) ofClient(c *tenants.Client) *[]api.Warning {
	t := r.tenant
	r.redirectURIs("redirect_uris", c.RedirectURIs)
	r.redirectURIs("post_logout_redirect_uris", c.PostLogoutRedirectURIs)
	r.grantTypes("grant_types", c.GrantTypes)
	r.warn(c.AuthMethod == tenants.AuthPrivateKeyJWT && !t.Features.PrivateKeyJWT, "token_endpoint_auth_method", "needs features.private_key_jwt, which is off")
	r.warn(c.RequireDPoP && !t.Features.DPoP, "dpop_bound_access_tokens", "needs features.dpop, which is off")
	r.warn(c.RequirePAR && !t.Features.PAR, "require_pushed_authorization_requests", "needs features.par, which is off")
	r.warn(c.RequireSignedRequest && !t.Features.RequestObjects, "require_signed_request_object", "needs features.request_objects, which is off")
	r.warn(len(c.RequestURIs) > 0 && !t.Features.RequestObjects, "request_uris", "has no effect while features.request_objects is off")
	r.warn(c.AuthorizationAlg != "" && !t.Features.JARM, "authorization_signed_response_alg", "has no effect while features.jarm is off")
	r.warn(c.SectorIdentifierURI != "" && c.Sector() == "", "sector_identifier_uri", "has no effect unless subject_type is pairwise")
	r.warn(c.PKCEExempt && t.Policy.Strict, "pkce_exempt", "has no effect while policy.strict is on")
	r.highSecurity(c)
	scope := strings.Fields(c.Scope)
	r.warn(slices.Contains(scope, tenants.ScopeOpenID) && !t.Features.OIDC, "scope", "has openid, which brings no ID token while features.oidc is off")
	if c.SelfRegistered() {
		open := strings.Fields(t.Registration.Scope)
		r.names("scope", "which registration.scope does not open to self-registered clients", scope, func(s string) bool { return slices.Contains(open, s) })
		r.names("grant_types", "which registration.grant_types does not open to self-registered clients", c.GrantTypes,
			func(g string) bool { return slices.Contains(t.Registration.GrantTypes, g) })
	}
	return r.result()
}

func (r *review) redirectURIs(field string, uris []string) {
	for i, uri := range uris {
		at := element(field, i)
		r.warn(strings.Contains(uri, "*"), at, "has a *, which is no wildcard: URIs are matched exactly, so list each one")
		r.warn(uri == r.Provider.PlaygroundURI(), at, "is the playground's, which does not need it; remove it")
		r.warn((&oauth.Redirect{URI: uri}).Insecure(), at, "is plain http, which others on the network can read; use https")
	}
}

func (r *review) grantTypes(field string, types []string) {
	for i, grantType := range types {
		switch at := element(field, i); grantType {
		case tenants.GrantAuthorizationCode, tenants.GrantClientCredentials:
		case tenants.GrantRefreshToken:
			issues := func(g string) bool {
				return g != tenants.GrantRefreshToken && g != tenants.GrantClientCredentials && g != tenants.GrantImplicit
			}
			r.warn(!slices.ContainsFunc(types, issues), at, "is refresh_token, but no other grant type in the list issues one")
		case tenants.GrantImplicit, tenants.GrantPassword:
			r.warn(r.tenant.Policy.Strict, at, "is %s, which is not served while policy.strict is on", grantType)
		case tenants.GrantDeviceCode:
			r.warn(!r.tenant.Features.Device, at, "is the device grant, which is not served while features.device is off")
		default:
			served := r.whole() == nil || slices.Contains(r.Provider.Extensions.GrantTypes(r.whole().Extension), grantType)
			r.warn(!served, at, "is %s, which no enabled plugin serves; check its spelling, or enable the plugin", grantType)
		}
	}
}

// names warns once of all the names that are not good.
func (r *review) names(field, problem string, names []string, good func(string) bool) {
	bad := slices.DeleteFunc(slices.Clone(names), good)
	r.warn(len(bad) > 0, field, "has %s, %s", strings.Join(bad, ", "), problem)
}

func (r *review) ofTenant() *[]api.Warning {
	t := r.tenant
	r.warn(t.Policy.RequireDPoPNonce && !t.Features.DPoP, "policy.require_dpop_nonce", "has no effect while features.dpop is off")
	r.warn(t.Features.MutualTLS && r.Site.Alias(t) == "", "features.mutual_tls", "has no effect until the operator starts the server with --mtls-listen")
	r.warn(t.Policy.FAPI2() && !r.Site.Secure(), "policy.profile", "needs https, which the server's public URL is not")
	r.warn(t.SignIn.SelfRegistration && r.Mailer == nil, "sign_in.self_registration", "has no effect while the server sends no mail")
	r.names("authenticators", "which is neither local nor an enabled plugin that signs users in", t.Authenticators, func(name string) bool {
		return name == tenants.LocalAuthenticator || r.whole() == nil || slices.Contains(r.Provider.Extensions.Authenticators(r.whole().Extension), name)
	})
	r.stoppedHooks()
	installed := sync.OnceValue(r.Plugins.Plugins)
	r.names("plugin_offers", "which is not installed", slices.Sorted(maps.Keys(t.PluginOffers)), func(name string) bool {
		return slices.ContainsFunc(installed(), func(p pluginhost.Status) bool { return p.Name == name })
	})
	if t.Registration.Mode != tenants.RegistrationClosed || t.Features.ClientIDDocuments {
		r.grantTypes("registration.grant_types", t.Registration.GrantTypes)
		r.names("registration.scope", "which this tenant does not define", strings.Fields(t.Registration.Scope), func(name string) bool {
			if r.whole() == nil {
				return true
			}
			_, defined := r.whole().Scope(name)
			return defined
		})
	}
	return r.result()
}
