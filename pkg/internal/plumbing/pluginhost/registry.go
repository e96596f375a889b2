package pluginhost

import (
	"slices"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/extension"
	"github.com/grantkeep/grantkeep/plugins/proto/pluginv1"
	"github.com/grantkeep/grantkeep/tenants"
)

// GrantTypes lists the grant types of the plugins that t has enabled.
func (h *Host) GrantTypes(t *extension.Tenant) []string {
	var grantTypes []string
	for _, s := range t.Plugins {
		if b, ok := h.bind(t, s.Name); ok {
			for _, grantType := range b.Description.GrantTypes {
				if h.ownerOf(t, grantType) == s.Name {
					grantTypes = append(grantTypes, grantType)
				}
			}
		}
	}
	slices.Sort(grantTypes)
	return grantTypes
}

// Grant finds the plugin that serves grantType for t.
func (h *Host) Grant(t *extension.Tenant, grantType string) (extension.Grant, bool) {
	b, ok := h.bind(t, h.ownerOf(t, grantType))
	if !ok || !slices.Contains(b.Description.GrantTypes, grantType) {
		return nil, false
	}
	return b, true
}

// ownerOf names the plugin that a grant type belongs to. Here and in find, a
// tenant's own comes first, so that one which is installed later cannot displace it.
func (h *Host) ownerOf(t *extension.Tenant, grantType string) string {
	for _, own := range t.Own {
		if slices.Contains(own.Description.GrantTypes, grantType) {
			return own.Name
		}
	}
	if p := h.catalog.Load().byGrant[grantType]; p != nil {
		return p.Name
	}
	return ""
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
	b, ok := h.bind(t, name)
	if !ok || b.Description.Authenticator == nil {
		return nil, false
	}
	return b, true
}

// Offered reports whether the plugin is t's own, or is installed and t may use it.
func (h *Host) Offered(t *extension.Tenant, name string) bool {
	_, ok := h.find(t, name)
	return ok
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

// offer is a plugin that a tenant can configure. One of plugin, own and draft is set.
type offer struct {
	Description   *pluginv1.Description
	plugin, draft *plugin
	own           *extension.OwnPlugin
}

func (h *Host) find(t *extension.Tenant, name string) (offer, bool) {
	if own := ownNamed(t, name); own != nil {
		return offer{Description: own.Description, own: own}, true
	}
	if p := h.catalog.Load().byName[name]; mayUse(t, p) {
		return offer{Description: p.Description, plugin: p}, true
	}
	return offer{}, false
}

// binding is one plugin, as one tenant has configured it.
type binding struct {
	offer
	host   *Host
	tenant *extension.Tenant
	stored *tenants.PluginSettings
	// settings, if set, take the place of the stored ones.
	settings *settings
}

func (h *Host) bind(t *extension.Tenant, name string) (*binding, bool) {
	stored := storedNamed(t, name)
	if stored == nil || !stored.Enabled {
		return nil, false
	}
	o, ok := h.find(t, name)
	if !ok || o.own != nil && h.OwnRefusal(t) != "" {
		return nil, false
	}
	return &binding{offer: o, host: h, tenant: t, stored: stored}, true
}

func storedNamed(t *extension.Tenant, name string) *tenants.PluginSettings {
	for i := range t.Plugins {
		if t.Plugins[i].Name == name {
			return &t.Plugins[i]
		}
	}
	return nil
}
