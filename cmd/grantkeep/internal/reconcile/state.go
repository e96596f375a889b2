// Package reconcile compares a tenant file with a server, and makes the server
// match: Export, NewPlan, and a Plan's Print and Apply. It imports remote,
// tenantfile, tenants and the plugin protocol's rules.
package reconcile

import (
	"context"
	"fmt"
	"slices"

	"github.com/grantkeep/grantkeep/cmd/grantkeep/internal/remote"
	"github.com/grantkeep/grantkeep/pkg/adminclient"
	"github.com/grantkeep/grantkeep/tenants"
)

// state is a tenant as the server has it.
type state struct {
	exists    bool
	settings  tenants.Settings
	scopes    []tenants.Scope
	roles     []tenants.UserRole
	groups    []tenants.Group
	claims    []tenants.ClaimRule
	resources []tenants.Resource
	clients   []tenants.Client
	webhooks  []adminclient.Webhook
	// plugins are the tenant's own and all that are offered to it, configured or not.
	plugins []adminclient.TenantPlugin
}

func list[T any](ctx context.Context, from func(context.Context) ([]remote.Object, error), into *[]T) error {
	items, err := from(ctx)
	if err != nil {
		return err
	}
	return remote.Convert(items, into)
}

func readState(ctx context.Context, server *remote.Server, slug string) (*state, error) {
	tenant, err := server.Tenants().Get(ctx, slug)
	if err != nil {
		return nil, err
	}
	s := &state{exists: true}
	if err := remote.Convert(tenant, &s.settings); err != nil {
		return nil, err
	}
	if err := list(ctx, server.Scopes(slug).List, &s.scopes); err != nil {
		return nil, err
	}
	if err := list(ctx, server.Roles(slug).List, &s.roles); err != nil {
		return nil, err
	}
	if err := list(ctx, server.Groups(slug).List, &s.groups); err != nil {
		return nil, err
	}
	if err := list(ctx, server.Claims(slug).List, &s.claims); err != nil {
		return nil, err
	}
	if err := list(ctx, server.Resources(slug).List, &s.resources); err != nil {
		return nil, err
	}
	if err := list(ctx, server.Clients(slug).List, &s.clients); err != nil {
		return nil, err
	}
	if err := list(ctx, server.Webhooks(slug).List, &s.webhooks); err != nil {
		return nil, err
	}
	for i := range s.clients {
		dropDerived(&s.clients[i])
	}
	return s, list(ctx, server.PluginSettings(slug).List, &s.plugins)
}

// dropDerived takes off a client the response types that follow from the rest
// of it. The API shows those as if they had been set.
func dropDerived(c *tenants.Client) {
	given := c.ResponseTypes
	if c.ResponseTypes = nil; !slices.Equal(given, c.AllowedResponseTypes()) {
		c.ResponseTypes = given
	}
}

// newState returns what a tenant will have once it has been created.
func newState(ctx context.Context, server *remote.Server, slug string) (*state, error) {
	caller, err := server.Caller(ctx)
	if err != nil {
		return nil, err
	}
	if caller["operator"] != true {
		return nil, fmt.Errorf("the token is for the tenant %v, but the file is for %s", caller["tenant"], slug)
	}
	var installed []struct {
		adminclient.PluginDescription
		Tenants []string `json:"tenants"`
	}
	if err := list(ctx, server.Plugins, &installed); err != nil {
		return nil, err
	}
	s := &state{settings: tenants.DefaultSettings()}
	for _, p := range installed {
		if p.Tenants == nil || slices.Contains(p.Tenants, slug) {
			s.plugins = append(s.plugins, adminclient.TenantPlugin{Name: p.Name, Plugin: p.PluginDescription})
		}
	}
	return s, nil
}

func configured(p adminclient.TenantPlugin) bool {
	return p.Enabled || len(p.Config) > 0 || len(p.SecretsSet) > 0 || isExempt(p)
}

// find returns the first item that matches, or nil.
func find[T any](items []T, matches func(T) bool) *T {
	if i := slices.IndexFunc(items, matches); i >= 0 {
		return &items[i]
	}
	return nil
}
