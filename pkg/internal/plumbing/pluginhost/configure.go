package pluginhost

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/extension"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/pluginhost/child"
	"github.com/grantkeep/grantkeep/plugins/proto/pluginv1"
	"github.com/grantkeep/grantkeep/tenants"
)

// ErrNotOffered means that no such plugin is installed, or that the tenant may
// not use it. A tenant is not told which.
var ErrNotOffered = errors.New("no plugin of that name is offered to this tenant")

// Configure checks a tenant's new settings and returns them ready to store.
//
// config replaces the previous settings, except that a secret that it omits
// keeps its value; null or "" clears one. An absent config keeps them all.
// Only settings that are enabled must be complete and pass the plugin's own
// check, so that a broken plugin can be switched off.
//
// The error is ErrNotOffered, a *tenants.FieldError, an *oautherr.Error if the
// plugin failed, or the Sealer's.
func (h *Host) Configure(ctx context.Context, t *extension.Tenant, name string, previous *tenants.PluginSettings, enabled bool, config json.RawMessage) (tenants.PluginSettings, error) {
	_ = h.scan() // so that a plugin can be configured the moment it is installed
	o, offered := h.find(t, name)
	if !offered {
		return tenants.PluginSettings{}, ErrNotOffered
	}
	if enabled && o.own != nil && h.OwnRefusal(t) != "" {
		return tenants.PluginSettings{}, &tenants.FieldError{Field: "enabled", Problem: "must be false: " + h.OwnRefusal(t)}
	}
	next := tenants.PluginSettings{Name: name, Enabled: enabled, Config: json.RawMessage("{}"), TokenHook: o.Description.TokenHook}
	if previous != nil {
		next.Config, next.Sealed, next.SecondFactorExempt = previous.Config, previous.Sealed, previous.SecondFactorExempt
	}
	if config = bytes.TrimSpace(config); len(config) == 0 || string(config) == "null" {
		if !enabled {
			return next, nil
		}
		config = nil
	}
	if err := h.withPlugin(t, o, func(p *plugin) error { return h.configure(ctx, t, p, &next, config) }); err != nil {
		return tenants.PluginSettings{}, err
	}
	return next, nil
}

// configure applies config to stored, if it is acceptable.
func (h *Host) configure(ctx context.Context, t *extension.Tenant, p *plugin, stored *tenants.PluginSettings, config json.RawMessage) error {
	d := p.Description
	given, kept, err := h.stored(ctx, t.ID, d, stored)
	if err != nil {
		return err
	}
	if config != nil {
		if given, err = pluginv1.DecodeObject(config, pluginv1.MaxSettings); err != nil {
			return &tenants.FieldError{Field: "config", Problem: err.Error()}
		}
	}
	plain, secrets := split(d, given, kept)
	if verdict := d.CheckSettings(merge(plain, secrets), stored.Enabled); verdict != nil {
		return fieldError(verdict.Setting, verdict.Problem)
	}
	s := newSettings(d, plain, secrets)
	if err := s.checkSize("config"); err != nil {
		return err
	}
	if stored.Enabled {
		if err := p.validate(ctx, &call{tenant: t, settings: s, function: "validate"}); err != nil {
			return err
		}
	}

	if stored.Config, err = json.Marshal(plain); err != nil {
		return err
	}
	stored.Sealed, err = h.seal(ctx, t.ID, p.Name, secrets)
	return err
}

// split sorts the given values into plain and secret ones, and carries over
// the secrets that are not given.
func split(d *pluginv1.Description, given, kept map[string]any) (plain, secrets map[string]any) {
	plain, secrets = map[string]any{}, map[string]any{}
	for name, value := range kept {
		if _, replaced := given[name]; !replaced && d.Setting(name).GetSecret() {
			secrets[name] = value
		}
	}
	for name, value := range given {
		switch secret := d.Setting(name).GetSecret(); {
		case value == nil, secret && value == "":
		case secret:
			secrets[name] = value
		default:
			plain[name] = value
		}
	}
	return plain, secrets
}

func (p *plugin) validate(ctx context.Context, c *call) error {
	// An admin can wait for code to compile, which may take longer than a call may.
	// If the start has failed, invoke says so.
	if p.own != nil {
		if proc, err := p.acquire(ctx); err == nil {
			proc.calls.Done()
		}
	}
	var verdict *pluginv1.ValidateResponse
	err := p.invoke(ctx, c, func(ctx context.Context, plugin child.Client, header *pluginv1.Call) (err error) {
		if verdict, err = plugin.Validate(ctx, header); status.Code(err) == codes.Unimplemented {
			return nil
		}
		return err
	})
	if c.failure != nil && !c.failure.Unavailable {
		return fieldError("", "could not be checked, since validate failed: "+c.failure.Error())
	}
	if err == nil && verdict.GetProblem() != "" {
		return fieldError(fmt.Sprintf("%.200s", verdict.Setting), fmt.Sprintf("%.500s", c.maskSettings(verdict.Problem)))
	}
	return err
}

func fieldError(setting, problem string) error {
	if setting == "" {
		return &tenants.FieldError{Field: "config", Problem: problem}
	}
	return &tenants.FieldError{Field: "config." + setting, Problem: problem}
}

func (h *Host) seal(ctx context.Context, tenant tenants.ID, plugin string, secrets map[string]any) ([]byte, error) {
	if len(secrets) == 0 {
		return nil, nil
	}
	data, err := json.Marshal(secrets)
	if err != nil {
		return nil, err
	}
	return h.cfg.Sealer.Seal(ctx, tenant, secretSettings.Of(plugin), data)
}

// View is a tenant's settings as they may be shown.
type View struct {
	Name    string `json:"name"`
	Enabled bool   `json:"enabled"`
	// Config holds the settings that are not secret.
	Config map[string]any `json:"config"`
	// SecretsSet names the secret settings that have a value.
	SecretsSet []string `json:"secrets_set"`
	// SecretKeys has, for each keyed secret, the rows that have one.
	SecretKeys map[string][]string `json:"secret_keys,omitempty"`
}

// View returns what may be shown of stored. It starts no process.
func (h *Host) View(ctx context.Context, t *extension.Tenant, stored tenants.PluginSettings) (View, error) {
	view := View{Name: stored.Name, Enabled: stored.Enabled, Config: map[string]any{}, SecretsSet: []string{}}
	var o offer
	if own := ownNamed(t, stored.Name); own != nil {
		o = offer{Description: own.Description, own: own}
	} else if p := h.catalog.Load().byName[stored.Name]; p != nil {
		o = p.offer()
	} else {
		return view, nil
	}
	d := o.Description
	plain, err := pluginv1.DecodeObject(stored.Config, pluginv1.MaxMessage)
	if err != nil {
		return View{}, fmt.Errorf("the stored configuration of %s %w", d.Name, err)
	}
	s, err := h.openSettings(ctx, t.ID, o, &stored)
	if err != nil {
		return View{}, err
	}
	// By the present schema, in case an upgrade made a setting secret.
	for _, setting := range d.Settings {
		value, isPlain := plain[setting.Name]
		if _, isSealed := s.secrets[setting.Name]; isSealed || isPlain && setting.Secret {
			view.SecretsSet = append(view.SecretsSet, setting.Name)
		} else if isPlain {
			view.Config[setting.Name] = value
		}
	}
	slices.Sort(view.SecretsSet)
	view.SecretKeys = secretKeys(d, plain, s.secrets)
	return view, nil
}
