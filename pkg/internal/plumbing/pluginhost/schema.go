package pluginhost

import (
	"encoding/json"

	"github.com/grantkeep/grantkeep/plugins/proto/pluginv1"
)

// SettingSchema describes one setting, as pluginv1.Setting does.
type SettingSchema struct {
	Name     string          `json:"name"`
	Type     string          `json:"type"`
	Help     string          `json:"help"`
	Required bool            `json:"required"`
	Secret   bool            `json:"secret"`
	Default  json.RawMessage `json:"default,omitempty"`
	Fields   []SettingSchema `json:"fields,omitempty"`
	Options  []string        `json:"options,omitempty"`
	KeyedBy  string          `json:"keyed_by,omitempty"`
}

func schemaOf(settings []*pluginv1.Setting) []SettingSchema {
	schema := make([]SettingSchema, len(settings))
	for i, s := range settings {
		schema[i] = SettingSchema{
			Name: s.Name, Type: s.Type, Help: s.Help, Required: s.Required, Secret: s.Secret, Default: s.DefaultJson,
			Fields: schemaOf(s.Fields), Options: s.Options, KeyedBy: s.KeyedBy,
		}
	}
	return schema
}
