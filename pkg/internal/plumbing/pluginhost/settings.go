package pluginhost

import (
	"context"
	"crypto/sha256"
	"fmt"
	"maps"
	"strconv"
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
	// unfit says why they cannot be encoded. They can still be shown and replaced.
	unfit   error
	secrets map[string]any
	masker  masker
}

// settingsKey changes with the stored settings, so nothing needs invalidating.
type settingsKey struct {
	tenant tenants.ID
	// An own plugin's description is read anew with its tenant, so its version stands for it.
	installed      *pluginv1.Description
	own            string
	version        int64
	config, sealed [sha256.Size]byte
}

func newSettingsCache() *cache.Cache[settingsKey, *settings] {
	weigh := func(s *settings) uint32 { return uint32(512 + 2*len(s.encoded) + s.masker.size()) }
	return cache.NewWeighed[settingsKey](settingsCacheBytes, weigh, settingsCacheIdle)
}

func (h *Host) openSettings(ctx context.Context, tenant tenants.ID, o offer, stored *tenants.PluginSettings) (*settings, error) {
	d := o.Description
	key := settingsKey{tenant: tenant, installed: d, config: sha256.Sum256(stored.Config), sealed: sha256.Sum256(stored.Sealed)}
	if o.own != nil {
		key.installed, key.own, key.version = nil, o.own.ID, o.own.Version
	}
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
		return newSettings(d, plain, secrets), nil
	})
}

func newSettings(d *pluginv1.Description, plain, secrets map[string]any) *settings {
	s, all := &settings{secrets: secrets}, merge(plain, secrets)
	s.encoded, s.unfit = d.EncodeSettings(all)
	var hidden []string
	for name, value := range all {
		// A version can make a setting secret that was stored in the open, or the reverse.
		if _, sealed := secrets[name]; !sealed && !d.Setting(name).GetSecret() {
			continue
		}
		if n, isInt := value.(int64); isInt {
			value = strconv.FormatInt(n, 10)
		}
		hidden = append(hidden, stringsIn(value)...)
	}
	s.masker = newMasker(hidden)
	return s
}

// checkSize refuses settings that are too large to be sent with each call.
func (s *settings) checkSize(field string) error {
	if s.unfit != nil {
		return &tenants.FieldError{Field: field, Problem: s.unfit.Error()}
	} else if len(s.encoded) > pluginv1.MaxSettings {
		return &tenants.FieldError{Field: field, Problem: fmt.Sprintf("is larger than %d bytes", pluginv1.MaxSettings)}
	}
	return nil
}

func merge(plain, secrets map[string]any) map[string]any {
	all := make(map[string]any, len(plain)+len(secrets))
	maps.Copy(all, plain)
	maps.Copy(all, secrets)
	return all
}

var secretSettings = keys.Register("plugin-settings/", keys.Column{Table: "plugin_settings", Name: "sealed", Owner: "name", Cached: true})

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
