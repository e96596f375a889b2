package owner

import (
	"context"
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/sets"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

// Person is a user with the groups and roles that count for one sign-in, by name
// and sorted.
type Person struct {
	*store.Person
	Groups, Roles []string
	catalog       *directory.Catalog
}

// Person reads a user as they are now. login is zero if the user has not signed in.
func (s *Service) Person(ctx context.Context, t *directory.Tenant, id string, login store.Login) (*Person, error) {
	stored, err := t.Data.People().Get(ctx, id)
	if err != nil {
		return nil, err
	}
	p := &Person{Person: stored}
	if p.catalog, err = s.Directory.CatalogAt(ctx, t, stored.Revision); err != nil {
		return nil, err
	}
	p.Groups, p.Roles = p.catalog.Resolve(stored.Given, s.Believed(t, stored, login))
	return p, nil
}

// Believed returns the groups at directories that count for a sign-in. A directory
// speaks only while it is on; and for a user who merely linked it, only in its own
// sign-ins, since the others never ask it again. For that reason too, one provider of
// an authenticator does not speak in another's sign-ins.
func (s *Service) Believed(t *directory.Tenant, p *store.Person, login store.Login) []string {
	believed := map[string]bool{}
	return sets.Keep(p.Listed, func(group string) bool {
		source, _, _ := strings.Cut(group, "/")
		if _, asked := believed[source]; !asked {
			name, choice, _ := strings.Cut(source, ":")
			home := name == p.Authenticator && name != login.Authenticator
			believed[source] = (home || source == login.Source()) && s.Offered(t, store.Login{Authenticator: name, Choice: choice})
		}
		return believed[source]
	})
}

// HasScope reports whether any of the person's roles carries a scope.
func (p *Person) HasScope(name string) bool {
	return slices.ContainsFunc(p.Roles, func(held string) bool {
		role := p.catalog.Role(held)
		return role != nil && strings.Contains(" "+role.Scope+" ", " "+name+" ")
	})
}

// InAny reports whether the person is in any of some groups.
func (p *Person) InAny(groups []string) bool {
	return slices.ContainsFunc(groups, func(name string) bool { return slices.Contains(p.Groups, name) })
}
