package admin

import (
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/accounts"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/factor"
	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
)

// sendPass answers with a session, or with the demand for a second factor.
func (c *call) sendPass(pass accounts.Pass, err error) error {
	switch {
	case err != nil:
		return err
	case pass.Pending:
		return c.JSON(http.StatusAccepted, api.PendingLogin{LoginToken: pass.Token, ExpiresAt: pass.ExpiresAt})
	}
	session := api.AccountSession{Token: pass.Token, ExpiresAt: pass.ExpiresAt, Tenant: optionalText(pass.Tenant)}
	if pass.RecoveryCodes != nil {
		session.RecoveryCodes = &pass.RecoveryCodes
	}
	return c.JSON(http.StatusCreated, session)
}

// LogIn signs in to an account.
func (a *API) LogIn(e echo.Context) error {
	c := callOf(e)
	var input api.Credentials
	if _, err := c.decode(&input); err != nil {
		return err
	}
	return c.sendPass(a.Accounts.Logins.Begin(c.ctx, c.who(), input.Email, input.Password, value(input.Tenant)))
}

// LookUpLogIn says which factors can finish a sign-in.
func (a *API) LookUpLogIn(e echo.Context) error {
	c := callOf(e)
	var input api.LinkToken
	if _, err := c.decode(&input); err != nil {
		return err
	}
	question, err := a.Accounts.Logins.Question(c.ctx, input.Token)
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, api.LoginChallenge{Totp: question.TOTP, PasskeyOptions: optionalText(question.Passkey)})
}

// ConfirmLogIn finishes a sign-in with a second factor.
func (a *API) ConfirmLogIn(e echo.Context) error {
	c := callOf(e)
	var input api.SecondFactor
	if _, err := c.decode(&input); err != nil {
		return err
	}
	return c.sendPass(a.Accounts.Logins.Confirm(c.ctx, c.who(), input.Token, factor.Answer{Code: value(input.Code), Credential: input.Credential}))
}

// LogOut ends the caller's session.
func (a *API) LogOut(e echo.Context) error {
	c := callOf(e)
	return c.done(a.Accounts.Sessions.End(c.ctx, c.who()))
}
