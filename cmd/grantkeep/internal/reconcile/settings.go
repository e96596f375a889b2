package reconcile

import (
	"maps"

	"github.com/grantkeep/grantkeep/cmd/grantkeep/internal/remote"
	"github.com/grantkeep/grantkeep/tenants"
)

// withLists makes empty lists [], for null means the default.
func withLists(s tenants.Settings) tenants.Settings {
	s.Authenticators = append([]string{}, s.Authenticators...)
	s.Registration.GrantTypes = append([]string{}, s.Registration.GrantTypes...)
	s.DetailTypes = append([]tenants.DetailType{}, s.DetailTypes...)
	return s
}

func (p *planner) planSettings() {
	from := p.object(withLists(p.have.settings))
	to := maps.Clone(from)
	maps.Copy(to, without(p.object(withLists(p.file.Settings)), func(section string, _ any) bool { return !p.file.Has(section) }))
	p.passes("", remote.Convert(to, &p.settings))
	tenant := tenants.Tenant{Slug: p.file.Slug, Settings: p.settings, Hosting: tenants.Hosting{Status: tenants.StatusActive, Routing: tenants.RoutingPath}}
	p.passes("", tenant.Validate())

	title := "tenant " + p.file.Slug
	if p.have.exists {
		p.add(change(p.server.Tenants(), title, "", p.file.Slug, from, to))
		return
	}
	body := mergePatch(from, to)
	body["slug"] = p.file.Slug
	s := creation(p.server.Tenants(), title, "", "slug", body)
	s.details = diff("", without(from, func(key string, _ any) bool { return key == "name" }), to)
	p.add(s)
}
