package admin

import (
	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
)

// ListFactors lists a user's second factors.
func (*API) ListFactors(e echo.Context, _ api.Slug, id api.ID) error {
	c := callOf(e)
	if _, err := c.data.User(c.ctx, id); err != nil {
		return err
	}
	factors, err := c.data.Factors(c.ctx, id)
	if err != nil {
		return err
	}
	return sendPage(c, store.Page[store.Factor]{Items: factors, Total: new(len(factors))}, converter[api.Factor, store.Factor])
}

// ResetFactors removes a user's second factors. Whoever has a lost one may be
// signed in, so the user is signed out.
func (*API) ResetFactors(e echo.Context, _ api.Slug, id api.ID) error {
	c := callOf(e)
	return c.done(c.change("user.reset_factors", id, nil, func(tx *store.Tenant) error {
		user, err := tx.User(c.ctx, id)
		if err != nil {
			return err
		}
		if err := tx.DeleteFactors(c.ctx, id); err != nil {
			return err
		}
		return tx.UpdateUser(c.ctx, user, true)
	}))
}
