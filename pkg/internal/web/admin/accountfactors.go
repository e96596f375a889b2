package admin

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/factor"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
	"github.com/grantkeep/grantkeep/pkg/internal/web/edge"
	"github.com/grantkeep/grantkeep/tenants"
)

// ownFactors returns the caller's factors. Each change to them ends the
// account's sessions: one may be on a lost device, or have had only the password.
// The account that it returns follows along, for starting the next session.
func (a *API) ownFactors(c *call) (*factor.Holder, *store.Account, error) {
	account := *c.caller.account
	h, err := a.holder(c, &account)
	if err != nil {
		return nil, nil, err
	}
	h.Actor, h.Source = c.caller.actor, edge.Source(c.ctx)
	h.Along = func(tx *store.Tenant) (committed func(), err error) {
		current, err := refTo(&account).load(c.ctx, tx)
		if err != nil {
			return nil, cmp.Or(store.Absent(err), error(errUnauthenticated))
		}
		current.Epoch++
		return func() { account = *current }, tx.UpdateAccount(c.ctx, current)
	}
	return h, &account, nil
}

// ListOwnFactors lists the caller's second factors.
func (a *API) ListOwnFactors(e echo.Context) error {
	c := callOf(e)
	h, err := a.holder(c, c.caller.account)
	if err != nil {
		return err
	}
	view := api.OwnFactors{RecoveryCodesLeft: h.RecoveryCodesLeft(), PasskeysWork: h.PasskeysWork()}
	if view.Items, err = convert[[]api.Factor](append([]*store.Factor{}, h.Factors...)); err != nil {
		return err
	}
	return c.JSON(http.StatusOK, view)
}

// enrolment is a factor on its way in. It belongs to the session that showed the password.
type enrolment struct {
	Kind, Challenge string
	// A move to another key back end finds the seed, and whose it is, by these.
	Holder     string
	SealedSeed []byte `json:"seed"`
}

func (c *call) enrolmentKey() store.Key {
	return store.NewKey("account-enrolment", string(c.caller.session.Key))
}

func (c *call) enrolment() (en enrolment, _ error) {
	entry, err := c.data.Entry(c.ctx, c.enrolmentKey())
	if errors.Is(err, store.ErrNotFound) {
		return en, problem(http.StatusNotFound, "", "no factor is being added, or it took too long; start again")
	} else if err != nil {
		return en, err
	}
	err = entry.Decode(&en)
	return en, err
}

// StartEnrolment starts adding a factor.
func (a *API) StartEnrolment(e echo.Context) error {
	c := callOf(e)
	var input api.EnrolmentStart
	if _, err := c.decode(&input); err != nil {
		return err
	}
	if err := a.confirmPassword(c, input.CurrentPassword); err != nil {
		return err
	}
	h, err := a.holder(c, c.caller.account)
	if err != nil {
		return err
	}
	en := enrolment{Kind: input.Kind, Holder: h.ID}
	switch {
	case en.Kind == store.FactorTOTP:
		if en.SealedSeed, err = h.NewTOTPSeed(c.ctx); err != nil {
			return err
		}
	case en.Kind != store.FactorPasskey:
		return invalid("kind", "must be one of passkey, totp")
	case !h.PasskeysWork():
		return invalid("kind", "cannot be passkey while the server's public URL is an IP address")
	default:
		en.Challenge = secret.Token("")
	}
	if err := c.data.PutEntry(c.ctx, store.NewEntry(c.enrolmentKey(), en, a.Now().Add(factorPatience))); err != nil {
		return err
	}
	return a.GetEnrolment(e)
}

// GetEnrolment shows what an authenticator needs.
func (a *API) GetEnrolment(e echo.Context) error {
	c := callOf(e)
	en, err := c.enrolment()
	if err != nil {
		return err
	}
	h, err := a.holder(c, c.caller.account)
	if err != nil {
		return err
	}
	view := api.Enrolment{Kind: en.Kind}
	if en.Kind == store.FactorPasskey {
		view.PasskeyOptions = new(string)
		*view.PasskeyOptions, err = h.CreationOptions(en.Challenge)
	} else {
		var setup factor.TOTPSetup
		setup, err = h.ShowTOTP(c.ctx, en.SealedSeed)
		view.Secret, view.URI, view.QrCode = &setup.Secret, &setup.URI, &setup.QRCode
	}
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, view)
}

// AddOwnFactor finishes an enrolment, which then ends with its session.
func (a *API) AddOwnFactor(e echo.Context) error {
	c := callOf(e)
	var input api.EnrolmentFinish
	if _, err := c.decode(&input); err != nil {
		return err
	}
	name := strings.TrimSpace(value(input.Name))
	if err := tenants.CheckText("name", name, 0, 100); err != nil {
		return err
	}
	en, err := c.enrolment()
	if err != nil {
		return err
	}
	h, account, err := a.ownFactors(c)
	if err != nil {
		return err
	}
	if en.Kind == store.FactorPasskey {
		err = notAccepted("credential", h.AddPasskey(c.ctx, en.Challenge, value(input.Credential), name))
	} else {
		err = notAccepted("code", h.AddTOTP(c.ctx, en.SealedSeed, value(input.Code)))
	}
	var codes []string
	if err == nil && !h.Has(store.FactorRecovery) {
		codes, err = h.NewRecoveryCodes(c.ctx)
	}
	if err != nil {
		return err
	}
	return a.startSession(c, account, api.AccountSession{RecoveryCodes: optionalList(codes)})
}

func optionalList(items []string) *[]string {
	if items == nil {
		return nil
	}
	return &items
}

// changeFactors makes a change for which the body has the password.
func (a *API) changeFactors(c *call, change func(*factor.Holder) (recoveryCodes []string, _ error)) error {
	var input api.PasswordProof
	if _, err := c.decode(&input); err != nil {
		return err
	}
	if err := a.confirmPassword(c, input.CurrentPassword); err != nil {
		return err
	}
	h, account, err := a.ownFactors(c)
	if err != nil {
		return err
	}
	codes, err := change(h)
	if err != nil {
		return err
	}
	return a.startSession(c, account, api.AccountSession{RecoveryCodes: optionalList(codes)})
}

// RemoveOwnFactor removes one of the caller's factors.
func (a *API) RemoveOwnFactor(e echo.Context, id api.ID) error {
	c := callOf(e)
	return a.changeFactors(c, func(h *factor.Holder) ([]string, error) { return nil, h.Remove(c.ctx, id) })
}

// ReplaceRecoveryCodes replaces the caller's recovery codes.
func (a *API) ReplaceRecoveryCodes(e echo.Context) error {
	c := callOf(e)
	return a.changeFactors(c, func(h *factor.Holder) ([]string, error) {
		if len(h.Factors) == 0 {
			return nil, problem(http.StatusConflict, "", "add a passkey or an authenticator app first")
		}
		return h.NewRecoveryCodes(c.ctx)
	})
}

// ResetAccountFactors removes another account's factors.
func (*API) ResetAccountFactors(e echo.Context, id api.ID) error {
	c := callOf(e)
	return c.done(c.change("account.reset_factors", id, nil, func(tx *store.Tenant) error {
		account, err := c.otherAccount(tx, id)
		if err != nil {
			return err
		}
		return clearFactors(c.ctx, tx, account)
	}))
}

// clearFactors also ends the account's sessions, since one may be on a lost device.
func clearFactors(ctx context.Context, tx *store.Tenant, account *store.Account) error {
	if err := tx.DeleteFactors(ctx, account.ID); err != nil {
		return err
	}
	account.Epoch++
	return tx.UpdateAccount(ctx, account)
}
