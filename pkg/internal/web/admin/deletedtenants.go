package admin

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/accounts"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
	"github.com/grantkeep/grantkeep/tenants"
)

// DeleteTenant deletes a tenant, at once or after the time in which it can be restored.
func (a *API) DeleteTenant(e echo.Context, _ api.Slug, _ api.DeleteTenantParams) error {
	c := callOf(e)
	if err := c.checkVersion(c.tenant.Version); err != nil {
		return err
	}
	event := c.event("tenant.delete", c.tenant.Slug, map[string]string{"tenant_id": string(c.tenant.ID)})
	event.TargetName = c.tenant.Name
	event.Compare(store.StateOf(c.tenant), nil)
	if a.RestoreDays > 0 {
		until := a.Now().UTC().AddDate(0, 0, a.RestoreDays)
		event.Detail["restorable_until"] = until.Format(time.RFC3339)
		return c.done(a.DB.Bin().Put(c.ctx, c.tenant.ID, until, event))
	}
	if err := c.data.MarkDeleted(c.ctx, event); err != nil {
		return err
	}
	return a.beginPurge(c)
}

// beginPurge does as much as a request has time for, and answers it.
func (a *API) beginPurge(c *call) error {
	ctx, cancel := context.WithTimeout(c.ctx, 3*time.Second)
	defer cancel()
	a.afterwards(c, "purge a deleted tenant", a.purge(ctx, c.tenant.ID))
	return c.done(nil)
}

// purge destroys the keys first: the rows are the only record of them.
func (a *API) purge(ctx context.Context, id tenants.ID) error {
	if err := a.Keyring.DestroyAll(ctx, id); err != nil {
		return err
	}
	return a.DB.Tenant(id).Purge(ctx)
}

// ListDeletedTenants lists the tenants that can be restored.
func (a *API) ListDeletedTenants(e echo.Context, p api.ListDeletedTenantsParams) error {
	c := callOf(e)
	find := func(q store.Query) (store.Page[store.DeletedTenant], error) { return a.DB.Bin().List(c.ctx, q) }
	return list(c, p.Q, p.Cursor, p.Limit, counted(find), converter[api.DeletedTenant, store.DeletedTenant])
}

// RestoreTenant puts a deleted tenant back as it was.
func (a *API) RestoreTenant(e echo.Context, slug api.DeletedSlug) error {
	c := callOf(e)
	t, err := a.DB.Bin().BySlug(c.ctx, slug)
	if err != nil {
		return err
	}
	if !a.Now().Before(t.RestorableUntil) {
		return problem(http.StatusConflict, "", "the time in which this tenant could be restored is over")
	}
	if err := a.DB.Bin().Restore(store.AsOperator(c.ctx, c.caller.actor, slug), t, c.event("tenant.restore", slug, nil)); err != nil {
		return err
	}
	if c.tenant, err = a.DB.Tenant(t.ID).Get(c.ctx); err != nil {
		return err
	}
	return a.replyTenant(c, http.StatusOK)
}

// PurgeTenant ends the time in which a tenant can be restored.
func (a *API) PurgeTenant(e echo.Context, slug api.DeletedSlug) error {
	c := callOf(e)
	t, err := a.DB.Bin().BySlug(c.ctx, slug)
	if err != nil {
		return err
	}
	if err := a.condemn(c.ctx, c.who(), t); err != nil {
		return err
	}
	c.tenant = &tenants.Tenant{ID: t.ID, Slug: slug}
	return a.beginPurge(c)
}

func (a *API) condemn(ctx context.Context, who accounts.Caller, t *store.DeletedTenant) error {
	event := who.Event("tenant.purge", t.Slug, map[string]string{"tenant_id": string(t.ID)})
	event.TargetName = t.Name
	return a.DB.Bin().Condemn(ctx, t, event)
}

// PurgeDeletedTenants purges the tenants that can no longer be restored, and finishes
// the deletions that were interrupted or too large for one request.
func (a *API) PurgeDeletedTenants(ctx context.Context) error {
	overdue, err := a.DB.Bin().Overdue(ctx)
	errs := []error{err}
	for _, t := range overdue {
		if err := a.condemn(ctx, accounts.Caller{Actor: store.SystemActor}, t); !errors.Is(err, store.ErrStale) {
			errs = append(errs, store.Absent(err))
		}
	}
	ids, err := a.DB.DeletedTenants(ctx)
	errs = append(errs, err)
	for _, id := range ids {
		if ctx.Err() == nil {
			errs = append(errs, a.purge(ctx, id))
		}
	}
	return errors.Join(errs...)
}
