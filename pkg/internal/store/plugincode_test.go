package store

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"github.com/grantkeep/grantkeep/tenants"
)

func TestTheLargestModuleIsStoredInPieces(t *testing.T) {
	onBoth(t, func(t *testing.T, b *bench) {
		must(b.Migrate(t.Context()))(t)
		data, module, p := b.household(t).data, make([]byte, 16<<20), &OwnPlugin{Name: "large", Current: PluginVersion{Checksum: "large"}}
		must(rand.NewChaCha8([32]byte{}).Read(module))(t)
		is(t, data.Transaction(t.Context(), func(tx *Tenant) error { return tx.OwnPlugins().Put(t.Context(), p, module) }), nil)
		var got bytes.Buffer
		is(t, data.OwnPlugins().CopyCode(t.Context(), &got, p.ID, "large"), nil)
		same(t, "it came back", bytes.Equal(got.Bytes(), module), true)
		is(t, b.household(t).data.OwnPlugins().CopyCode(t.Context(), &got, p.ID, "large"), ErrNotFound)
	})
}

func TestTheExemptionOfEnabledPluginsIsSafeToRunAgain(t *testing.T) {
	onBoth(t, func(t *testing.T, b *bench) {
		if b.Engine() == "sqlite" {
			return // where a migration is one transaction
		}
		must(b.Migrate(t.Context()))(t)
		data := b.household(t).data
		is(t, data.PutPluginSettings(t.Context(), &tenants.PluginSettings{Name: "since", Enabled: true, Config: []byte("{}")}), nil)
		for name, enabled := range map[string]bool{"before": true, "off": false} {
			is(t, data.insert(t.Context(), "plugin_settings", columns{"name": name, "enabled": enabled, "config": "{}"}), nil)
		}
		is(t, b.writer.Exec("DELETE FROM schema_versions WHERE version_id >= 9").Error, nil)
		must(b.Migrate(t.Context()))(t)
		for _, s := range must(data.PluginSettings(t.Context()))(t) {
			same(t, s.Name+" is exempt", s.SecondFactorExempt, s.Name == "before")
		}
	})
}
