package pluginv1

import (
	"strings"
	"testing"
)

func TestDecodeObjectRefusesGarbage(t *testing.T) {
	for _, data := range []string{
		`[]`, `null`, `{`, `{} {}`, `{}]`, "{}\u00a0", `{"n":1e999}`, "{\"s\":\"\xff\"}",
		`{"a":` + strings.Repeat("[", 40) + strings.Repeat("]", 40) + `}`, `{"a":"` + strings.Repeat("x", 200) + `"}`,
	} {
		if object, err := DecodeObject([]byte(data), 200); err == nil {
			t.Errorf("%.20q gave %v", data, object)
		}
	}
	object, err := DecodeObject([]byte(`{"i":9007199254740993,"f":[0.5]}`), 200)
	if err != nil || object["i"] != int64(9007199254740993) || object["f"].([]any)[0] != 0.5 {
		t.Errorf("got %v, %v", object, err)
	}
}

func TestADescriptionKeepsTheRules(t *testing.T) {
	for name, spoil := range map[string]func(*Description){
		"":                     func(*Description) {},
		"path as name":         func(d *Description) { d.Name = "../x" },
		"no version":           func(d *Description) { d.Version = "" },
		"escape sequence":      func(d *Description) { d.Description = "\x1b[2J" },
		"serves nothing":       func(d *Description) { d.GrantTypes = nil },
		"space in grant type":  func(d *Description) { d.GrantTypes[0] = "urn:a password" },
		"repeated grant type":  func(d *Description) { d.GrantTypes = []string{"urn:a", "urn:a"} },
		"no label":             func(d *Description) { d.Authenticator = &AuthenticatorInfo{} },
		"null setting":         func(d *Description) { d.Settings[0] = nil },
		"unknown type":         func(d *Description) { d.Settings[0].Type = "float" },
		"default of bad type":  func(d *Description) { d.Settings[0].Type = "bool" },
		"default for a secret": func(d *Description) { d.Settings[0].Secret = true },
		"repeated setting":     func(d *Description) { d.Settings = append(d.Settings, &Setting{Name: "s", Type: "int"}) },
	} {
		d := &Description{Name: "p", Version: "1", GrantTypes: []string{"urn:a"}, Settings: []*Setting{{Name: "s", Type: "list", DefaultJson: []byte(`["a"]`)}}}
		spoil(d)
		if err := d.Check(); (err == nil) != (name == "") {
			t.Errorf("%q: got %v", name, err)
		}
	}
}

func TestMalformedRepliesAreRefused(t *testing.T) {
	prompt := func(fields ...*Field) *StepResponse {
		return &StepResponse{Outcome: &StepResponse_Prompt{&Prompt{Fields: fields}}}
	}
	redirect := func(url string) *StepResponse { return &StepResponse{Outcome: &StepResponse_RedirectUrl{url}} }
	for name, reply := range map[string]interface{ Check() error }{
		"no grant outcome":    &GrantResponse{},
		"newline in subject":  &GrantResponse{Outcome: &GrantResponse_Decision{&Decision{Subject: "a\nb"}}},
		"no step outcome":     &StepResponse{},
		"no external id":      &StepResponse{Outcome: &StepResponse_Done{&Identity{Username: "u"}}},
		"large state":         &StepResponse{Outcome: &StepResponse_Denied{&Denial{}}, State: make([]byte, MaxState+1)},
		"unknown place":       &GrantResponse{Outcome: &GrantResponse_Decision{&Decision{Subject: "a", ClaimsIn: []string{"idtoken"}}}},
		"repeated place":      &StepResponse{Outcome: &StepResponse_Done{&Identity{ExternalId: "a", ClaimsIn: []string{"userinfo", "userinfo"}}}},
		"too many groups":     &StepResponse{Outcome: &StepResponse_Done{&Identity{ExternalId: "a", Listing: &Listing{Groups: make([]string, MaxGroups+1)}}}},
		"too many at refresh": &RefreshResponse{Valid: true, Listing: &Listing{Groups: make([]string, MaxGroups+1)}},
		"hidden field":        prompt(&Field{Name: "a", Type: "hidden"}),
		"markup in a name":    prompt(&Field{Name: `a"`, Type: "text"}),
		"repeated field":      prompt(&Field{Name: "a", Type: "text"}, &Field{Name: "a", Type: "text"}),
		"plain http":          redirect("http://idp.example/"),
		"relative redirect":   redirect("//idp.example/"),
		"credentials in URL":  redirect("https://u:p@idp.example/"),
	} {
		if reply.Check() == nil {
			t.Errorf("%s: accepted", name)
		}
	}
}

func TestChoicesComeFromAPlainJSONSetting(t *testing.T) {
	for name, spoil := range map[string]func(*Description){
		"":           func(*Description) {},
		"undeclared": func(d *Description) { d.Settings = nil },
		"a list":     func(d *Description) { d.Settings[0].Type = "list" },
		"secret":     func(d *Description) { d.Settings[0].Secret = true },
		"default":    func(d *Description) { d.Settings[0].DefaultJson = []byte("[]") },
		"no buttons": func(d *Description) { d.Authenticator.Password = true },
	} {
		d := &Description{Name: "p", Version: "1", Authenticator: &AuthenticatorInfo{Label: "P", ChoicesSetting: "s"}, Settings: []*Setting{{Name: "s", Type: "json"}}}
		spoil(d)
		if err := d.Check(); (err == nil) != (name == "") {
			t.Errorf("%q: got %v", name, err)
		}
	}
}
