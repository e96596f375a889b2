package admin

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/extension"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/pluginhost"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
	"github.com/grantkeep/grantkeep/tenants"
)

// ListPlugins lists the installed plugins.
func (a *API) ListPlugins(e echo.Context) error {
	return sendAll(callOf(e), a.Plugins.Plugins(), converter[api.Plugin, pluginhost.Status])
}

var errNotOffered = problem(http.StatusNotFound, "", "%s", pluginhost.ErrNotOffered)

// offeredPlugins returns the plugins that the call's tenant may use.
func (a *API) offeredPlugins(c *call) (*extension.Tenant, []pluginhost.Status, error) {
	t, err := a.assemble(c)
	if err != nil {
		return nil, nil, err
	}
	return t.Extension, slices.DeleteFunc(a.Plugins.Plugins(), func(s pluginhost.Status) bool { return !a.Plugins.Offered(t.Extension, s.Name) }), nil
}

func storedSettings(t *extension.Tenant, name string) *tenants.PluginSettings {
	if i := slices.IndexFunc(t.Plugins, func(s tenants.PluginSettings) bool { return s.Name == name }); i >= 0 {
		return &t.Plugins[i]
	}
	return nil
}

// settingsVersion follows from the stored settings, or from there being none.
// Secrets count as they are sealed, so it tells nothing of them.
func settingsVersion(s *tenants.PluginSettings) int64 {
	if s == nil {
		return 0
	}
	sum := sha256.Sum256(fmt.Appendf(nil, "%t %x %s", s.Enabled, s.Sealed, s.Config))
	return int64(binary.BigEndian.Uint64(sum[:]) >> 1)
}

// checkSettings honours If-Match in a change, and returns the settings' version.
func (c *call) checkSettings(tx *store.Tenant, name string) (int64, error) {
	stored, err := tx.SettingsOfPlugin(c.ctx, name)
	if store.Absent(err) != nil {
		return 0, err
	}
	version := settingsVersion(stored)
	return version, c.checkVersion(version)
}

// viewTenantPlugin leaves out the plugin's last error and its list of tenants,
// which can tell of other tenants.
func (a *API) viewTenantPlugin(c *call, t *extension.Tenant, plugin *pluginhost.Status) (view api.TenantPlugin, err error) {
	view = api.TenantPlugin{Name: plugin.Name, Config: map[string]any{}, SecretsSet: []string{}}
	if stored := storedSettings(t, plugin.Name); stored != nil {
		settings, err := a.Plugins.View(c.ctx, t, *stored)
		if err != nil {
			return view, err
		}
		view.Enabled, view.Config, view.SecretsSet = settings.Enabled, settings.Config, settings.SecretsSet
	}
	view.Plugin, err = convert[api.PluginDescription](plugin)
	return view, err
}

// ListTenantPlugins lists the plugins that are offered to a tenant.
func (a *API) ListTenantPlugins(e echo.Context, _ api.Slug) error {
	c := callOf(e)
	t, plugins, err := a.offeredPlugins(c)
	if err != nil {
		return err
	}
	return sendAll(c, plugins, func(p *pluginhost.Status) (api.TenantPlugin, error) { return a.viewTenantPlugin(c, t, p) })
}

// GetTenantPlugin reads a tenant's settings of a plugin.
func (a *API) GetTenantPlugin(e echo.Context, _ api.Slug, name api.Name) error {
	c := callOf(e)
	t, plugins, err := a.offeredPlugins(c)
	if err != nil {
		return err
	}
	i := slices.IndexFunc(plugins, func(s pluginhost.Status) bool { return s.Name == name })
	if i < 0 {
		return errNotOffered
	}
	return reply(c, http.StatusOK, &plugins[i], settingsVersion(storedSettings(t, name)),
		func(p *pluginhost.Status) (api.TenantPlugin, error) { return a.viewTenantPlugin(c, t, p) })
}

// PutTenantPlugin stores a tenant's settings of a plugin, once the plugin has
// accepted them.
func (a *API) PutTenantPlugin(e echo.Context, slug api.Slug, name api.Name) error {
	c := callOf(e)
	body, err := c.readObject()
	if err != nil {
		return err
	}
	var input api.TenantPluginPut
	if err := body.merge(struct{}{}, &input); err != nil {
		return err
	}
	if !body.has("enabled") {
		return invalid("enabled", "is required")
	}
	// From the body as it was sent, where null clears a secret.
	var config json.RawMessage
	if body.has("config") {
		if config, err = json.Marshal(body["config"]); err != nil {
			return err
		}
	}
	// What is kept of the settings before must be kept of the latest ones.
	for range 8 {
		if err = a.configurePlugin(c, name, input.Enabled, config); !errors.Is(err, store.ErrStale) {
			break
		}
	}
	if err != nil {
		return err
	}
	return a.GetTenantPlugin(e, slug, name)
}

// configurePlugin returns store.ErrStale if the settings changed while the
// plugin was checking the new ones.
func (a *API) configurePlugin(c *call, name string, enabled bool, config json.RawMessage) error {
	t, err := a.assemble(c)
	if err != nil {
		return err
	}
	previous := storedSettings(t.Extension, name)
	if err := c.checkVersion(settingsVersion(previous)); err != nil {
		return err
	}
	settings, err := a.Plugins.Configure(c.ctx, t.Extension, name, previous, enabled, config)
	if errors.Is(err, pluginhost.ErrNotOffered) {
		return errNotOffered
	} else if err != nil {
		return err
	}
	event := c.event("plugin.configure", name, map[string]string{"enabled": strconv.FormatBool(enabled)})
	event.Compare(a.pluginState(c, t.Extension, previous, nil), a.pluginState(c, t.Extension, &settings, config))
	return c.data.Change(c.ctx, event, func(tx *store.Tenant) error {
		if version, err := c.checkSettings(tx, name); err != nil {
			return err
		} else if version != settingsVersion(previous) {
			return store.ErrStale
		}
		return tx.PutPluginSettings(c.ctx, &settings)
	})
}

// pluginState is settings for the audit log. A secret among those just sent counts as changed.
func (a *API) pluginState(c *call, t *extension.Tenant, stored *tenants.PluginSettings, sent json.RawMessage) store.State {
	if stored == nil {
		return nil
	}
	view, err := a.Plugins.View(c.ctx, t, *stored)
	state := store.StateOf(object{"enabled": stored.Enabled, "config": view.Config})
	if err != nil {
		// Settings that cannot be opened can still be replaced or forgotten.
		state["config"] = store.Secret("")
	}
	var fresh object
	_ = json.Unmarshal(sent, &fresh) // there may be none
	for _, name := range view.SecretsSet {
		state["config."+name] = store.Secret(strconv.FormatBool(fresh.has(name)))
	}
	return state
}

// DeleteTenantPlugin forgets a tenant's settings of a plugin, installed or not.
func (a *API) DeleteTenantPlugin(e echo.Context, _ api.Slug, name api.Name) error {
	c := callOf(e)
	t, err := a.assemble(c)
	if err != nil {
		return err
	}
	event := c.event("plugin.forget", name, nil)
	event.Compare(a.pluginState(c, t.Extension, storedSettings(t.Extension, name), nil), nil)
	return c.done(c.data.Change(c.ctx, event, func(tx *store.Tenant) error {
		if _, err := c.checkSettings(tx, name); err != nil {
			return err
		}
		return tx.DeletePluginSettings(c.ctx, name)
	}))
}
