package pluginhost

import (
	"context"
	"fmt"
	"os"
	"runtime"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/runner"
	"github.com/grantkeep/grantkeep/plugins/jwtbearer"
	"github.com/grantkeep/grantkeep/plugins/ldap"
	"github.com/grantkeep/grantkeep/plugins/oidc"
	"github.com/grantkeep/grantkeep/plugins/proto/pluginv1"
	"github.com/grantkeep/grantkeep/plugins/sdk"
	"github.com/grantkeep/grantkeep/plugins/sdk/outbound"
	"github.com/grantkeep/grantkeep/plugins/tokenexchange"
)

// envBundled tells a child of this executable which plugin to be.
const envBundled = "GRANTKEEP_BUNDLED_PLUGIN"

// Bundled returns the plugins that come with Grantkeep.
func Bundled() []sdk.Plugin {
	return []sdk.Plugin{jwtbearer.New(), ldap.New(), oidc.New(), tokenexchange.New()}
}

// ServeBundled never returns in a process that a Host started as one of
// plugins or as a runner, and does nothing in any other. Call it from an init function or
// first thing in main.
func ServeBundled(plugins []sdk.Plugin) {
	runner.Serve()
	name := os.Getenv(envBundled)
	if name == "" || os.Getenv(pluginv1.CookieKey) != pluginv1.CookieValue {
		return
	}
	for _, p := range plugins {
		if p.Describe().Name == name {
			sdk.Serve(p)
		}
	}
}

func describeBundled(plugins []sdk.Plugin) ([]*Manifest, error) {
	var manifests []*Manifest
	for _, p := range plugins {
		service, err := sdk.NewServer(p, nil, outbound.Policy{})
		if err != nil {
			return nil, fmt.Errorf("bundled plugin %s: %w", p.Describe().Name, err)
		}
		description, err := service.Describe(context.Background(), &pluginv1.Empty{})
		if err != nil {
			return nil, err
		}
		manifests = append(manifests, &Manifest{Name: description.Name, Description: description, bundled: true})
	}
	return manifests, nil
}

func ownExecutable() (string, error) {
	if runtime.GOOS == "linux" {
		return "/proc/self/exe", nil // still this build after the file is replaced
	}
	return os.Executable()
}
