package store

import (
	"context"

	"github.com/grantkeep/grantkeep/tenants"
)

type pluginRow struct {
	Name               string
	Enabled, TokenHook bool
	Config, Sealed     []byte
	// SecondFactorExempt is nil in a row that a node of an earlier release has added.
	SecondFactorExempt *bool
}

func (r pluginRow) decode() (*tenants.PluginSettings, error) {
	return &tenants.PluginSettings{
		Name: r.Name, Enabled: r.Enabled, Config: r.Config, Sealed: r.Sealed,
		TokenHook: r.TokenHook, SecondFactorExempt: r.SecondFactorExempt != nil && *r.SecondFactorExempt,
	}, nil
}

// PluginSettings returns the tenant's settings of every plugin, by name.
func (t *Tenant) PluginSettings(ctx context.Context) ([]*tenants.PluginSettings, error) {
	return all[pluginRow](t.read(ctx, "plugin_settings").Order("name"))
}

// SettingsOfPlugin finds the tenant's settings of one plugin.
func (t *Tenant) SettingsOfPlugin(ctx context.Context, name string) (*tenants.PluginSettings, error) {
	return first[pluginRow](t.read(ctx, "plugin_settings").Where("name = ?", name))
}

// PutPluginSettings stores settings in place of those before.
func (t *Tenant) PutPluginSettings(ctx context.Context, s *tenants.PluginSettings) error {
	return t.configure(ctx, func(tx *Tenant) error {
		values := columns{
			"enabled": s.Enabled, "config": []byte(s.Config), "sealed": s.Sealed,
			"token_hook": s.TokenHook, "second_factor_exempt": s.SecondFactorExempt,
		}
		return tx.upsert(ctx, "plugin_settings", columns{"name": s.Name}, values, values)
	})
}

// DeletePluginSettings forgets the tenant's settings of a plugin.
func (t *Tenant) DeletePluginSettings(ctx context.Context, name string) error {
	return t.configure(ctx, func(tx *Tenant) error { return tx.remove(ctx, "plugin_settings", "name = ?", name) })
}
