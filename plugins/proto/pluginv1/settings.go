package pluginv1

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

type settingType struct {
	noun    string
	accepts func(any) bool
}

var settingTypes = map[string]settingType{
	"string": {"one line of text", func(v any) bool { s, ok := v.(string); return ok && isLine(s, MaxSettings) }},
	"text":   {"a string", is[string]},
	"bool":   {"true or false", is[bool]},
	"int":    {"a whole number", is[int64]},
	"json":   {"JSON", func(any) bool { return true }},
	"map": {"an object of strings", func(v any) bool {
		object, ok := v.(map[string]any)
		return ok && !slices.ContainsFunc(slices.Collect(maps.Values(object)), func(e any) bool { return !is[string](e) })
	}},
	"list": {"an array of strings", func(v any) bool {
		list, ok := v.([]any)
		return ok && !slices.ContainsFunc(list, func(e any) bool { return !is[string](e) })
	}},
}

func is[T any](v any) bool {
	_, ok := v.(T)
	return ok
}

// check is for a setting that is within depth rows.
func (s *Setting) check(depth int) error {
	kind, known := settingTypes[s.GetType()]
	switch {
	case !fieldName.MatchString(s.GetName()):
		return errors.New("must be named with lower-case letters, digits and _")
	case !known, s.Type == "map" && depth == 0:
		return errors.New("must have the type string, text, bool, int, list or json, or among fields map")
	case !isLine(s.Help, 1000):
		return errors.New("must have one line of help, of at most 1000 bytes")
	}
	if err := s.checkStructure(depth); err != nil {
		return err
	}
	switch {
	case len(s.DefaultJson) == 0:
		return nil
	case s.Secret || s.Required:
		return errors.New("is secret or required, so it cannot have a default")
	}
	value, err := decodeValue(s.DefaultJson)
	if err != nil || !kind.accepts(value) {
		return fmt.Errorf("must have %s as its default", kind.noun)
	}
	if verdict := s.checkValue(s.Name, value); verdict != nil {
		return fmt.Errorf("has a default in which %s %s", verdict.Setting, verdict.Problem)
	}
	return nil
}

// Setting returns the setting of that name, or nil.
func (d *Description) Setting(name string) *Setting {
	for _, s := range d.GetSettings() {
		if s.GetName() == name {
			return s
		}
	}
	return nil
}

// CheckSettings compares values, as DecodeObject gives them, with the declared
// settings. If complete is set, the required ones must be there, and each must
// have its declared structure. It returns nil if all is well.
func (d *Description) CheckSettings(values map[string]any, complete bool) *ValidateResponse {
	for _, name := range slices.Sorted(maps.Keys(values)) {
		s := d.Setting(name)
		if s == nil {
			return &ValidateResponse{Setting: fmt.Sprintf("%.64s", name), Problem: "is not a setting of " + d.Name + d.settingsHint()}
		}
		if kind := settingTypes[s.Type]; !kind.accepts(values[name]) {
			return &ValidateResponse{Setting: name, Problem: "must be " + kind.noun}
		}
	}
	for _, s := range d.Settings {
		if v := values[s.Name]; complete && s.Required && (v == nil || v == "") {
			return &ValidateResponse{Setting: s.Name, Problem: "is required"}
		}
	}
	if _, verdict := d.Choices(values); verdict != nil || !complete {
		return verdict
	}
	return d.checkStructures(values)
}

func (d *Description) settingsHint() string {
	if len(d.Settings) == 0 {
		return ", which has none"
	}
	return "; use " + namesOf(d.Settings)
}

func namesOf(settings []*Setting) string {
	names := make([]string, len(settings))
	for i, s := range settings {
		names[i] = s.Name
	}
	return strings.Join(names, ", ")
}

// EncodeSettings returns Call.SettingsJson: the values of the declared
// settings, or their defaults. It fails if the defaults alone would add more than MaxSettings.
func (d *Description) EncodeSettings(values map[string]any) ([]byte, error) {
	object := map[string]any{}
	for _, s := range d.Settings {
		if value, ok := values[s.Name]; ok {
			object[s.Name] = value
		}
	}
	var fill filler
	if fill.object(d.Settings, object); fill.overflows() {
		return nil, fmt.Errorf("is larger than %d bytes with its defaults", MaxSettings)
	}
	return json.Marshal(object)
}
