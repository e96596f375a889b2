package runner

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/grantkeep/grantkeep/plugins/proto/pluginv1"
)

type description struct {
	// Name is not used: a plugin is called what it was uploaded as.
	Name, Version, Description string
	GrantTypes                 []string
	Authenticator              *struct {
		Label, ChoicesSetting string
		Password              bool
	}
	Settings []setting
}

type setting struct {
	Name, Type, Help string
	Required, Secret bool
	Default          object
	Fields           []setting
	Options          []string
	KeyedBy          string
}

func (s setting) encode() *pluginv1.Setting {
	out := &pluginv1.Setting{
		Name: s.Name, Type: cmp.Or(s.Type, "string"), Help: s.Help, Required: s.Required, Secret: s.Secret, DefaultJson: s.Default,
		Options: s.Options, KeyedBy: s.KeyedBy,
	}
	if s.Type == "" && (s.Fields != nil || s.KeyedBy != "") {
		out.Type = "json"
	}
	for _, field := range s.Fields {
		out.Fields = append(out.Fields, field.encode())
	}
	return out
}

// readDescription checks what the code says of itself against the functions that it has.
func readDescription(name string, said []byte, functions []string) (*pluginv1.Description, error) {
	var in description
	if err := decode(orEmpty(said, "null"), &in); err != nil {
		return nil, fmt.Errorf("the plugin's description %w", err)
	}
	has := func(function string) bool { return slices.Contains(functions, function) }
	switch {
	case has("grant") && len(in.GrantTypes) == 0:
		return nil, errors.New(`the function grant needs grantTypes in the plugin's description, such as ["urn:example:grant-type:` + name + `"]`)
	case !has("grant") && len(in.GrantTypes) > 0:
		return nil, errors.New("the plugin has grantTypes, so it must export the function grant")
	case has("authenticate") && in.Authenticator == nil:
		return nil, errors.New(`the function authenticate needs authenticator in the plugin's description, such as {label: "Badge"}`)
	case !has("authenticate") && in.Authenticator != nil:
		return nil, errors.New("the plugin has an authenticator, so it must export the function authenticate")
	case !has("grant") && !has("authenticate") && !has("token"):
		return nil, errors.New("the code must export at least one of the functions grant, authenticate and token")
	}
	d := &pluginv1.Description{
		Name: name, Version: cmp.Or(in.Version, "1"), Description: in.Description, GrantTypes: in.GrantTypes,
		ChecksRefresh: has("renew"), TokenHook: has("token"),
	}
	if a := in.Authenticator; a != nil {
		d.Authenticator = &pluginv1.AuthenticatorInfo{Label: a.Label, Password: a.Password, ChoicesSetting: a.ChoicesSetting}
	}
	for _, s := range in.Settings {
		d.Settings = append(d.Settings, s.encode())
	}
	if err := d.Check(); err != nil {
		return nil, err
	}
	return d, nil
}
