package rar

import (
	"encoding/json"
	"maps"
	"slices"
)

// Description is one object of the details, for a person to read.
type Description struct {
	// Title is what the tenant says of the type, if anything.
	Type, Title string
	Fields      []Field
}

// Field has either Text or Fields. An item of an array has no Name.
type Field struct {
	Name, Text string
	Fields     []Field
}

// Describe leaves nothing out.
func Describe(details json.RawMessage, types Types) (all []Description) {
	for _, d := range decode(details) {
		name := d.typeName()
		t, _ := types(name)
		delete(d, "type")
		all = append(all, Description{Type: name, Title: t.Description, Fields: describe("", map[string]any(d)).Fields})
	}
	return all
}

func describe(name string, value any) Field {
	f := Field{Name: name}
	switch v := value.(type) {
	case string:
		f.Text = v
	case []any:
		for _, item := range v {
			f.Fields = append(f.Fields, describe("", item))
		}
	case map[string]any:
		for _, member := range slices.Sorted(maps.Keys(v)) {
			f.Fields = append(f.Fields, describe(member, v[member]))
		}
	}
	if f.Text == "" && f.Fields == nil {
		literal, _ := json.Marshal(value) // it came from JSON
		f.Text = string(literal)
	}
	return f
}
