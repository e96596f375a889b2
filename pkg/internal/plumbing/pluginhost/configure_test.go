//go:build linux

package pluginhost

import (
	"errors"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/tenants"
)

func TestSecretsAreSealedKeptAndNeverShown(t *testing.T) {
	f := newFixture(t, Config{})
	acme := f.tenant("acme")
	var previous *tenants.PluginSettings
	for _, c := range []struct{ config, plugin, shown, set string }{
		{`{"api_key":"hunter2","spare":"s","size":1}`, `{"api_key":"hunter2","color":"red","size":1,"spare":"s"}`, `{"size":1}`, `["api_key","spare"]`},
		{`{"color":"blue"}`, `{"api_key":"hunter2","color":"blue","spare":"s"}`, `{"color":"blue"}`, `["api_key","spare"]`},
		{``, `{"api_key":"hunter2","color":"blue","spare":"s"}`, `{"color":"blue"}`, `["api_key","spare"]`},
		{`{"api_key":"new","spare":null}`, `{"api_key":"new","color":"red"}`, `{}`, `["api_key"]`},
	} {
		stored := must(f.Configure(t.Context(), acme, "lab", previous, true, []byte(c.config)))
		previous, acme.Plugins = &stored, []tenants.PluginSettings{stored}
		if strings.Contains(string(stored.Config)+string(stored.Sealed), "hunter2") {
			t.Errorf("%s: the secret is stored in the clear", c.config)
		}
		if got := f.fields(acme, "do=report")["settings"]; got != c.plugin {
			t.Errorf("%s: the plugin got %s", c.config, got)
		}
		if v := must(f.View(t.Context(), acme, stored)); asJSON(v.Config) != c.shown || asJSON(v.SecretsSet) != c.set {
			t.Errorf("%s: shown as %+v", c.config, v)
		}
	}
}

func TestBadSettingsNameTheirField(t *testing.T) {
	f := newFixture(t, Config{})
	acme := f.tenant("acme")
	for config, field := range map[string]string{
		`[]`:                                    "config",
		`{"api_key":`:                           "config",
		`{}`:                                    "config.api_key",
		`{"api_key":""}`:                        "config.api_key",
		`{"api_key":7}`:                         "config.api_key",
		`{"api_key":"k","size":1.5}`:            "config.size",
		`{"api_key":"k","colr":"x"}`:            "config.colr",
		`{"api_key":"hunter2","color":"mauve"}`: "config.color",
		`{"api_key":"` + strings.Repeat("x", 70000) + `"}`: "config",
	} {
		_, err := f.Configure(t.Context(), acme, "lab", nil, true, []byte(config))
		if e, ok := errors.AsType[*tenants.FieldError](err); !ok || e.Field != field || strings.Contains(e.Problem, "hunter2") {
			t.Errorf("%.40s: got %v, want a problem with %s", config, err, field)
		}
	}
}

func TestABrokenPluginCanBeSwitchedOffButNotOn(t *testing.T) {
	dir := t.TempDir()
	plant(t, dir, builtInLab, "exit 1")
	f := newFixture(t, Config{Dir: dir})
	acme := f.tenant("acme", "lab")
	for _, config := range []string{"", "{}"} {
		if off, err := f.Configure(t.Context(), acme, "lab", &acme.Plugins[0], false, []byte(config)); err != nil || off.Enabled || len(off.Sealed) == 0 {
			t.Errorf("got %+v, %v", off, err)
		}
	}
	if _, err := f.Configure(t.Context(), acme, "lab", &acme.Plugins[0], true, nil); codeOf(err) != oautherr.TemporarilyUnavailable {
		t.Errorf("got %v", err)
	}
}

func TestSealedSettingsOpenOnceAndOnlyWhereTheyBelong(t *testing.T) {
	f := newFixture(t, Config{})
	acme, beta := f.tenant("acme", "lab", "other"), f.tenant("beta")
	for range 3 {
		f.expect(acme, "", "")
	}
	if n := f.opens.Load(); n != 1 {
		t.Errorf("opened %d times", n)
	}
	beta.Plugins = acme.Plugins[:1]
	f.expect(beta, "", oautherr.ServerError)
	acme.Plugins[0].Sealed = acme.Plugins[1].Sealed
	f.expect(acme, "", oautherr.ServerError)
}

func TestASettingThatAnUpgradeMadeSecretIsHidden(t *testing.T) {
	dir := t.TempDir()
	install(t, dir, lab{"lab", "secret-size", labGrant}, Offer{})
	f := newFixture(t, Config{Dir: dir})
	v := must(f.View(t.Context(), f.tenant("acme"), tenants.PluginSettings{Name: "lab", Config: []byte(`{"size":7}`)}))
	if len(v.Config) > 0 || asJSON(v.SecretsSet) != `["size"]` {
		t.Errorf("shown as %+v", v)
	}
}
