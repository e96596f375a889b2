package admin

import (
	"net/http"
	"slices"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/usermail"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
	"github.com/grantkeep/grantkeep/tenants"
)

// ListIdentities lists the plugins at which a user has an identity.
func (*API) ListIdentities(e echo.Context, _ api.Slug, id api.ID) error {
	c := callOf(e)
	if _, err := c.data.User(c.ctx, id); err != nil {
		return err
	}
	names, err := c.data.LinkedAuthenticators(c.ctx, id)
	if err != nil {
		return err
	}
	slices.Sort(names)
	return sendAll(c, names, func(name *string) (api.Identity, error) { return api.Identity{Authenticator: *name}, nil })
}

// UnlinkIdentity closes one of a user's ways in, and ends what came through it.
func (a *API) UnlinkIdentity(e echo.Context, _ api.Slug, id api.ID, name api.Name) error {
	c := callOf(e)
	var user *tenants.User
	err := c.change("user.unlink", id, map[string]string{"authenticator": name}, func(tx *store.Tenant) (err error) {
		if user, err = tx.User(c.ctx, id); err != nil {
			return err
		}
		if name == user.Authenticator {
			return problem(http.StatusConflict, "", "this user was created by %s; disable or delete the user instead", name)
		}
		if err := tx.UnlinkIdentities(c.ctx, id, name); err != nil {
			return err
		}
		return tx.UpdateUser(c.ctx, user, true)
	})
	if err == nil {
		a.notifier(c).Tell(c.ctx, usermail.Notice{Kind: usermail.AccountUnlinked, User: user, Provider: name})
	}
	return c.done(err)
}
