package pluginhost

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/extension"
	"github.com/grantkeep/grantkeep/plugins/proto/pluginv1"
	"github.com/grantkeep/grantkeep/tenants"
)

// WithSecrets returns the config for Configure that also makes some changes to
// secrets. Null clears one. Of a keyed one, only the given keys change.
//
// The error is ErrNotOffered, a *tenants.FieldError, or the Sealer's.
func (h *Host) WithSecrets(ctx context.Context, t *extension.Tenant, name string, previous *tenants.PluginSettings, config, secrets json.RawMessage) (json.RawMessage, error) {
	changes, err := pluginv1.DecodeObject(secrets, pluginv1.MaxSettings)
	if err != nil {
		return nil, &tenants.FieldError{Field: "secrets", Problem: err.Error()}
	} else if len(changes) == 0 {
		return config, nil
	}
	_ = h.scan() // as in Configure
	o, offered := h.find(t, name)
	if !offered {
		return nil, ErrNotOffered
	}
	d := o.Description
	plain, kept, err := h.stored(ctx, t.ID, d, previous)
	if err != nil {
		return nil, err
	}
	if config != nil {
		if plain, err = pluginv1.DecodeObject(config, pluginv1.MaxSettings); err != nil {
			return nil, &tenants.FieldError{Field: "config", Problem: err.Error()}
		}
	}
	for _, setting := range slices.Sorted(maps.Keys(changes)) {
		refuse := func(problem string) error {
			return &tenants.FieldError{Field: fmt.Sprintf("secrets.%.64s", setting), Problem: problem}
		}
		_, twice := plain[setting]
		switch declared := d.Setting(setting); {
		case !declared.GetSecret():
			return nil, refuse("is not a secret setting of " + d.Name)
		case twice:
			return nil, refuse("is in config too; send it once")
		case declared.KeyedBy == "" || changes[setting] == nil:
			plain[setting] = changes[setting]
		default:
			value, changed, ok := patchKeyed(kept[setting], changes[setting])
			if !ok {
				return nil, refuse("must be an object with a string, or null, for each " + declared.KeyedBy + " that is to change")
			} else if changed {
				plain[setting] = value
			}
		}
	}
	return json.Marshal(plain)
}

// patchKeyed counts any secret that is sent as a change: the audit log must not tell who guessed right.
func patchKeyed(before, patch any) (after any, changed, ok bool) {
	old, _ := before.(map[string]any)
	changes, ok := patch.(map[string]any)
	all := merge(old, changes)
	for key, value := range changes {
		if _, isText := value.(string); value == nil || value == "" {
			delete(all, key)
			changed = changed || old[key] != nil
		} else {
			changed, ok = true, ok && isText
		}
	}
	if len(all) == 0 {
		return nil, changed, ok
	}
	return all, changed, ok
}

// stored sorts what is saved by the present schema, since an upgrade may have
// dropped a setting or made it secret.
func (h *Host) stored(ctx context.Context, tenant tenants.ID, d *pluginv1.Description, s *tenants.PluginSettings) (plain, secrets map[string]any, _ error) {
	if s == nil {
		return map[string]any{}, nil, nil
	}
	given, err := pluginv1.DecodeObject(s.Config, pluginv1.MaxMessage)
	if err != nil {
		return nil, nil, fmt.Errorf("the stored configuration of %s %w", d.Name, err)
	}
	maps.DeleteFunc(given, func(name string, _ any) bool { return d.Setting(name) == nil })
	sealed, err := h.unseal(ctx, tenant, d.Name, s.Sealed)
	plain, secrets = split(d, given, sealed)
	return plain, secrets, err
}

// secretKeys lists the rows that have a secret. A key that no row has is not
// shown, since it was sent as part of a secret.
func secretKeys(d *pluginv1.Description, plain, secrets map[string]any) map[string][]string {
	all := map[string][]string{}
	for _, s := range d.Settings {
		if s.KeyedBy != "" {
			byKey, _ := secrets[s.Name].(map[string]any)
			all[s.Name] = slices.DeleteFunc(d.RowKeys(s, plain), func(key string) bool { return byKey[key] == nil || byKey[key] == "" })
		}
	}
	return all
}
