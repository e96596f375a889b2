package admin

import (
	"cmp"
	"encoding/json"
	"net/http"
	"slices"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/owner"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
	"github.com/grantkeep/grantkeep/tenants"
)

const maxUserGroups, maxUserRoles = 500, 100

// givenFields are what an administrator gives a user.
type givenFields struct {
	Groups     []string        `json:"groups"`
	Roles      []string        `json:"roles"`
	Attributes json.RawMessage `json:"attributes,omitempty"`
}

// give checks the fields, and stores them for a user who was created or updated in tx.
func (c *call) give(tx *store.Tenant, person *store.Person, given givenFields) error {
	switch {
	case len(given.Groups) > maxUserGroups:
		return invalid("groups", "has too many items; use at most %d", maxUserGroups)
	case len(given.Roles) > maxUserRoles:
		return invalid("roles", "has too many items; use at most %d", maxUserRoles)
	}
	groupIDs, groupErr := c.idsOf(tx, store.KindGroup, "groups", given.Groups)
	roleIDs, roleErr := c.idsOf(tx, store.KindRole, "roles", given.Roles)
	if err := cmp.Or(groupErr, roleErr, tenants.CheckAttributes(given.Attributes)); err != nil {
		return err
	}
	person.Given, person.Attributes = slices.Compact(slices.Sorted(slices.Values(slices.Concat(groupIDs, roleIDs)))), given.Attributes
	return tx.People().Put(c.ctx, person)
}

// userViewer shows users with the names of their groups and roles.
type userViewer struct {
	c       *call
	owners  *owner.Service
	tenant  *directory.Tenant
	catalog *directory.Catalog
}

func (a *API) userViewer(c *call) (v userViewer, err error) {
	v = userViewer{c: c, owners: a.Provider.Owners}
	if v.tenant, err = a.Provider.Directory.ByID(c.ctx, c.tenant.ID); err != nil {
		return v, err
	}
	revision, err := c.data.Definitions().Get(c.ctx, store.KindRevision, "")
	if store.Absent(err) != nil {
		return v, err
	}
	v.catalog, err = a.Provider.Directory.CatalogAt(c.ctx, v.tenant, value(revision).Version)
	return v, err
}

func (v userViewer) view(p *store.Person) (api.User, error) {
	view, err := convert[api.User](p.User)
	groups, roles := v.catalog.Given(p.Given)
	allGroups, allRoles := v.catalog.Resolve(p.Given, v.owners.Believed(v.tenant, p, store.Login{}))
	view.Groups, view.Roles, view.EffectiveGroups, view.EffectiveRoles = &groups, &roles, &allGroups, &allRoles
	view.DirectoryGroups, view.HasPassword, view.Attributes = new(append([]string{}, p.Listed...)), new(p.PasswordHash != ""), &api.Attributes{}
	if err == nil && len(p.Attributes) > 0 {
		err = json.Unmarshal(p.Attributes, view.Attributes)
	}
	return view, err
}

// memberships turns the filters group and role into those of the store.
func (v userViewer) memberships(group, role *string) ([]string, error) {
	switch {
	case group != nil && role != nil:
		return nil, problem(http.StatusBadRequest, "role", "cannot be combined with group")
	case group != nil && v.catalog.Group(*group) == nil:
		return nil, problem(http.StatusBadRequest, "group", "is none of this tenant's groups")
	case group != nil:
		return append([]string{v.catalog.ID(store.KindGroup, *group)}, v.catalog.Group(*group).DirectoryGroups...), nil
	case role != nil && v.catalog.Role(*role) == nil:
		return nil, problem(http.StatusBadRequest, "role", "is none of this tenant's roles")
	case role != nil:
		return []string{v.catalog.ID(store.KindRole, *role)}, nil
	}
	return nil, nil
}
