package admin

import (
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/accounts"
	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
)

// RequestPasswordReset mails a reset link, if the address has an account.
func (a *API) RequestPasswordReset(e echo.Context) error {
	c := callOf(e)
	var input api.ResetRequest
	if _, err := c.decode(&input); err != nil {
		return err
	}
	if err := a.Accounts.Resets.Request(c.ctx, c.who(), input.Email); err != nil {
		return err
	}
	return c.NoContent(http.StatusAccepted)
}

// ResetPassword sets a password with a reset link.
func (a *API) ResetPassword(e echo.Context) error {
	c := callOf(e)
	var input api.TokenAndPassword
	if _, err := c.decode(&input); err != nil {
		return err
	}
	return c.done(a.Accounts.Resets.Finish(c.ctx, c.who(), input.Token, input.Password))
}

// ChangePassword changes the caller's password.
func (a *API) ChangePassword(e echo.Context) error {
	c := callOf(e)
	var input api.PasswordChange
	if _, err := c.decode(&input); err != nil {
		return err
	}
	return c.sendPass(a.Accounts.Passwords.Change(c.ctx, c.who(), input.CurrentPassword, input.Password))
}

// CreateResetLink makes a reset link for the operator to pass on.
func (a *API) CreateResetLink(e echo.Context, id api.ID) error {
	c := callOf(e)
	return c.sendLink(a.Accounts.Resets.ForOperator(c.ctx, c.who(), id))
}

// CreateMemberResetLink makes a reset link for an owner to pass on.
func (a *API) CreateMemberResetLink(e echo.Context, _ api.Slug, id api.ID) error {
	c := callOf(e)
	return c.sendLink(a.Accounts.Resets.ForOwner(c.ctx, c.who(), c.data, id))
}

func (c *call) sendLink(link accounts.Link, err error) error {
	if err != nil {
		return err
	}
	return c.JSON(http.StatusCreated, api.Link{Link: link.URL, ExpiresAt: link.ExpiresAt})
}
