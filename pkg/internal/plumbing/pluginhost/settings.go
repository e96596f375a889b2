package pluginhost

import (
	"context"
	"crypto/sha256"
	"fmt"
	"maps"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/cache"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys"
	"github.com/grantkeep/grantkeep/plugins/proto/pluginv1"
	"github.com/grantkeep/grantkeep/tenants"
)

const (
	settingsCacheBytes = 32 << 20
	settingsCacheIdle  = 15 * time.Minute
)

// settings is one tenant's settings, unsealed, for one version of a plugin.
type settings struct {
	encoded []byte
	secrets map[string]any
}

// settingsKey changes with the stored settings, so nothing needs invalidating.
type settingsKey struct {
	tenant         tenants.ID
	description    *pluginv1.Description
	config, sealed [sha256.Size]byte
}

func newSettingsCache() *cache.Cache[settingsKey, *settings] {
	return cache.NewWeighed[settingsKey](settingsCacheBytes, func(s *settings) uint32 { return uint32(512 + 2*len(s.encoded)) }, settingsCacheIdle)
}

func (h *Host) openSettings(ctx context.Context, tenant tenants.ID, d *pluginv1.Description, stored *tenants.PluginSettings) (*settings, error) {
	key := settingsKey{tenant, d, sha256.Sum256(stored.Config), sha256.Sum256(stored.Sealed)}
	return h.settings.Load(ctx, key, func(ctx context.Context) (*settings, error) {
		// Other calls wait for this load, so its own caller cannot cancel it.
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), h.cfg.CallTimeout)
		defer cancel()
		plain, err := pluginv1.DecodeObject(stored.Config, pluginv1.MaxMessage)
		if err != nil {
			return nil, fmt.Errorf("the stored configuration of %s %w", d.Name, err)
		}
		secrets, err := h.unseal(ctx, tenant, d.Name, stored.Sealed)
		if err != nil {
			return nil, err
		}
		return newSettings(d, plain, secrets)
	})
}

func newSettings(d *pluginv1.Description, plain, secrets map[string]any) (*settings, error) {
	encoded, err := d.EncodeSettings(merge(plain, secrets))
	return &settings{encoded: encoded, secrets: secrets}, err
}

func merge(plain, secrets map[string]any) map[string]any {
	all := make(map[string]any, len(plain)+len(secrets))
	maps.Copy(all, plain)
	maps.Copy(all, secrets)
	return all
}

var secretSettings = keys.Register("plugin-settings/", keys.Column{Table: "plugin_settings", Name: "sealed", Owner: "name"})

func (h *Host) unseal(ctx context.Context, tenant tenants.ID, plugin string, sealed []byte) (map[string]any, error) {
	if len(sealed) == 0 {
		return nil, nil
	}
	data, err := h.cfg.Sealer.Open(ctx, tenant, secretSettings.Of(plugin), sealed)
	if err != nil {
		return nil, fmt.Errorf("opening the secret settings of %s: %w", plugin, err)
	}
	return pluginv1.DecodeObject(data, pluginv1.MaxMessage)
}
