package admin

import (
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
	"github.com/grantkeep/grantkeep/tenants"
)

// GetSite says who may sign up.
func (a *API) GetSite(e echo.Context) error {
	return e.JSON(http.StatusOK, api.Site{Signup: a.Accounts.Signups.Mode(), Mail: a.Mailer != nil, TenantRestoreDays: &a.RestoreDays})
}

// SignUp creates an account and its tenant, or mails the link that will.
func (a *API) SignUp(e echo.Context) error {
	c := callOf(e)
	var input api.SignUp
	if _, err := c.decode(&input); err != nil {
		return err
	}
	pass, err := a.Accounts.Signups.Apply(c.ctx, c.who(), input.Email, input.Password, input.Slug, input.Name)
	if err == nil && pass.Token == "" {
		return c.NoContent(http.StatusAccepted)
	}
	return c.sendPass(pass, err)
}

// ConfirmSignUp finishes a sign-up with its mailed link.
func (a *API) ConfirmSignUp(e echo.Context) error {
	c := callOf(e)
	var input api.TokenAndPassword
	if _, err := c.decode(&input); err != nil {
		return err
	}
	return c.sendPass(a.Accounts.Signups.Confirm(c.ctx, c.who(), input.Token, input.Password))
}

// CreateOwnTenant creates a tenant that the caller's account owns.
func (a *API) CreateOwnTenant(e echo.Context) error {
	c := callOf(e)
	var input api.OwnTenantCreate
	if _, err := c.decode(&input); err != nil {
		return err
	}
	t, err := a.Accounts.Founding.Owned(c.ctx, c.who(), input.Slug, input.Name)
	if err != nil {
		return err
	}
	return c.JSON(http.StatusCreated, api.Membership{Slug: t.Slug, Name: t.Name, Status: t.Status, Role: string(tenants.RoleOwner)})
}
