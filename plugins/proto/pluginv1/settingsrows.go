package pluginv1

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

const (
	maxRowDepth  = 3
	maxRowFields = 32
	maxOptions   = 64
)

// checkStructure checks what a setting declares beyond its type.
func (s *Setting) checkStructure(depth int) error {
	switch {
	case depth > 0 && s.Secret:
		return errors.New("cannot be secret; keep the rows' secrets in a secret json setting that is keyed by one of their fields")
	case s.KeyedBy != "" && (s.Type != "json" || !s.Secret):
		return errors.New("is keyed by a field, so it must be a secret of the type json")
	case len(s.Fields) > 0 && (s.Type != "json" || s.Secret):
		return errors.New("has fields, so it must have the type json and not be secret")
	case len(s.Fields) > maxRowFields || len(s.Fields) > 0 && depth == maxRowDepth:
		return fmt.Errorf("may have %d fields, and rows may be nested %d deep", maxRowFields, maxRowDepth)
	case len(s.Options) > 0 && (s.Type != "string" && s.Type != "list" || s.Secret):
		return errors.New("has options, so it must have the type string or list and not be secret")
	case len(s.Options) > maxOptions || slices.ContainsFunc(s.Options, func(o string) bool { return o == "" || !isLine(o, 100) }):
		return fmt.Errorf("may have %d options, each one line of 1 to 100 bytes", maxOptions)
	}
	for _, f := range s.Fields {
		if err := f.check(depth + 1); err != nil {
			return fmt.Errorf("has the field %.70q, which %w", f.GetName(), err)
		}
		if s.field(f.Name) != f {
			return fmt.Errorf("lists the field %q twice", f.Name)
		}
	}
	return nil
}

// field ignores letter case, as encoding/json does for a plugin that declares no fields.
func (s *Setting) field(name string) *Setting {
	for _, f := range s.GetFields() {
		if strings.EqualFold(f.GetName(), name) {
			return f
		}
	}
	return nil
}

func (d *Description) checkKeyedSecrets() error {
	for _, s := range d.Settings {
		rows, name, _ := strings.Cut(s.KeyedBy, ".")
		if key := d.Setting(rows).field(name); s.KeyedBy != "" && (key.GetType() != "string" || !key.Required || key.Name != name) {
			return fmt.Errorf("the setting %q must be keyed by a required string among another setting's fields, such as providers.id", s.Name)
		}
	}
	return nil
}

// RowKeys returns the keys of the rows that a secret is keyed by, in their order.
// The values are as DecodeObject gives them.
func (d *Description) RowKeys(secret *Setting, values map[string]any) []string {
	setting, name, _ := strings.Cut(secret.GetKeyedBy(), ".")
	declared := d.Setting(setting)
	rows, isSet := values[setting].([]any)
	if !isSet && len(declared.GetDefaultJson()) > 0 {
		value, _ := decodeValue(declared.DefaultJson) // Check has decoded it
		rows, _ = value.([]any)
	}
	keys := make([]string, len(rows))
	for i, element := range rows {
		row, _ := element.(map[string]any)
		keys[i], _ = declared.respelt(row)[name].(string)
	}
	return keys
}

func (d *Description) checkStructures(values map[string]any) *ValidateResponse {
	for _, s := range d.Settings {
		if value := values[s.Name]; value != nil {
			if verdict := s.checkValue(s.Name, value); verdict != nil {
				return verdict
			}
		}
	}
	// Two rows of one key would share a secret.
	for _, s := range d.Settings {
		seen := map[string]bool{}
		for i, key := range d.RowKeys(s, values) {
			if setting, name, _ := strings.Cut(s.KeyedBy, "."); seen[key] {
				return &ValidateResponse{Setting: fmt.Sprintf("%s[%d].%s", setting, i, name), Problem: "is used twice"}
			}
			seen[key] = true
		}
	}
	return nil
}

func (s *Setting) checkValue(path string, value any) *ValidateResponse {
	kind := settingTypes[s.Type]
	if s.KeyedBy != "" {
		kind = settingTypes["map"]
	}
	elements, isArray := value.([]any)
	switch {
	case !kind.accepts(value):
		return &ValidateResponse{Setting: path, Problem: "must be " + kind.noun}
	case len(s.Fields) > 0 && !isArray:
		return &ValidateResponse{Setting: path, Problem: "must be an array of objects"}
	case len(s.Fields) > 0:
		for i, row := range elements {
			if verdict := s.checkRow(fmt.Sprintf("%s[%d]", path, i), row); verdict != nil {
				return verdict
			}
		}
	case len(s.Options) > 0 && value != "":
		if !isArray {
			elements = []any{value}
		}
		if slices.ContainsFunc(elements, func(e any) bool { return !slices.Contains(s.Options, e.(string)) }) {
			return &ValidateResponse{Setting: path, Problem: "must be among " + strings.Join(s.Options, ", ")}
		}
	}
	return nil
}

func (s *Setting) checkRow(path string, value any) *ValidateResponse {
	row, isObject := value.(map[string]any)
	if !isObject {
		return &ValidateResponse{Setting: path, Problem: "must be an object"}
	}
	for _, name := range slices.Sorted(maps.Keys(row)) {
		if s.field(name) == nil {
			return &ValidateResponse{Setting: path, Problem: fmt.Sprintf("has the unknown field %.64q; use %s", name, namesOf(s.Fields))}
		}
	}
	row = s.respelt(row)
	for _, f := range s.Fields {
		if v := row[f.Name]; f.Required && (v == nil || v == "") {
			return &ValidateResponse{Setting: path + "." + f.Name, Problem: "is required"}
		} else if v == nil {
			continue
		} else if verdict := f.checkValue(path+"."+f.Name, v); verdict != nil {
			return verdict
		}
	}
	return nil
}

// respelt copies a row, with its members named as they are declared, and without nulls.
func (s *Setting) respelt(row map[string]any) map[string]any {
	copied := make(map[string]any, len(row))
	for _, name := range slices.Sorted(maps.Keys(row)) {
		if f := s.field(name); f == nil {
			copied[name] = row[name]
		} else if row[name] != nil {
			copied[f.Name] = row[name]
		}
	}
	return copied
}

// filler puts in defaults. Rows multiply them, at each depth, so it stops at a bound.
type filler struct{ added int }

func (fill *filler) overflows() bool { return fill.added > MaxSettings }

// value is what the plugin gets, with the fields' defaults in each row.
// What was stored before the structure was declared may not have it, and stays as it is.
func (fill *filler) value(s *Setting, value any) any {
	rows, isArray := value.([]any)
	if !isArray || len(s.GetFields()) == 0 {
		return value
	}
	rows = slices.Clone(rows)
	for i := range rows {
		if row, isObject := rows[i].(map[string]any); isObject && !fill.overflows() {
			rows[i] = fill.object(s.Fields, s.respelt(row))
		}
	}
	return rows
}

// object changes members, and returns it.
func (fill *filler) object(declared []*Setting, members map[string]any) map[string]any {
	for _, s := range declared {
		if member, isSet := members[s.Name]; isSet {
			members[s.Name] = fill.value(s, member)
		} else if len(s.DefaultJson) > 0 && !fill.overflows() {
			fill.added += len(s.Name) + len(s.DefaultJson)
			value, _ := decodeValue(s.DefaultJson) // Check has decoded it
			members[s.Name] = fill.value(s, value)
		}
	}
	return members
}
