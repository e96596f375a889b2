package server

import (
	"context"
	"errors"
	"path/filepath"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/extension"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/pluginhost"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/ownplugin"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// tenantPluginsOn says whether tenants' code runs, where the operator has said nothing
// of a tenant.
func (c Config) tenantPluginsOn(site tenants.Site) bool {
	return c.TenantPlugins == "on" || (c.TenantPlugins == "" && site.Loopback())
}

// ownPlugins gives the plugin host what it needs to run tenants' code.
func (s *Server) ownPlugins() (pluginhost.OwnConfig, error) {
	switch cfg := s.cfg; {
	case cfg.TenantPlugins != "" && cfg.TenantPlugins != "on" && cfg.TenantPlugins != "off":
		return pluginhost.OwnConfig{}, errors.New("the setting for tenant plugins must be on or off")
	case cfg.PluginRunners < 0:
		return pluginhost.OwnConfig{}, errors.New("the number of plugin runners must be at least 1")
	}
	s.pluginLog = ownplugin.NewLog(s.db, s.cfg.Now)
	stores := ownplugin.NewStores(s.db, s.cfg.Now)
	return pluginhost.OwnConfig{
		On: s.cfg.tenantPluginsOn(s.site), Unconfined: s.site.Loopback(), Runners: s.cfg.PluginRunners,
		CacheDir: filepath.Join(s.cfg.DataDir, "plugin-cache"), Log: s.pluginLog.Add,
		Deleted: func(ctx context.Context, tenant tenants.ID) bool {
			_, err := s.db.Tenant(tenant).Get(ctx)
			return errors.Is(err, store.ErrNotFound)
		},
		Code: func(ctx context.Context, tenant tenants.ID, p *extension.OwnPlugin) ([]byte, error) {
			return ownplugin.Read(ctx, s.db.Tenant(tenant), p.ID, p.Checksum)
		},
		Services: func(t *extension.Tenant, p *extension.OwnPlugin) extension.Services {
			return stores.Bound(t.ID, s.provider.OwnServices(t, p))
		},
	}, nil
}
