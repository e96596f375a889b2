package admin

import (
	"net/http"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
	"github.com/grantkeep/grantkeep/tenants"
)

// maxResources bounds what each node caches for a tenant.
const maxResources = 200

var viewResource = converter[api.Resource, tenants.Resource]

// ListResources lists resources.
func (*API) ListResources(e echo.Context, _ api.Slug, p api.ListResourcesParams) error {
	c := callOf(e)
	find := func(q store.Query) (store.Page[tenants.Resource], error) { return c.data.Resources(c.ctx, q) }
	return list(c, p.Q, p.Cursor, p.Limit, counted(find), viewResource)
}

// setResourceFields checks the fields and gives them to the resource.
func (c *call) setResourceFields(tx *store.Tenant, r *tenants.Resource, name, scope *string) error {
	before := r.Scope
	r.Name, r.Scope = value(name), strings.Join(tenants.SplitScope(value(scope)), " ")
	if err := r.Validate(); err != nil {
		return err
	}
	return c.checkScopesDefined(tx, r.Scope, before)
}

// CreateResource registers an API.
func (*API) CreateResource(e echo.Context, _ api.Slug) error {
	c := callOf(e)
	var input api.ResourceCreate
	if _, err := c.decode(&input); err != nil {
		return err
	}
	var r *tenants.Resource
	err := c.change("resource.create", input.URI, nil, func(tx *store.Tenant) error {
		r = &tenants.Resource{URI: input.URI}
		if err := c.setResourceFields(tx, r, input.Name, input.Scope); err != nil {
			return err
		}
		if err := checkRoom("resources", maxResources, func() (int, error) { return tx.CountResources(c.ctx) }); err != nil {
			return err
		}
		return taken("uri", tx.CreateResource(c.ctx, r))
	})
	if err != nil {
		return err
	}
	return reply(c, http.StatusCreated, r, r.Version, viewResource)
}

// GetResource reads a resource.
func (*API) GetResource(e echo.Context, _ api.Slug, id api.ID) error {
	c := callOf(e)
	r, err := c.data.Resource(c.ctx, id)
	if err != nil {
		return err
	}
	return reply(c, http.StatusOK, r, r.Version, viewResource)
}

// changeResource runs fn on a resource, in a change that is logged under its URI.
func (c *call) changeResource(action, id string, detail map[string]string, fn func(*store.Tenant, *tenants.Resource) error) (r *tenants.Resource, err error) {
	if r, err = c.data.Resource(c.ctx, id); err != nil {
		return nil, err
	}
	err = c.change(action, r.URI, detail, func(tx *store.Tenant) (err error) {
		if r, err = tx.Resource(c.ctx, id); err != nil {
			return err
		}
		if err := c.checkVersion(r.Version); err != nil {
			return err
		}
		return fn(tx, r)
	})
	return r, err
}

// UpdateResource changes a resource.
func (*API) UpdateResource(e echo.Context, _ api.Slug, id api.ID, _ api.UpdateResourceParams) error {
	c := callOf(e)
	body, err := c.readObject()
	if err != nil {
		return err
	}
	r, err := c.changeResource("resource.update", id, body.fields(), func(tx *store.Tenant, r *tenants.Resource) error {
		var fields api.ResourcePatch
		if err := body.patch(r, r, &fields); err != nil {
			return err
		}
		if err := c.setResourceFields(tx, r, fields.Name, fields.Scope); err != nil {
			return err
		}
		return tx.UpdateResource(c.ctx, r)
	})
	if err != nil {
		return err
	}
	return reply(c, http.StatusOK, r, r.Version, viewResource)
}

// DeleteResource deletes a resource.
func (*API) DeleteResource(e echo.Context, _ api.Slug, id api.ID, _ api.DeleteResourceParams) error {
	c := callOf(e)
	_, err := c.changeResource("resource.delete", id, nil, func(tx *store.Tenant, r *tenants.Resource) error {
		return tx.DeleteResource(c.ctx, r.ID)
	})
	return c.done(err)
}
