package admin

import (
	"net/http"
	"slices"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
)

// GetAccount reads the caller's account.
func (a *API) GetAccount(e echo.Context) error {
	c := callOf(e)
	account := c.caller.account
	memberships, err := c.data.Memberships(c.ctx, account.ID)
	if err != nil {
		return err
	}
	protected, err := c.data.WithSecondFactor(c.ctx, account.ID)
	if err != nil {
		return err
	}
	view, err := convert[api.OwnAccount](object{
		"account": account, "tenants": slices.DeleteFunc(memberships, (*store.Membership).Deleted),
		"may_create_tenants": a.Accounts.Founding.Allows(account), "second_factor_required": account.Operator && a.Accounts.Demands.OfOperators(),
	})
	if err != nil {
		return err
	}
	view.Account.SecondFactor = new(protected[account.ID])
	return c.JSON(http.StatusOK, view)
}

// ChangeEmail changes the caller's address, or mails the link that will.
func (a *API) ChangeEmail(e echo.Context) error {
	c := callOf(e)
	var input api.EmailChange
	if _, err := c.decode(&input); err != nil {
		return err
	}
	pass, err := a.Accounts.Addresses.Change(c.ctx, c.who(), input.CurrentPassword, input.Email)
	if err == nil && pass.Token == "" {
		return c.NoContent(http.StatusAccepted)
	}
	return c.sendPass(pass, err)
}

// ConfirmEmail finishes a change of address with its mailed link.
func (a *API) ConfirmEmail(e echo.Context) error {
	c := callOf(e)
	var input api.TokenAndPassword
	if _, err := c.decode(&input); err != nil {
		return err
	}
	return c.done(a.Accounts.Addresses.Confirm(c.ctx, c.who(), input.Token, input.Password))
}

// DeleteOwnAccount deletes the caller's account.
func (a *API) DeleteOwnAccount(e echo.Context) error {
	c := callOf(e)
	var input api.PasswordProof
	if _, err := c.decode(&input); err != nil {
		return err
	}
	return c.done(a.Accounts.Closing.Delete(c.ctx, c.who(), input.CurrentPassword))
}
