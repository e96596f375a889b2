package admin

import (
	"cmp"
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
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
	"github.com/grantkeep/grantkeep/tenants"
)

// ListPlugins lists the installed plugins.
func (a *API) ListPlugins(e echo.Context) error {
	return sendAll(callOf(e), a.Plugins.Plugins(), converter[api.Plugin, pluginhost.Status])
}

var errNotOffered = problem(http.StatusNotFound, "", "%s", pluginhost.ErrNotOffered)

// stateMissing is that of a token hook which has settings, but no plugin.
const stateMissing = "missing"

// missingHooks returns the settings of those. While one is enabled, no token is issued.
func missingHooks(t *extension.Tenant, plugins []pluginhost.Status) []tenants.PluginSettings {
	return slices.DeleteFunc(slices.Clone(t.Plugins), func(s tenants.PluginSettings) bool {
		return !s.TokenHook || slices.ContainsFunc(plugins, func(p pluginhost.Status) bool { return p.Name == s.Name })
	})
}

// pluginsOf lists by name the plugins that a tenant may use, and its missing hooks.
func (a *API) pluginsOf(t *extension.Tenant) []pluginhost.Status {
	plugins := a.Plugins.PluginsOf(t)
	for _, s := range missingHooks(t, plugins) {
		plugins = append(plugins, pluginhost.Status{
			Name: s.Name, GrantTypes: []string{}, Settings: []pluginhost.SettingSchema{}, TokenHook: true, State: stateMissing,
		})
	}
	slices.SortStableFunc(plugins, func(a, b pluginhost.Status) int { return cmp.Compare(a.Name, b.Name) })
	return plugins
}

