//go:build !wasip1

package sdk

import (
	"encoding/json"
	"fmt"

	"github.com/grantkeep/grantkeep/plugins/proto/pluginv1"
)

func encodeSettings(settings []Setting) (encoded []*pluginv1.Setting, err error) {
	for _, s := range settings {
		setting := &pluginv1.Setting{Name: s.Name, Type: string(s.Type), Help: s.Help, Required: s.Required, Secret: s.Secret, KeyedBy: s.KeyedBy}
		if s.Default != nil {
			if setting.DefaultJson, err = json.Marshal(s.Default); err != nil {
				return nil, fmt.Errorf("the default of %s: %w", s.Name, err)
			}
		}
		if s.Options != nil {
			setting.Options = *s.Options
		}
		if s.Fields != nil {
			if setting.Fields, err = encodeSettings(*s.Fields); err != nil {
				return nil, err
			}
		}
		encoded = append(encoded, setting)
	}
	return encoded, nil
}
