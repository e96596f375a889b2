package admin

import (
	"slices"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
	"github.com/grantkeep/grantkeep/tenants"
)

var userRoles = definitions[tenants.UserRole]{
	kind: store.KindRole, plural: "roles", most: 1000,
	name: func(r *tenants.UserRole) string { return r.Name },
	check: func(c *call, tx *store.Tenant, r, before *tenants.UserRole) error {
		r.Scope = strings.Join(tenants.SplitScope(r.Scope), " ")
		if err := r.Validate(); err != nil {
			return err
		}
		return c.checkScopesDefined(tx, r.Scope, before.Scope)
	},
	deleting: func(c *call, tx *store.Tenant, name string) error {
		return editEach(c, tx, store.KindGroup, func(g *tenants.Group) (bool, error) {
			before := len(g.Roles)
			g.Roles = slices.DeleteFunc(g.Roles, func(role string) bool { return role == name })
			return len(g.Roles) < before, nil
		})
	},
}

// ListUserRoles lists roles.
func (*API) ListUserRoles(e echo.Context, _ api.Slug, p api.ListUserRolesParams) error {
	return userRoles.list(callOf(e), p.Q, p.Cursor, p.Limit)
}

// CreateUserRole creates a role.
func (*API) CreateUserRole(e echo.Context, _ api.Slug) error { return userRoles.create(callOf(e)) }

// GetUserRole reads a role.
func (*API) GetUserRole(e echo.Context, _ api.Slug, name api.Name) error {
	return userRoles.get(callOf(e), name)
}

// UpdateUserRole changes a role.
func (*API) UpdateUserRole(e echo.Context, _ api.Slug, name api.Name, _ api.UpdateUserRoleParams) error {
	return userRoles.update(callOf(e), name)
}

// DeleteUserRole deletes a role.
func (*API) DeleteUserRole(e echo.Context, _ api.Slug, name api.Name, _ api.DeleteUserRoleParams) error {
	return userRoles.delete(callOf(e), name)
}
