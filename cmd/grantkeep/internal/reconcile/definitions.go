package reconcile

import (
	"fmt"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/grantkeep/grantkeep/cmd/grantkeep/internal/remote"
	"github.com/grantkeep/grantkeep/tenants"
)

const lookAlike = "is %+q, and the tenant has %+q, which looks the same; write that"

// definitions is a section whose items are known by name: roles, groups or claims.
type definitions[T any] struct {
	noun       string
	in         remote.Collection
	want, have []T
	name       func(T) string
	// tidy returns an item in the form in which it is compared and sent.
	tidy func(T) T
	// check is given the zero value as before for a new item.
	check func(path string, want, before T)
	// deletion is the phase for deleting one, and loss what goes with it.
	deletion phase
	loss     string
}

// plan returns the items that the tenant will have, and those of them that the
// file does not list.
func (d definitions[T]) plan(p *planner) (names map[string]bool, unlisted []T) {
	section, existing := d.noun+"s", map[string]T{}
	composed := map[string]string{}
	for _, have := range d.have {
		existing[d.name(have)], composed[norm.NFC.String(d.name(have))] = d.tidy(have), d.name(have)
	}
	names = map[string]bool{}
	for i, want := range d.want {
		path, name := fmt.Sprintf("%s[%d]", section, i), d.name(want)
		have, exists := existing[name]
		want = d.tidy(want)
		p.once(names, name, path+".name")
		// Pruning would put an empty look-alike in the place of the one that has members.
		if twin := composed[norm.NFC.String(name)]; twin != "" && !exists {
			p.failf(path+".name", lookAlike, name, twin)
		}
		if d.check(path, want, have); exists {
			p.add(change(d.in, d.noun+" "+name, path, name, p.object(have), p.object(want)))
		} else {
			p.add(creation(d.in, d.noun+" "+name, path, "name", without(p.object(want), func(_ string, value any) bool { return show(value) == "[]" })))
		}
	}
	for _, have := range d.have {
		if name := d.name(have); !names[name] {
			s := deletion(d.in, d.noun+" "+name, name)
			s.at, s.loss = d.deletion, d.loss
			if p.unlisted(section, s); !p.prunes(section) {
				names[name], unlisted = true, append(unlisted, have)
			}
		}
	}
	return names, unlisted
}

func tidyScope(list string) string { return strings.Join(tenants.SplitScope(list), " ") }

func (p *planner) planRoles() {
	var unlisted []tenants.UserRole
	p.roles, unlisted = definitions[tenants.UserRole]{
		noun: "role", in: p.server.Roles(p.file.Slug), want: p.file.Roles, have: p.have.roles,
		deletion: deleteRoles, loss: "its users lose it, and a new role of this name has none",
		name: func(r tenants.UserRole) string { return r.Name },
		tidy: func(r tenants.UserRole) tenants.UserRole {
			r.Scope = tidyScope(r.Scope)
			return r
		},
		check: func(path string, want, before tenants.UserRole) {
			if p.passes(path, want.Validate()) {
				p.checkScopesDefined(path, want.Scope, before.Scope)
			}
		},
	}.plan(p)
	for _, role := range unlisted {
		for _, name := range tenants.SplitScope(role.Scope) {
			if p.undefined(name, name) != "" {
				p.notef("The role %s loses the scope %s, which is deleted.", role.Name, name)
			}
		}
	}
}

func (p *planner) planGroups() {
	var unlisted []tenants.Group
	p.groups, unlisted = definitions[tenants.Group]{
		noun: "group", in: p.server.Groups(p.file.Slug), want: p.file.Groups, have: p.have.groups,
		deletion: deleteGroups, loss: "its members leave it, and a new group of this name has none",
		name: func(g tenants.Group) string { return g.Name },
		tidy: func(g tenants.Group) tenants.Group {
			g.Roles, g.DirectoryGroups = append([]string{}, g.Roles...), append([]string{}, g.DirectoryGroups...)
			return g
		},
		check: func(path string, want, _ tenants.Group) {
			if p.passes(path, want.Validate()) {
				p.checkNamed(path+".roles", want.Roles, p.roles, "roles")
			}
		},
	}.plan(p)
	for _, group := range unlisted {
		for _, role := range group.Roles {
			if !p.roles[role] {
				p.notef("The group %s loses the role %s, which is deleted.", group.Name, role)
			}
		}
	}
}

// checkNamed checks that a list names only what a section will have.
func (p *planner) checkNamed(path string, list []string, defined map[string]bool, section string) {
	for i, name := range list {
		switch at, composed, apart := fmt.Sprintf("%s[%d]", path, i), norm.NFC.String(name), norm.NFD.String(name); {
		case defined[name]:
		case defined[composed]:
			p.failf(at, lookAlike, name, composed)
		case defined[apart]:
			p.failf(at, lookAlike, name, apart)
		default:
			p.failf(at, "is %q, which the tenant will not have; add it to %s", name, section)
		}
	}
}

func (p *planner) planClaims() {
	_, unlisted := definitions[tenants.ClaimRule]{
		noun: "claim", in: p.server.Claims(p.file.Slug), want: p.file.Claims, have: p.have.claims, deletion: deleteClaims,
		name: func(r tenants.ClaimRule) string { return r.Name },
		tidy: func(r tenants.ClaimRule) tenants.ClaimRule {
			// A YAML block ends in a line break, unless it ends the file.
			r.Expression, r.Scope, r.Clients = strings.TrimRight(r.Expression, " \t\r\n"), tidyScope(r.Scope), append([]string{}, r.Clients...)
			return r
		},
		check: p.checkClaim,
	}.plan(p)
	for _, rule := range unlisted {
		if name := p.undefined(rule.Scope, rule.Scope); name != "" {
			p.failf("scopes", "lacks %q, which the rule for the claim %s lists", name, rule.Name)
		}
	}
}

func (p *planner) checkClaim(path string, want, before tenants.ClaimRule) {
	check := p.CheckRule
	if want.Expression == before.Expression {
		check = (*tenants.ClaimRule).Validate // the server, which may be newer, has compiled it
	}
	if !p.passes(path, check(&want)) {
		return
	}
	p.checkScopesDefined(path, want.Scope, before.Scope)
	// The server lets a rule go on naming a client that is gone.
	known := map[string]bool{}
	for _, id := range want.Clients {
		known[id] = p.clients[id] || slices.Contains(before.Clients, id)
	}
	p.checkNamed(path+".clients", want.Clients, known, "clients")
}
