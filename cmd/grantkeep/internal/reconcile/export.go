package reconcile

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/cmd/grantkeep/internal/remote"
	"github.com/grantkeep/grantkeep/cmd/grantkeep/internal/tenantfile"
)

// SaveCode writes a plugin's code to a file, and returns the path to give for it.
type SaveCode func(filename string, code []byte) (path string, _ error)

// Export describes a tenant. Each secret becomes a reference to an environment
// variable of its own. Clients that registered themselves are left out. Without save,
// plugins' code is in the description itself.
func Export(ctx context.Context, server *remote.Server, slug string, save SaveCode) (*tenantfile.File, error) {
	s, err := readState(ctx, server, slug)
	if err != nil {
		return nil, err
	}
	f := &tenantfile.File{
		Slug: slug, Settings: withLists(s.settings), Scopes: []tenantfile.Scope{}, Roles: s.roles, Groups: s.groups, Claims: s.claims,
		Resources: []tenantfile.Resource{}, Clients: []tenantfile.Client{}, Plugins: map[string]tenantfile.Plugin{},
	}
	for _, scope := range s.scopes {
		f.Scopes = append(f.Scopes, tenantfile.Scope{Scope: scope, Restricted: &scope.Restricted})
	}
	for _, r := range s.resources {
		f.Resources = append(f.Resources, tenantfile.Resource{URI: r.URI, Name: r.Name, Scope: r.Scope})
	}
	slices.SortFunc(f.Resources, func(a, b tenantfile.Resource) int { return strings.Compare(a.URI, b.URI) })

	taken := variables{}
	for _, c := range s.clients {
		if c.SelfRegistered() {
			continue
		}
		client := clientInFile(&c)
		client.AllowedGroups = new(append([]string{}, c.AllowedGroups...))
		if c.UsesSecret() {
			client.Secret = new(taken.next(slug, c.ID, "secret"))
		}
		f.Clients = append(f.Clients, client)
	}
	for _, p := range s.plugins {
		if !configured(p) && p.Code == nil {
			continue
		}
		plugin := tenantfile.Plugin{Enabled: &p.Enabled, Config: p.Config, Secrets: map[string]tenantfile.Secret{}}
		for _, name := range p.SecretsSet {
			plugin.Secrets[name] = taken.next(slug, p.Name, name)
		}
		if len(p.Plugin.GrantTypes) > 0 || isExempt(p) {
			plugin.SecondFactorExempt = p.SecondFactorExempt
		}
		if p.Code != nil {
			if plugin.Code, err = exportCode(ctx, server, slug, &p, save); err != nil {
				return nil, err
			}
		}
		f.Plugins[p.Name] = plugin
	}
	f.Webhooks = exportWebhooks(slug, s.webhooks, taken)
	return f, nil
}

// variables are the names in use. Two secrets must never share one.
type variables map[string]bool

var notInVariable = regexp.MustCompile(`[^A-Z0-9]+`)

func (taken variables) next(words ...string) tenantfile.Secret {
	// The prefix keeps a tenant from choosing a name that the caller has set
	// for something else.
	base := notInVariable.ReplaceAllString(strings.ToUpper("tenant "+strings.Join(words, " ")), "_")
	name := base
	for n := 2; taken[name]; n++ {
		name = fmt.Sprint(base, "_", n)
	}
	taken[name] = true
	return tenantfile.Secret{Env: name}
}
