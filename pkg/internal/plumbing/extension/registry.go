// Package extension holds the interfaces through which the server looks up
// extension grants and resource-owner authenticators, and those through which
// they call back. Built-in code and the plugin host both implement them.
//
// It imports only tenants and the plugin protocol. Refusals are *oautherr.Error values.
package extension

import (
	"time"

	"github.com/grantkeep/grantkeep/tenants"
)

// Tenant is what an extension needs of the tenant that it serves. A value is
// immutable: a change to the tenant makes a new one.
type Tenant struct {
	ID     tenants.ID
	Slug   string
	Issuer string
	// SlugFreedAt is when an earlier tenant gave up the slug, if one did.
	SlugFreedAt time.Time
	Plugins     []tenants.PluginSettings
	// Offers is the operator's word, by plugin name, on what the tenant may use.
	Offers map[string]bool
	// Own lists the plugins that the tenant has uploaded.
	Own []*OwnPlugin
	// OwnAllowed is the operator's word on whether those may run. If it is nil, the
	// node's setting decides.
	OwnAllowed *bool
}

// Registry finds the extensions that a tenant may use and has enabled. Its
// methods are on the request path: they do no I/O.
type Registry interface {
	// GrantTypes lists the tenant's extension grant types, sorted.
	GrantTypes(t *Tenant) []string
	Grant(t *Tenant, grantType string) (Grant, bool)
	// Authenticators lists the names of the tenant's authenticators, sorted.
	Authenticators(t *Tenant) []string
	Authenticator(t *Tenant, name string) (Authenticator, bool)
	// TokenHooks lists the tenant's hooks by name. One that is enabled but cannot run
	// here is listed too, and fails.
	TokenHooks(t *Tenant) []TokenHook
}
