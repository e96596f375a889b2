package reconcile

import (
	"fmt"
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/cmd/grantkeep/internal/tenantfile"
	"github.com/grantkeep/grantkeep/tenants"
)

func scopeNamed(scopes []tenants.Scope, name string) *tenants.Scope {
	return find(scopes, func(s tenants.Scope) bool { return s.Name == name })
}

func (p *planner) planScopes() {
	in, seen := p.server.Scopes(p.file.Slug), map[string]bool{}
	for i, listed := range p.file.Scopes {
		path, want, have := fmt.Sprintf("scopes[%d]", i), listed.Scope, scopeNamed(p.have.scopes, listed.Name)
		want.Restricted = p.restricted(path, have, listed.Restricted)
		p.passes(path, want.Validate())
		p.once(seen, want.Name, path+".name")
		s := creation(in, "scope "+want.Name, path, "name", p.object(want))
		if have != nil {
			s = change(in, s.title, path, want.Name, p.object(have), p.object(want))
		} else if want.Name == tenants.ScopeGroups && !want.GroupClaims && p.settings.Features.OIDC {
			p.notef("The scope groups will not give the claims groups and roles, as the standard one does; group_claims: true makes it.")
		}
		if want.Restricted && (have == nil || !have.Restricted) && p.have.exists {
			s.at, p.guarded = restricting, true
		}
		p.add(s)
		p.scopes = append(p.scopes, want)
	}
	for _, have := range p.have.scopes {
		if !seen[have.Name] && (!p.prunes("scopes") || (have.Restricted && p.fallsBack(&have))) {
			p.scopes = append(p.scopes, have)
		}
	}
}

func (p *planner) pruneScopes() {
	for _, have := range p.have.scopes {
		switch {
		case !p.file.Has("scopes"), slices.ContainsFunc(p.file.Scopes, func(s tenantfile.Scope) bool { return s.Name == have.Name }):
		case have.Restricted && p.fallsBack(&have):
			p.notef("The scope %s is not in the file, but stays: the standard one in its place would be open to every user. List it with restricted: false first.", have.Name)
		default:
			s := deletion(p.server.Scopes(p.file.Slug), "scope "+have.Name, have.Name)
			s.at = deleteScopes
			p.unlisted("scopes", s)
		}
	}
}

func (p *planner) defaultScopes() string {
	var names []string
	for _, s := range p.scopes {
		if s.Default {
			names = append(names, s.Name)
		}
	}
	slices.Sort(names)
	return strings.Join(names, " ")
}

// undefined returns a scope of the list that the tenant will not have. Like the
// server it lets one stay that was there before, unless this plan deletes it.
func (p *planner) undefined(list, before string) string {
	for _, name := range tenants.SplitScope(list) {
		have := scopeNamed(p.have.scopes, name)
		standard := p.settings.Features.OIDC && tenants.IsStandardScope(name) && (have == nil || p.fallsBack(have))
		if scopeNamed(p.scopes, name) == nil && !standard && (have != nil || !slices.Contains(tenants.SplitScope(before), name)) {
			return name
		}
	}
	return ""
}

func (p *planner) checkScopesDefined(path, list, before string) {
	if name := p.undefined(list, before); name != "" {
		p.failf(path+".scope", "has %q, which the tenant will not define; add it to scopes", name)
	}
}

func (p *planner) planResources() {
	in, seen := p.server.Resources(p.file.Slug), map[string]bool{}
	for i, want := range p.file.Resources {
		path, title, key := fmt.Sprintf("resources[%d]", i), "resource "+want.URI, tenants.ResourceKey(want.URI)
		want.Scope = tidyScope(want.Scope)
		p.once(seen, key, path+".uri")
		if !p.passes(path, (&tenants.Resource{URI: want.URI, Name: want.Name, Scope: want.Scope}).Validate()) {
			continue
		}
		if have := find(p.have.resources, func(r tenants.Resource) bool { return tenants.ResourceKey(r.URI) == key }); have != nil {
			p.checkScopesDefined(path, want.Scope, have.Scope)
			if have.URI != want.URI {
				p.notef("The resource %s keeps that spelling, which is the aud of its tokens.", have.URI)
			}
			p.add(change(in, title, path, have.ID, p.object(tenantfile.Resource{URI: want.URI, Name: have.Name, Scope: have.Scope}), p.object(want)))
		} else {
			p.checkScopesDefined(path, want.Scope, "")
			p.add(creation(in, title, path, "id", p.object(want)))
		}
	}
	for _, have := range p.have.resources {
		if seen[tenants.ResourceKey(have.URI)] {
			continue
		}
		if name := p.undefined(have.Scope, have.Scope); name != "" && !p.prunes("resources") {
			p.failf("scopes", "lacks %q, which the resource %s lists", name, have.URI)
		}
		p.unlisted("resources", deletion(in, "resource "+have.URI, have.ID))
	}
}
