package admin

import (
	"maps"
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/keyring"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
	"github.com/grantkeep/grantkeep/tenants"
)

// tenantFields are those that a request can set.
type tenantFields struct {
	tenants.Hosting
	tenants.Settings
}

func (a *API) defaultTenantFields() tenantFields {
	return tenantFields{tenants.Hosting{Status: tenants.StatusActive, Routing: a.Site.DefaultRouting()}, tenants.DefaultSettings()}
}

func (a *API) viewTenant(t *tenants.Tenant) (api.Tenant, error) {
	view, err := convert[api.Tenant](t)
	view.Issuer = a.Site.Issuer(t)
	return view, err
}

// replyTenant sends the call's tenant.
func (a *API) replyTenant(c *call, status int) error {
	return reply(c, status, c.tenant, c.tenant.Version, func(t *tenants.Tenant) (api.Tenant, error) {
		view, err := a.viewTenant(t)
		view.Warnings = a.review(c).ofTenant()
		return view, err
	})
}

// maxOffersBytes bounds the one setting whose names are not known beforehand.
const maxOffersBytes = 16 << 10

func offersBytes(offers map[string]bool) (size int) {
	for name := range offers {
		size += len(name)
	}
	return size
}

// setTenantFields checks the fields and gives them to the tenant. A body that
// sets or clears the domain and says nothing of routing means the obvious.
func (a *API) setTenantFields(t *tenants.Tenant, fields tenantFields, body object) error {
	if !body.has("routing") && fields.Domain != "" {
		fields.Routing = tenants.RoutingDomain
	} else if !body.has("routing") && fields.Routing == tenants.RoutingDomain {
		fields.Routing = a.Site.DefaultRouting()
	}
	if offersBytes(fields.PluginOffers) > max(maxOffersBytes, offersBytes(t.PluginOffers)) {
		return invalid("plugin_offers", "is too large; its names may take %d KiB together", maxOffersBytes>>10)
	}
	moved := fields.Routing != t.Routing || fields.Domain != t.Domain
	t.Hosting, t.Settings = fields.Hosting, fields.Settings
	if err := t.Validate(); err != nil || !moved {
		return err
	}
	return a.Site.Check(t)
}

// ListTenants lists tenants.
func (a *API) ListTenants(e echo.Context, p api.ListTenantsParams) error {
	c, status := callOf(e), value(p.Status)
	if status != "" && status != tenants.StatusActive && status != tenants.StatusSuspended {
		return problem(http.StatusBadRequest, "status", "must be active or suspended")
	}
	find := func(q store.Query) (store.Page[tenants.Tenant], error) {
		return a.DB.UndeletedTenants(c.ctx, q, status)
	}
	return list(c, p.Q, p.Cursor, p.Limit, counted(find), a.viewTenant)
}

// CreateTenant creates a tenant.
func (a *API) CreateTenant(e echo.Context) error {
	c := callOf(e)
	input := struct {
		Slug string `json:"slug"`
		tenantFields
	}{tenantFields: a.defaultTenantFields()}
	body, err := c.decode(&input)
	if err != nil {
		return err
	}
	t := &tenants.Tenant{ID: tenants.NewID(), Slug: input.Slug}
	if err := a.setTenantFields(t, input.tenantFields, body); err != nil {
		return err
	}
	if err := a.Accounts.Founding.Unowned(c.ctx, c.who(), t); err != nil {
		return err
	}
	c.tenant = t
	a.afterwards(c, "make the key for ID tokens", a.Provider.Clients.PrepareForNewcomers(c.ctx, t))
	return a.replyTenant(c, http.StatusCreated)
}

// GetTenant reads a tenant.
func (a *API) GetTenant(e echo.Context, _ api.Slug) error {
	return a.replyTenant(callOf(e), http.StatusOK)
}

// UpdateTenant changes a tenant.
func (a *API) UpdateTenant(e echo.Context, _ api.Slug, _ api.UpdateTenantParams) error {
	c := callOf(e)
	body, err := c.readObject()
	if err != nil {
		return err
	}
	before := c.tenant.InEffect().Settings
	err = c.change("tenant.update", c.tenant.Slug, body.fields(), func(tx *store.Tenant) error {
		t, err := tx.Get(c.ctx)
		if err != nil {
			return err
		}
		if t.Status == tenants.StatusDeleted {
			return store.ErrNotFound
		}
		console := t.Console
		if err := a.patchTenant(c, t, body); err != nil {
			return err
		}
		if err := a.checkConsoleChange(c, tx, console, t); err != nil {
			return err
		}
		if err := tx.Update(c.ctx, t); err != nil {
			return taken("domain", err)
		}
		c.tenant = t
		return keyring.Reschedule(c.ctx, tx, t)
	})
	if err != nil {
		return err
	}
	a.afterwards(c, "make the key for a new algorithm", a.prepareKeys(c, before))
	return a.replyTenant(c, http.StatusOK)
}

func (a *API) patchTenant(c *call, t *tenants.Tenant, body object) error {
	if err := c.checkVersion(t.Version); err != nil {
		return err
	}
	view, err := a.viewTenant(t)
	if err != nil {
		return err
	}
	old, fields := t.Hosting, a.defaultTenantFields()
	if err := body.patch(view, tenantFields{t.Hosting, t.Settings}, &fields); err != nil {
		return err
	}
	if field := changedHosting(old, fields.Hosting); field != "" && !c.caller.operator() {
		return problem(http.StatusForbidden, field, "can be changed only by an operator")
	}
	return a.setTenantFields(t, fields, body)
}

// changedHosting names a field in which the two differ.
func changedHosting(a, b tenants.Hosting) string {
	switch {
	case a.Status != b.Status:
		return "status"
	case a.Domain != b.Domain:
		return "domain"
	case a.Routing != b.Routing:
		return "routing"
	case a.Quota != b.Quota:
		return "quota"
	case !maps.Equal(a.PluginOffers, b.PluginOffers):
		return "plugin_offers"
	case a.TenantPlugins != b.TenantPlugins:
		return "tenant_plugins"
	}
	return ""
}

// prepareKeys publishes the keys for newly chosen algorithms before a token needs them.
func (a *API) prepareKeys(c *call, before tenants.Settings) error {
	now := c.tenant.InEffect().Signing
	if c.tenant.Features.JARM && !before.Features.JARM {
		before.Signing.IDTokenAlg = "" // it now signs for clients without ID tokens too
	}
	for _, change := range [][2]string{{before.Signing.AccessTokenAlg, now.AccessTokenAlg}, {before.Signing.IDTokenAlg, now.IDTokenAlg}} {
		if change[0] != change[1] {
			if _, err := a.Keyring.Ensure(c.ctx, c.tenant, change[1]); err != nil {
				return err
			}
		}
	}
	return a.Provider.Clients.PrepareForNewcomers(c.ctx, c.tenant)
}
