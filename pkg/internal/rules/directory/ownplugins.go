package directory

import (
	"fmt"

	"google.golang.org/protobuf/proto"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/extension"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/plugins/proto/pluginv1"
)

// OwnPlugin returns the plugin that the tenant has uploaded under a name, or nil.
func (c *Catalog) OwnPlugin(name string) *store.OwnPlugin {
	for _, p := range c.plugins {
		if p.Name == name {
			return p
		}
	}
	return nil
}

// OwnPlugins returns all of them, by name, as the plugin host takes them.
func (c *Catalog) OwnPlugins() (own []*extension.OwnPlugin, _ error) {
	for _, p := range c.plugins {
		described := &pluginv1.Description{}
		if err := proto.Unmarshal(p.Manifest, described); err != nil {
			return nil, fmt.Errorf("the stored description of the plugin %s is damaged: %w", p.Name, err)
		}
		own = append(own, &extension.OwnPlugin{
			Name: p.Name, ID: p.ID, Version: p.Current.Version, Language: p.Current.Language, Checksum: p.Current.Checksum, Description: described,
		})
	}
	return own, nil
}
