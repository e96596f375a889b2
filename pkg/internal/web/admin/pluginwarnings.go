package admin

import (
	"slices"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/extension"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/pluginhost"
	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
)

// obstacle says why one of a tenant's plugins cannot run here, if it cannot.
func (r *review) obstacle(t *extension.Tenant, p *pluginhost.Status) string {
	switch {
	case p.State == stateMissing:
		return "it is no longer installed, or no longer offered to this tenant"
	case p.Own != nil:
		return r.Plugins.OwnRefusal(t)
	}
	return ""
}

func (r *review) ofPlugin(t *extension.Tenant, p *pluginhost.Status, view *api.TenantPlugin) *[]api.Warning {
	if !view.Enabled {
		return nil
	}
	why := r.obstacle(t, p)
	r.warn(why != "" && p.TokenHook, "enabled", "is true for a token hook that cannot run, so every token request fails until it is disabled: %s", why)
	r.warn(why != "" && !p.TokenHook, "enabled", "has no effect: %s", why)
	// A new version may ask for more than the settings have.
	for _, s := range p.Settings {
		unset := view.Config[s.Name] == nil && s.Default == nil && !slices.Contains(view.SecretsSet, s.Name)
		r.warn(p.Own != nil && s.Required && unset, "config."+s.Name, "is required by this version, and has no value")
	}
	return r.result()
}

// stoppedHooks warns of what keeps the whole tenant from issuing tokens.
func (r *review) stoppedHooks() {
	if r.whole() == nil {
		return
	}
	t := r.whole().Extension
	for _, s := range t.Plugins {
		if !s.Enabled || !s.TokenHook {
			continue
		}
		if p, err := r.pluginOf(t, s.Name); err == nil {
			why := r.obstacle(t, p)
			r.warn(why != "", "plugins."+s.Name, "is a token hook that cannot run, so every token request fails until it is disabled: %s", why)
		}
	}
}
