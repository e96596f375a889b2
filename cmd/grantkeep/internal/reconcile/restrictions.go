package reconcile

import (
	"github.com/grantkeep/grantkeep/cmd/grantkeep/internal/remote"
	"github.com/grantkeep/grantkeep/tenants"
)

// A restriction is a scope's restricted or a client's allowed_groups. A file that
// does not mention one may be older than it, so only false or [] lifts it.

// lift adds the step that takes a restriction off.
func (p *planner) lift(s step, opens string) {
	s.at, s.details = lifting, append(s.details, "! lifts a restriction: "+opens)
	p.guarded = true
	p.add(s)
}

// restricted returns whether a scope is restricted until the phase lifting.
func (p *planner) restricted(path string, have *tenants.Scope, stated *bool) bool {
	switch {
	case have == nil || !have.Restricted:
		return stated != nil && *stated
	case stated == nil:
		p.notef("The scope %s stays restricted, which the file does not mention; restricted: false lifts that.", have.Name)
	case !*stated:
		s := change(p.server.Scopes(p.file.Slug), "scope "+have.Name, path, have.Name, remote.Object{"restricted": true}, remote.Object{"restricted": false})
		p.lift(s, "every user can be granted this scope")
	}
	return true
}

// allowedGroups returns those that a client has until the phase lifting.
func (p *planner) allowedGroups(path string, have *tenants.Client, stated *[]string) []string {
	switch {
	case stated != nil && len(*stated) > 0:
		p.checkNamed(path+".allowed_groups", *stated, p.groups, "groups")
		p.guarded = p.guarded || have == nil || show(*stated) != show(have.AllowedGroups)
		return *stated
	case have == nil || len(have.AllowedGroups) == 0:
		return nil
	case stated == nil:
		p.notef("The client %s stays limited to the groups %s, which the file does not mention; allowed_groups: [] lifts that.", have.ID, show(have.AllowedGroups))
		p.keepsGroups(have)
	default:
		from, to := p.object(remote.Object{"allowed_groups": have.AllowedGroups}), remote.Object{"allowed_groups": []any{}}
		p.lift(change(p.server.Clients(p.file.Slug), "client "+have.ID, path, have.ID, from, to), "every user can use this client")
	}
	return have.AllowedGroups
}

// keepsGroups refuses to delete a group that a client will go on allowing.
func (p *planner) keepsGroups(client *tenants.Client) {
	for _, name := range client.AllowedGroups {
		if !p.groups[name] {
			p.failf("groups", "lacks %q, which the client %s has in allowed_groups", name, client.ID)
		}
	}
}

// fallsBack reports whether deleting a scope leaves its clients with the standard
// one of that name.
func (p *planner) fallsBack(s *tenants.Scope) bool {
	return p.settings.Features.OIDC && tenants.IsStandardScope(s.Name) && (s.Name != tenants.ScopeGroups || s.GroupClaims)
}
