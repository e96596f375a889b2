package reconcile

import (
	"context"
	"encoding/json"
	"maps"
	"slices"

	"github.com/grantkeep/grantkeep/cmd/grantkeep/internal/remote"
	"github.com/grantkeep/grantkeep/cmd/grantkeep/internal/tenantfile"
	"github.com/grantkeep/grantkeep/pkg/adminclient"
	"github.com/grantkeep/grantkeep/plugins/proto/pluginv1"
)

func (p *planner) planPlugins() {
	for _, name := range slices.Sorted(maps.Keys(p.file.Plugins)) {
		switch have, want := find(p.have.plugins, func(have adminclient.TenantPlugin) bool { return have.Name == name }), p.file.Plugins[name]; {
		case want.Code != nil:
			p.planOwnPlugin(name, have, want)
		case have != nil:
			p.add(p.pluginStep("plugins."+name, have, want, true))
		default:
			p.failf("plugins."+name, "is not a plugin that this server offers to the tenant, and has no code")
		}
	}
	for _, have := range p.have.plugins {
		if _, listed := p.file.Plugins[have.Name]; !listed && have.Code != nil {
			p.unlisted("plugins", p.codeDeletion(have))
		} else if !listed && configured(have) {
			p.unlisted("plugins", deletion(p.server.PluginSettings(p.file.Slug), "plugin "+have.Name, have.Name))
		}
	}
}

func pluginBody(enabled bool, configs ...remote.Object) remote.Object {
	merged := remote.Object{}
	for _, config := range configs {
		maps.Copy(merged, config)
	}
	return remote.Object{"enabled": enabled, "config": merged}
}

const exemptKey = "second_factor_exempt"

func isExempt(p adminclient.TenantPlugin) bool {
	return p.SecondFactorExempt != nil && *p.SecondFactorExempt
}

// pluginStep returns the step for a plugin's settings. Unless have has the plugin's whole
// description, they cannot be checked.
func (p *planner) pluginStep(path string, have *adminclient.TenantPlugin, want tenantfile.Plugin, described bool) step {
	schema := &pluginv1.Description{Name: have.Name}
	for _, s := range have.Plugin.Settings {
		schema.Settings = append(schema.Settings, &pluginv1.Setting{Name: s.Name, Type: s.Type, Required: s.Required, Secret: s.Secret})
	}
	errsBefore := len(p.errs)
	for _, name := range slices.Sorted(maps.Keys(want.Config)) {
		if schema.Setting(name).GetSecret() {
			p.failf(path+".config."+name, "is a secret; move it to secrets, as {env: NAME} or {file: PATH}")
		}
	}
	enabled := want.Enabled == nil || *want.Enabled
	config := without(want.Config, func(_ string, value any) bool { return value == nil })
	s := step{sign: update, title: "plugin " + have.Name, path: path, details: diff("", pluginBody(have.Enabled, have.Config), pluginBody(enabled, config))}
	secrets := p.pluginSecrets(&s, schema, have, want)

	// The server keeps a secret that a body leaves out, and clears one that is null.
	added := remote.Object{}
	for name := range secrets {
		if slices.Contains(have.SecretsSet, name) {
			s.lasting = "its old secrets are gone"
		} else {
			added[name] = nil
		}
	}
	for _, name := range have.SecretsSet {
		if _, replaced := secrets[name]; !replaced && schema.Setting(name) != nil {
			schema.Setting(name).Required = false
		}
	}
	body := pluginBody(enabled, config, secrets)
	if described && len(p.errs) == errsBefore {
		p.checkPluginConfig(path, schema, body["config"].(remote.Object), enabled)
	}
	in := p.server.PluginSettings(p.file.Slug)
	before := pluginBody(have.Enabled, have.Config, added)
	if exempt := want.SecondFactorExempt; exempt != nil && *exempt != isExempt(*have) {
		body[exemptKey], before[exemptKey] = *exempt, !*exempt
		s.details = append(s.details, diffValue(exemptKey, !*exempt, *exempt)...)
	}
	s.do, s.undo = updating(in, have.Name, body), updating(in, have.Name, before)
	if !configured(*have) && len(s.details) > 0 {
		s.sign, s.undo = create, func(ctx context.Context) error { return in.Delete(ctx, have.Name) }
	}
	return s
}

// pluginSecrets returns the secrets to send, and adds them to a step's details.
func (p *planner) pluginSecrets(s *step, schema *pluginv1.Description, have *adminclient.TenantPlugin, want tenantfile.Plugin) remote.Object {
	secrets := remote.Object{}
	for _, name := range slices.Sorted(maps.Keys(want.Secrets)) {
		path, setting, isSet := s.path+".secrets."+name, schema.Setting(name), slices.Contains(have.SecretsSet, name)
		if !setting.GetSecret() {
			p.failf(path, "is not a secret setting of %s", have.Name)
			continue
		}
		if isSet && !p.UpdateSecrets {
			p.kept++
			continue
		}
		text, ok := p.readSecret(path, want.Secrets[name])
		if secrets[name] = text; ok && setting.Type != "string" && setting.Type != "text" {
			if secrets[name] = json.RawMessage(text); !json.Valid([]byte(text)) {
				p.failf(path, "must hold JSON")
			}
		}
		sign := map[bool]string{false: create, true: update}[isSet]
		s.details = append(s.details, sign+" secrets."+name+": from "+want.Secrets[name].String())
	}
	for _, name := range have.SecretsSet {
		if _, listed := want.Secrets[name]; !listed && p.Prune {
			secrets[name], s.details = nil, append(s.details, "- secrets."+name)
		} else if !listed {
			p.notef("The secret %s of the plugin %s is not in the file; --prune deletes it.", name, have.Name)
		}
	}
	return secrets
}

// checkPluginConfig applies the rules that a plugin declares. Its own check
// runs only on the server.
func (p *planner) checkPluginConfig(path string, schema *pluginv1.Description, config remote.Object, enabled bool) {
	values, err := pluginv1.DecodeObject([]byte(show(without(config, func(_ string, value any) bool { return value == nil }))), pluginv1.MaxSettings)
	if err != nil {
		p.failf(path+".config", "%v", err)
		return
	}
	if verdict := schema.CheckSettings(values, enabled); verdict != nil && schema.Setting(verdict.Setting).GetSecret() {
		p.failf(path+".secrets."+verdict.Setting, "%s", verdict.Problem)
	} else if verdict != nil {
		p.failf(path+".config."+verdict.Setting, "%s", verdict.Problem)
	}
}
