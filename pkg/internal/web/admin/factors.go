package admin

import (
	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/usermail"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
	"github.com/grantkeep/grantkeep/tenants"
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
func (a *API) ResetFactors(e echo.Context, _ api.Slug, id api.ID) error {
	c := callOf(e)
	var user *tenants.User
	var had []*store.Factor
	err := c.change("user.reset_factors", id, nil, func(tx *store.Tenant) (err error) {
		if user, err = tx.User(c.ctx, id); err != nil {
			return err
		}
		if had, err = tx.Factors(c.ctx, id); err != nil {
			return err
		}
		if err := tx.DeleteFactors(c.ctx, id); err != nil {
			return err
		}
		return tx.UpdateUser(c.ctx, user, true)
	})
	if err == nil && len(had) > 0 {
		a.notifier(c).Tell(c.ctx, usermail.Notice{Kind: usermail.FactorRemoved, User: user})
	}
	return c.done(err)
}
