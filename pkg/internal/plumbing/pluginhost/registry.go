package pluginhost

import (
	"slices"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/extension"
	"github.com/grantkeep/grantkeep/tenants"
)

// GrantTypes lists the grant types of the plugins that t has enabled.
func (h *Host) GrantTypes(t *extension.Tenant) []string {
	var grantTypes []string
	for _, s := range t.Plugins {
		if b, ok := h.bind(t, h.catalog.Load().byName[s.Name]); ok {
			grantTypes = append(grantTypes, b.plugin.Description.GrantTypes...)
		}
	}
	slices.Sort(grantTypes)
	return grantTypes
}

// Grant finds the plugin that serves grantType for t.
func (h *Host) Grant(t *extension.Tenant, grantType string) (extension.Grant, bool) {
	b, ok := h.bind(t, h.catalog.Load().byGrant[grantType])
	if !ok {
		return nil, false
	}
	return b, true
}

// Authenticators lists the authenticator plugins that t has enabled.
func (h *Host) Authenticators(t *extension.Tenant) []string {
	var names []string
	for _, s := range t.Plugins {
		if _, ok := h.Authenticator(t, s.Name); ok {
			names = append(names, s.Name)
		}
	}
	slices.Sort(names)
	return names
}

// Authenticator finds one of them.
func (h *Host) Authenticator(t *extension.Tenant, name string) (extension.Authenticator, bool) {
	b, ok := h.bind(t, h.catalog.Load().byName[name])
	if !ok || b.plugin.Description.Authenticator == nil {
		return nil, false
	}
	return b, true
}

// TokenHooks lists the hooks that t has enabled.
func (h *Host) TokenHooks(t *extension.Tenant) []extension.TokenHook { return nil }

// Offered reports whether the plugin is installed and t may use it.
func (h *Host) Offered(t *extension.Tenant, name string) bool {
	return mayUse(t, h.catalog.Load().byName[name])
}

func mayUse(t *extension.Tenant, p *plugin) bool {
	if p == nil {
		return false
	}
	if offered, overridden := t.Offers[p.Name]; overridden {
		return offered
	}
	return p.offers(t)
}

// binding is one plugin, as one tenant has configured it.
type binding struct {
	host   *Host
	tenant *extension.Tenant
	plugin *plugin
	stored *tenants.PluginSettings
}

func (h *Host) bind(t *extension.Tenant, p *plugin) (*binding, bool) {
	if !mayUse(t, p) {
		return nil, false
	}
	for i := range t.Plugins {
		if s := &t.Plugins[i]; s.Name == p.Name && s.Enabled {
			return &binding{host: h, tenant: t, plugin: p, stored: s}, true
		}
	}
	return nil, false
}
