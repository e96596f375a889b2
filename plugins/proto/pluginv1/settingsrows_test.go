package pluginv1

import (
	"strings"
	"testing"
)

func withRows() *Description {
	return &Description{Name: "p", Version: "1", GrantTypes: []string{"urn:a"}, Settings: []*Setting{
		{Name: "peers", Type: "json", Fields: []*Setting{
			{Name: "id", Type: "string", Required: true},
			{Name: "mode", Type: "string", Options: []string{"a", "b"}, DefaultJson: []byte(`"a"`)},
			{Name: "rules", Type: "json", Fields: []*Setting{{Name: "claims", Type: "map"}, {Name: "limit", Type: "int", DefaultJson: []byte("3")}}},
		}},
		{Name: "keys", Type: "json", Secret: true, KeyedBy: "peers.id"},
	}}
}

func TestAStructureIsDeclaredWithinRules(t *testing.T) {
	if err := withRows().Check(); err != nil {
		t.Fatal(err)
	}
	for want, spoil := range map[string]func(peers, keys *Setting){
		"cannot be secret":        func(peers, _ *Setting) { peers.Fields[0].Secret = true },
		"must have the type json": func(peers, _ *Setting) { peers.Type = "list" },
		"and not be secret":       func(peers, _ *Setting) { peers.Secret = true },
		"twice":                   func(peers, _ *Setting) { peers.Fields[1].Name = "id" },
		"nested 3 deep":           func(peers, _ *Setting) { peers.Fields = []*Setting{peers} },
		"has options":             func(peers, _ *Setting) { peers.Fields[1].Type = "int" },
		"mode must be among a, b": func(peers, _ *Setting) { peers.Fields[1].DefaultJson = []byte(`"c"`) },
		"must be a secret":        func(_, keys *Setting) { keys.Secret = false },
		"a required string":       func(_, keys *Setting) { keys.KeyedBy = "peers.mode" },
		"another setting's":       func(_, keys *Setting) { keys.KeyedBy = "nothing" },
		"among fields map":        func(_, keys *Setting) { keys.Type = "map" },
	} {
		d := withRows()
		spoil(d.Settings[0], d.Settings[1])
		if err := d.Check(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}

func TestRowsAreCheckedOnceSettingsAreComplete(t *testing.T) {
	for config, want := range map[string]string{
		`{"peers": [{"id": "x", "mode": null, "rules": [{"claims": {"a": "b"}}]}], "keys": {"x": "s"}}`: " ",

		`{"peers": {}}`:                                             "peers must be an array of objects",
		`{"peers": [1]}`:                                            "peers[0] must be an object",
		`{"peers": [{"id": ""}]}`:                                   "peers[0].id is required",
		`{"peers": [{"id": "x", "mod": "a"}]}`:                      `peers[0] has the unknown field "mod"; use id, mode, rules`,
		`{"peers": [{"id": "x", "Mode": "c"}]}`:                     "peers[0].mode must be among a, b",
		`{"peers": [{"id": "x"}, {"ID": "x"}]}`:                     "peers[1].id is used twice",
		`{"peers": [{"id": "x", "rules": [{"claims": {"a": 1}}]}]}`: "peers[0].rules[0].claims must be an object of strings",
		`{"keys": ["s"]}`:                                           "keys must be an object of strings",
	} {
		values, err := DecodeObject([]byte(config), MaxSettings)
		if err != nil {
			t.Fatal(err)
		}
		if verdict := withRows().CheckSettings(values, true); verdict.GetSetting()+" "+verdict.GetProblem() != want {
			t.Errorf("%s: want %q, got %v", config, want, verdict)
		}
		if verdict := withRows().CheckSettings(values, false); verdict != nil {
			t.Errorf("%s cannot be saved while the plugin is off: %v", config, verdict)
		}
	}
}

func TestThePluginGetsRowsWithDefaultsAndDeclaredNames(t *testing.T) {
	values, _ := DecodeObject([]byte(`{"peers": [{"ID": "x", "mode": null, "rules": [{}, {"limit": 0}], "old": 1}]}`), MaxSettings)
	got, err := withRows().EncodeSettings(values)
	if want := `{"peers":[{"id":"x","mode":"a","old":1,"rules":[{"limit":3},{"limit":0}]}]}`; err != nil || string(got) != want {
		t.Errorf("want %s, got %s, %v", want, got, err)
	}
}
