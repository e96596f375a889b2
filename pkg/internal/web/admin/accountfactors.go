package admin

import (
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/factor"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
)

// ListOwnFactors lists the caller's second factors.
func (a *API) ListOwnFactors(e echo.Context) error {
	c := callOf(e)
	h, err := a.Accounts.Factors.Of(c.ctx, c.caller.account)
	if err != nil {
		return err
	}
	view := api.OwnFactors{RecoveryCodesLeft: h.RecoveryCodesLeft(), PasskeysWork: h.PasskeysWork()}
	if view.Items, err = convert[[]api.Factor](append([]*store.Factor{}, h.Factors...)); err != nil {
		return err
	}
	return c.JSON(http.StatusOK, view)
}

// StartEnrolment starts adding a factor.
func (a *API) StartEnrolment(e echo.Context) error {
	c := callOf(e)
	var input api.EnrolmentStart
	if _, err := c.decode(&input); err != nil {
		return err
	}
	if err := a.Accounts.Factors.Begin(c.ctx, c.who(), input.CurrentPassword, input.Kind); err != nil {
		return err
	}
	return a.GetEnrolment(e)
}

// GetEnrolment shows what an authenticator needs.
func (a *API) GetEnrolment(e echo.Context) error {
	c := callOf(e)
	setup, err := a.Accounts.Factors.Setup(c.ctx, c.who())
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, api.Enrolment{
		Kind: setup.Kind, PasskeyOptions: optionalText(setup.Passkey),
		Secret: optionalText(setup.Secret), URI: optionalText(setup.URI), QrCode: optionalText(setup.QRCode),
	})
}

// AddOwnFactor finishes an enrolment.
func (a *API) AddOwnFactor(e echo.Context) error {
	c := callOf(e)
	var input api.EnrolmentFinish
	if _, err := c.decode(&input); err != nil {
		return err
	}
	return c.sendPass(a.Accounts.Factors.Finish(c.ctx, c.who(), factor.Answer{Code: value(input.Code), Credential: input.Credential}, value(input.Name)))
}

// RemoveOwnFactor removes one of the caller's factors.
func (a *API) RemoveOwnFactor(e echo.Context, id api.ID) error {
	c := callOf(e)
	var input api.PasswordProof
	if _, err := c.decode(&input); err != nil {
		return err
	}
	return c.sendPass(a.Accounts.Factors.Remove(c.ctx, c.who(), input.CurrentPassword, id))
}

// ReplaceRecoveryCodes replaces the caller's recovery codes.
func (a *API) ReplaceRecoveryCodes(e echo.Context) error {
	c := callOf(e)
	var input api.PasswordProof
	if _, err := c.decode(&input); err != nil {
		return err
	}
	return c.sendPass(a.Accounts.Factors.ReplaceRecoveryCodes(c.ctx, c.who(), input.CurrentPassword))
}

// ResetAccountFactors removes another account's factors.
func (*API) ResetAccountFactors(e echo.Context, id api.ID) error {
	c := callOf(e)
	return c.done(c.others().ResetFactors(c.ctx, id))
}
