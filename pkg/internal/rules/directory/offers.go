package directory

import (
	"slices"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/extension"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/sets"
	"github.com/grantkeep/grantkeep/tenants"
)

// What the tenant's settings leave on offer to clients.

// BuiltinGrantTypes lists the built-in grant types that the tenant has on.
func (t *Tenant) BuiltinGrantTypes() []string {
	types := append(make([]string, 0, 6), tenants.GrantAuthorizationCode, tenants.GrantRefreshToken, tenants.GrantClientCredentials)
	if !t.Policy.Strict {
		types = append(types, tenants.GrantImplicit, tenants.GrantPassword)
	}
	if t.Features.Device {
		types = append(types, tenants.GrantDeviceCode)
	}
	return types
}

// GrantTypes lists those and the grant types of its plugins.
func (t *Tenant) GrantTypes(extensions extension.Registry) []string {
	return sets.Union(t.BuiltinGrantTypes(), extensions.GrantTypes(t.Extension))
}

// ResponseTypes lists the response types.
func (t *Tenant) ResponseTypes() []string {
	return sets.Keep(tenants.ResponseTypes(), func(rt string) bool {
		return rt == "code" || (!t.Policy.Strict && (rt == "token" || t.Features.OIDC))
	})
}

// AuthMethods lists the ways in which a client can authenticate.
func (t *Tenant) AuthMethods() []string {
	var methods []string
	if t.Features.PrivateKeyJWT {
		methods = append(methods, tenants.AuthPrivateKeyJWT)
	}
	if t.Alias != "" {
		methods = append(methods, tenants.AuthTLS, tenants.AuthSelfSignedTLS)
	}
	if t.Policy.FAPI2() {
		return methods
	}
	return slices.Concat([]string{tenants.AuthSecretBasic, tenants.AuthSecretPost}, methods, []string{tenants.AuthNone})
}
