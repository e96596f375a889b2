package admin

import (
	"errors"
	"net/http"
	"slices"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
	"github.com/grantkeep/grantkeep/tenants"
)

// maxScopes bounds what each node caches for a tenant.
const maxScopes = 1000

func viewScope(s *tenants.Scope) (api.Scope, error) {
	view, err := convert[api.Scope](s)
	view.Restricted = &s.Restricted
	return view, err
}

// ListScopes lists scopes.
func (*API) ListScopes(e echo.Context, _ api.Slug, p api.ListScopesParams) error {
	c := callOf(e)
	find := func(q store.Query) (store.Page[tenants.Scope], error) { return c.data.Scopes(c.ctx, q) }
	return list(c, p.Q, p.Cursor, p.Limit, counted(find), viewScope)
}

// CreateScope creates a scope.
func (*API) CreateScope(e echo.Context, _ api.Slug) error {
	c, scope := callOf(e), &tenants.Scope{}
	if _, err := c.decode(scope); err != nil {
		return err
	}
	if err := scope.Validate(); err != nil {
		return err
	}
	err := c.change("scope.create", scope.Name, nil, func(tx *store.Tenant) error {
		if err := checkRoom("scopes", maxScopes, func() (int, error) { return tx.CountScopes(c.ctx) }); err != nil {
			return err
		}
		return taken("name", tx.CreateScope(c.ctx, scope))
	})
	if err != nil {
		return err
	}
	return reply(c, http.StatusCreated, scope, scope.Version, viewScope)
}

// GetScope reads a scope.
func (*API) GetScope(e echo.Context, _ api.Slug, name api.Name) error {
	c := callOf(e)
	scope, err := c.data.Scope(c.ctx, name)
	if err != nil {
		return err
	}
	return reply(c, http.StatusOK, scope, scope.Version, viewScope)
}

// currentScope reads a scope that is about to be changed.
func (c *call) currentScope(tx *store.Tenant, name string) (*tenants.Scope, error) {
	scope, err := tx.Scope(c.ctx, name)
	if err != nil {
		return nil, err
	}
	return scope, c.checkVersion(scope.Version)
}

// UpdateScope changes a scope.
func (*API) UpdateScope(e echo.Context, _ api.Slug, name api.Name, _ api.UpdateScopeParams) error {
	c := callOf(e)
	body, err := c.readObject()
	if err != nil {
		return err
	}
	var scope *tenants.Scope
	err = c.change("scope.update", name, body.fields(), func(tx *store.Tenant) (err error) {
		if scope, err = c.currentScope(tx, name); err != nil {
			return err
		}
		var fields api.ScopePatch
		if err := body.patch(scope, scope, &fields); err != nil {
			return err
		}
		scope.Description, scope.Default = value(fields.Description), value(fields.Default)
		scope.Restricted, scope.GroupClaims = value(fields.Restricted), value(fields.GroupClaims)
		if err := scope.Validate(); err != nil {
			return err
		}
		return tx.UpdateScope(c.ctx, scope)
	})
	if err != nil {
		return err
	}
	return reply(c, http.StatusOK, scope, scope.Version, viewScope)
}

// DeleteScope deletes a scope, and takes it off the clients, the roles and the
// registration policy so that a new scope of the same name is nobody's.
func (*API) DeleteScope(e echo.Context, _ api.Slug, name api.Name, _ api.DeleteScopeParams) error {
	c := callOf(e)
	return c.done(c.change("scope.delete", name, nil, func(tx *store.Tenant) error {
		scope, err := c.currentScope(tx, name)
		if err != nil {
			return err
		}
		// Whoever had the tenant's own scope groups was not given the standard one.
		standard := c.hasStandardScope(name) && (name != tenants.ScopeGroups || scope.GroupClaims)
		if standard && scope.Restricted {
			return problem(http.StatusConflict, "", "the standard scope %s would take this one's place, open to every user; lift the restriction first", name)
		}
		if err := tx.DeleteScope(c.ctx, name); err != nil || standard {
			return err
		}
		// A resource that lost its last scope would be open to every client.
		resources, err := tx.ResourcesWithScope(c.ctx, name)
		if err != nil {
			return err
		}
		if len(resources) > 0 {
			return problem(http.StatusConflict, "", "the resource %s lists this scope; take it off there first", resources[0].URI)
		}
		if err := c.removeFromDefinitions(tx, name); err != nil {
			return err
		}
		if err := c.removeFromRegistration(tx, name); err != nil {
			return err
		}
		return c.removeFromClients(tx, name)
	}))
}

func withoutScope(list, scope string) string {
	return strings.Join(slices.DeleteFunc(strings.Fields(list), func(s string) bool { return s == scope }), " ")
}

func (c *call) removeFromDefinitions(tx *store.Tenant, scope string) error {
	// A rule that lost its last scope would apply to every token.
	err := editEach(c, tx, store.KindClaim, func(r *tenants.ClaimRule) (bool, error) {
		if withoutScope(r.Scope, scope) != r.Scope {
			return false, problem(http.StatusConflict, "", "the rule for the claim %s lists this scope; take it off there first", r.Name)
		}
		return false, nil
	})
	if err != nil {
		return err
	}
	return editEach(c, tx, store.KindRole, func(r *tenants.UserRole) (bool, error) {
		before := r.Scope
		r.Scope = withoutScope(before, scope)
		return r.Scope != before, nil
	})
}

func (c *call) removeFromRegistration(tx *store.Tenant, scope string) error {
	t, err := tx.Get(c.ctx)
	if err != nil || !slices.Contains(strings.Fields(t.Registration.Scope), scope) {
		return err
	}
	t.Registration.Scope = withoutScope(t.Registration.Scope, scope)
	return tx.Update(c.ctx, t)
}

func (c *call) removeFromClients(tx *store.Tenant, scope string) error {
	for {
		ids, err := tx.ClientsWithScope(c.ctx, scope)
		if err != nil || len(ids) == 0 {
			return err
		}
		for _, id := range ids {
			client, err := tx.Client(c.ctx, id)
			if err != nil {
				return err
			}
			client.Scope = withoutScope(client.Scope, scope)
			if err := tx.UpdateClient(c.ctx, client); err != nil {
				return err
			}
		}
	}
}

func (c *call) hasStandardScope(name string) bool {
	return c.tenant.Features.OIDC && tenants.IsStandardScope(name)
}

// checkScopesDefined checks the scopes that a list has gained.
func (c *call) checkScopesDefined(tx *store.Tenant, list, before string) error {
	old := strings.Fields(before)
	for _, name := range strings.Fields(list) {
		if c.hasStandardScope(name) || slices.Contains(old, name) {
			continue
		}
		if _, err := tx.Scope(c.ctx, name); errors.Is(err, store.ErrNotFound) {
			return invalid("scope", "has %q, which this tenant does not define; create the scope first", name)
		} else if err != nil {
			return err
		}
	}
	return nil
}
