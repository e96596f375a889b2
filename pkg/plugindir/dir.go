// Package plugindir installs, lists and removes the plugins in a server's data
// directory, and writes the source of a new one. A running server notices a
// change within a second.
//
// It imports the plugin host and the plugin protocol.
package plugindir

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/pluginhost"
	"github.com/grantkeep/grantkeep/tenants"
)

// Plugin describes an installed or bundled plugin.
type Plugin struct {
	Name          string   `json:"name"`
	Version       string   `json:"version"`
	Bundled       bool     `json:"bundled"`
	GrantTypes    []string `json:"grant_types,omitempty"`
	Authenticator bool     `json:"authenticator"`
	TokenHook     bool     `json:"token_hook"`
	// Confined says whether this machine keeps it from the server's files and processes.
	Confined bool `json:"confined"`
	// Tenants lists the slugs that it is offered to. Empty means all.
	Tenants []string `json:"tenants,omitempty"`
	// SHA256 is the checksum of its files' names and contents.
	SHA256 string `json:"sha256,omitempty"`
	// Problem, if set, says why a server refuses it.
	Problem string `json:"problem,omitempty"`
}

// InstallOptions says who may use a plugin. With neither field set, an upgrade
// keeps its tenants and a new plugin is offered to all.
type InstallOptions struct {
	// Tenants lists slugs. The offer is to the tenants that have them now, and
	// not to one that takes such a slug later.
	Tenants    []string
	AllTenants bool
}

// Install installs or upgrades the plugin at path: an executable, or a folder
// with a plugin.json. It runs the plugin, to ask what it is.
func Install(ctx context.Context, dataDir, path string, opts InstallOptions) (Plugin, error) {
	if opts.AllTenants && len(opts.Tenants) > 0 {
		return Plugin{}, errors.New("name some tenants or offer the plugin to all, not both")
	}
	for _, slug := range opts.Tenants {
		if err := tenants.CheckSlug(slug); err != nil {
			return Plugin{}, fmt.Errorf("tenant %q: %w", slug, err)
		}
	}
	offer := pluginhost.Offer{Tenants: slices.Compact(slices.Sorted(slices.Values(opts.Tenants))), All: opts.AllTenants}
	m, err := pluginhost.Install(ctx, pluginsIn(dataDir), path, offer, time.Now())
	if err != nil {
		return Plugin{}, err
	}
	return describe(m), nil
}

// List returns the bundled plugins, then the installed ones.
func List(dataDir string) ([]Plugin, error) {
	manifests, err := pluginhost.List(pluginsIn(dataDir))
	var plugins []Plugin
	for _, m := range manifests {
		plugins = append(plugins, describe(m))
	}
	return plugins, err
}

// Remove uninstalls a plugin. Tenants' settings for it stay in the database.
func Remove(dataDir, name string) error { return pluginhost.Remove(pluginsIn(dataDir), name) }

func pluginsIn(dataDir string) string { return filepath.Join(dataDir, "plugins") }

func describe(m *pluginhost.Manifest) Plugin {
	p := Plugin{
		Name: m.Name, Version: m.Description.GetVersion(), Bundled: m.Bundled(), GrantTypes: m.Description.GetGrantTypes(),
		Authenticator: m.Description.GetAuthenticator() != nil, Tenants: m.Tenants, SHA256: m.Checksum, Confined: m.Confined(),
		TokenHook: m.Description.GetTokenHook(),
	}
	if m.Problem != nil {
		p.Problem = m.Problem.Error()
	}
	return p
}
