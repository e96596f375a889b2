package server

import (
	"context"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/confine"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/pluginhost"
)

func (d *doctor) checkTenantCode(context.Context) finding {
	if !d.siteKnown {
		return skipped("the settings")
	}
	return tenantCodeFinding(confine.Available(), d.site.Loopback())
}

// tenantCodeFinding is never a fault: a node is sound without tenants' code.
func tenantCodeFinding(obstacle error, loopback bool) finding {
	switch {
	case obstacle == nil:
		return sound("can be confined")
	case loopback:
		return note("cannot be confined: %v\nOn this loopback URL it runs behind its engine alone. On any other it is refused.", obstacle)
	}
	return note("cannot be confined: %v\nIt is refused: tenants cannot upload plugins of their own, and those that they have do not run on this node.", obstacle)
}

func (d *doctor) checkConfinement(context.Context) finding {
	if d.plugins == nil {
		return skipped("the plugins")
	}
	return confinementFinding(confine.PluginAvailable(), d.plugins)
}

func confinementFinding(obstacle error, plugins []pluginhost.Status) finding {
	const consequence = "can read whatever the server can, its keys included"
	if obstacle != nil {
		return note("native plugins cannot be confined: %v\nThey run all the same, and %s.", obstacle, consequence)
	}
	var free []string
	for _, p := range plugins {
		if !p.Confined && p.State != pluginhost.StateRefused {
			free = append(free, p.Name)
		}
	}
	if len(free) > 0 {
		return note("not confined: %s\nA plugin that does not ask for confinement %s.", strings.Join(free, ", "), consequence)
	}
	return sound("every native plugin is confined")
}
