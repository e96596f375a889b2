package admin

import (
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
	"github.com/grantkeep/grantkeep/tenants"
)

var groups = definitions[tenants.Group]{
	kind: store.KindGroup, plural: "groups", most: 5000,
	name: func(g *tenants.Group) string { return g.Name },
	check: func(c *call, tx *store.Tenant, g, _ *tenants.Group) error {
		g.Roles, g.DirectoryGroups = append([]string{}, g.Roles...), append([]string{}, g.DirectoryGroups...)
		if err := g.Validate(); err != nil {
			return err
		}
		_, err := c.idsOf(tx, store.KindRole, "roles", g.Roles)
		return err
	},
	// A client that lost its last allowed group would be open to everybody.
	deleting: func(c *call, tx *store.Tenant, name string) error {
		client, err := tx.ClientAllowingGroup(c.ctx, name)
		if err != nil {
			return store.Absent(err)
		}
		return problem(http.StatusConflict, "", "the client %s has this group in allowed_groups; take it off there first", client.ID)
	},
}

// ListGroups lists groups.
func (*API) ListGroups(e echo.Context, _ api.Slug, p api.ListGroupsParams) error {
	return groups.list(callOf(e), p.Q, p.Cursor, p.Limit)
}

// CreateGroup creates a group.
func (*API) CreateGroup(e echo.Context, _ api.Slug) error { return groups.create(callOf(e)) }

// GetGroup reads a group.
func (*API) GetGroup(e echo.Context, _ api.Slug, name api.Name) error {
	return groups.get(callOf(e), name)
}

// UpdateGroup changes a group.
func (*API) UpdateGroup(e echo.Context, _ api.Slug, name api.Name, _ api.UpdateGroupParams) error {
	return groups.update(callOf(e), name)
}

// DeleteGroup deletes a group.
func (*API) DeleteGroup(e echo.Context, _ api.Slug, name api.Name, _ api.DeleteGroupParams) error {
	return groups.delete(callOf(e), name)
}