func (a *API) pluginOf(t *extension.Tenant, name string) (*pluginhost.Status, error) {
	plugins := a.pluginsOf(t)
	if i := slices.IndexFunc(plugins, func(s pluginhost.Status) bool { return s.Name == name }); i >= 0 {
		return &plugins[i], nil
	}
	return nil, errNotOffered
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
	sum := sha256.Sum256(fmt.Appendf(nil, "%t %t %x %s", s.Enabled, s.SecondFactorExempt, s.Sealed, s.Config))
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
func (a *API) viewTenantPlugin(c *call, t *directory.Tenant, plugin *pluginhost.Status) (view api.TenantPlugin, err error) {
	view = api.TenantPlugin{Name: plugin.Name, Config: map[string]any{}, SecretsSet: []string{}, SecondFactorExempt: new(false)}
	if stored := storedSettings(t.Extension, plugin.Name); stored != nil {
		view.Enabled, view.SecondFactorExempt = stored.Enabled, &stored.SecondFactorExempt
		if plugin.State != stateMissing {
			settings, err := a.Plugins.View(c.ctx, t.Extension, *stored)
			if err != nil {
				return view, err
			}
			view.Config, view.SecretsSet = settings.Config, settings.SecretsSet
			if len(settings.SecretKeys) > 0 {
				view.SecretKeys = &settings.SecretKeys
			}
		}
	}
	if own := t.Catalog.OwnPlugin(plugin.Name); own != nil {
		if view.Code, err = convert[*api.PluginCode](own.Current); err != nil {
			return view, err
		}
	}
	view.Warnings = a.review(c).ofPlugin(t.Extension, plugin, &view)
	view.Plugin, err = convert[api.PluginDescription](plugin)
	return view, err
}

// ListTenantPlugins lists a tenant's own plugins and those that are offered to it.
func (a *API) ListTenantPlugins(e echo.Context, _ api.Slug) error {
	c := callOf(e)
	t, err := a.assemble(c)
	if err != nil {
		return err
	}
	plugins, refusal := a.pluginsOf(t.Extension), a.Plugins.OwnRefusal(t.Extension)
	body := api.TenantPluginList{
		Items: make([]api.TenantPlugin, len(plugins)), Total: new(len(plugins)),
		Uploads: api.PluginUploads{Allowed: refusal == "", Reason: optionalText(refusal)},
	}
	for i := range plugins {
		if body.Items[i], err = a.viewTenantPlugin(c, t, &plugins[i]); err != nil {
			return err
		}
	}
	return c.JSON(http.StatusOK, body)
}

// GetTenantPlugin reads a tenant's settings of a plugin.
func (a *API) GetTenantPlugin(e echo.Context, _ api.Slug, name api.Name) error {
	return a.replyPlugin(callOf(e), http.StatusOK, name, func(t *directory.Tenant) int64 { return settingsVersion(storedSettings(t.Extension, name)) })
}

func (a *API) replyPlugin(c *call, status int, name string, version func(*directory.Tenant) int64) error {
	t, err := a.assemble(c)
	if err != nil {
		return err
	}
	plugin, err := a.pluginOf(t.Extension, name)
	if err != nil {
		return err
	}
	return reply(c, status, plugin, version(t), func(p *pluginhost.Status) (api.TenantPlugin, error) { return a.viewTenantPlugin(c, t, p) })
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
	sent := map[string]json.RawMessage{}
	for _, member := range []string{"config", "secrets"} {
		if body.has(member) {
			if sent[member], err = json.Marshal(body[member]); err != nil {
				return err
			}
		}
	}
	// What is kept of the settings before must be kept of the latest ones.
	for range 8 {
		if err = a.configurePlugin(c, name, input, sent["config"], sent["secrets"]); !errors.Is(err, store.ErrStale) {
			break
		}
	}
	if err != nil {
		return err
	}
	return a.GetTenantPlugin(e, slug, name)
}

// configurePlugin returns store.ErrStale if the settings or the code changed while the
// plugin was checking the new ones.
func (a *API) configurePlugin(c *call, name string, input api.TenantPluginPut, config, secrets json.RawMessage) error {
	t, err := a.assemble(c)
	if err != nil {
		return err
	}
	previous := storedSettings(t.Extension, name)
	if err := c.checkVersion(settingsVersion(previous)); err != nil {
		return err
	}
	var settings tenants.PluginSettings
	if config, err = a.Plugins.WithSecrets(c.ctx, t.Extension, name, previous, config, secrets); err == nil {
		settings, err = a.nextSettings(c, t.Extension, name, input.Enabled, config)
	}
	if errors.Is(err, pluginhost.ErrNotOffered) {
		return errNotOffered
	} else if err != nil {
		return err
	}
	if input.SecondFactorExempt != nil {
		settings.SecondFactorExempt = *input.SecondFactorExempt
	}
	event := c.event("plugin.configure", name, map[string]string{"enabled": strconv.FormatBool(input.Enabled)})
	event.Compare(a.pluginState(c, t.Extension, previous, nil), a.pluginState(c, t.Extension, &settings, config))
	return c.data.Change(c.ctx, event, func(tx *store.Tenant) error {
		if version, err := c.checkSettings(tx, name); err != nil {
			return err
		} else if version != settingsVersion(previous) {
			return store.ErrStale
		}
		if own, err := tx.OwnPlugins().Get(c.ctx, name); store.Absent(err) != nil {
			return err
		} else if !sameCode(own, t.Catalog.OwnPlugin(name)) {
			return store.ErrStale
		}
		return tx.PutPluginSettings(c.ctx, &settings)
	})
}

// nextSettings is the host's Configure, but a hook whose plugin is gone can be switched off.
func (a *API) nextSettings(c *call, t *extension.Tenant, name string, enabled bool, config json.RawMessage) (tenants.PluginSettings, error) {
	previous := storedSettings(t, name)
	next, err := a.Plugins.Configure(c.ctx, t, name, previous, enabled, config)
	if errors.Is(err, pluginhost.ErrNotOffered) && !enabled && value(previous).TokenHook {
		next, err = *previous, nil
		next.Enabled = false
	}
	return next, err
}

// pluginState is settings for the audit log. A secret among those just sent counts as changed.
func (a *API) pluginState(c *call, t *extension.Tenant, stored *tenants.PluginSettings, sent json.RawMessage) store.State {
	if stored == nil {
		return nil
	}
	view, err := a.Plugins.View(c.ctx, t, *stored)
	state := store.StateOf(object{"enabled": stored.Enabled, "second_factor_exempt": stored.SecondFactorExempt, "config": view.Config})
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
