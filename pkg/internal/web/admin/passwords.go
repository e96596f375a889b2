package admin

import (
	"errors"
	"net/http"
	"strings"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/throttle"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
	"github.com/grantkeep/grantkeep/tenants"
)

const resetLifetime = time.Hour

var errDeadLink = problem(http.StatusUnprocessableEntity, "token", "has expired or has been used; ask for a new link")

// dead turns the absence of what a link stands for into its refusal.
func dead(err error) error {
	if errors.Is(err, store.ErrNotFound) || errors.Is(err, store.ErrStale) {
		return errDeadLink
	}
	return err
}

// RequestPasswordReset answers the same whether or not the address has an account.
func (a *API) RequestPasswordReset(e echo.Context) error {
	c := callOf(e)
	var input api.ResetRequest
	if _, err := c.decode(&input); err != nil {
		return err
	}
	email := strings.TrimSpace(input.Email)
	if err := tenants.CheckEmail("email", email); err != nil {
		return err
	}
	if a.Mailer == nil {
		return problem(http.StatusConflict, "", "this server sends no mail; ask an owner of your tenant or the operator for a reset link")
	}
	if err := a.Throttle.Spend(c.ctx, c.data, mailLimit("reset", email), throttle.Limit{Key: store.NewKey("reset-from", c.network()), Burst: 10, Every: 3 * time.Minute}); err != nil {
		return err
	}
	account, err := c.data.AccountByEmail(c.ctx, email)
	if store.Absent(err) != nil {
		return err
	}
	// Stored even for nobody, so that the time taken tells nothing.
	link, err := resetTicket{Account: refTo(new(value(account))), Mailed: true}.issue(c.ctx, c.data, a.Site, a.Now().Add(resetLifetime))
	if err != nil {
		return err
	}
	if account != nil {
		a.mail(account.Email, "Reset your Grantkeep password", mailReset, link.Link)
	}
	return c.NoContent(http.StatusAccepted)
}

// ResetPassword sets a password. It starts no session: that takes signing in.
func (a *API) ResetPassword(e echo.Context) error {
	c := callOf(e)
	var input api.TokenAndPassword
	if _, err := c.decode(&input); err != nil {
		return err
	}
	entry, err := c.data.Entry(c.ctx, store.NewKey("account-reset", input.Token))
	if err != nil {
		return dead(err)
	}
	var ticket resetTicket
	if err := entry.Decode(&ticket); err != nil {
		return err
	}
	account, err := ticket.opens(c.ctx, c.data)
	if err != nil {
		return dead(err)
	}
	hash, err := a.hashNextPassword(c, account, input.Password)
	if err != nil {
		return err
	}
	return c.done(dead(c.change("account.reset_password", ticket.Account.ID, nil, func(tx *store.Tenant) error {
		account, err := ticket.opens(c.ctx, tx)
		if err != nil {
			return err
		}
		if account.EmailVerified, err = ticket.verifies(c.ctx, tx, account); err != nil {
			return err
		}
		account.PasswordHash, account.Epoch = hash, account.Epoch+1
		if err := tx.ConsumeEntry(c.ctx, entry); err != nil {
			return err
		}
		return tx.UpdateAccount(c.ctx, account)
	})))
}

// ChangePassword changes the caller's password, and ends every other session.
func (a *API) ChangePassword(e echo.Context) error {
	c := callOf(e)
	var input api.PasswordChange
	if _, err := c.decode(&input); err != nil {
		return err
	}
	account := c.caller.account
	if err := a.confirmPassword(c, input.CurrentPassword); err != nil {
		return err
	}
	hash, err := a.hashNextPassword(c, account, input.Password)
	if err != nil {
		return err
	}
	err = c.change("account.change_password", account.ID, nil, func(tx *store.Tenant) (err error) {
		if account, err = refTo(c.caller.account).load(c.ctx, tx); err != nil {
			return err
		}
		account.PasswordHash, account.Epoch = hash, account.Epoch+1
		return tx.UpdateAccount(c.ctx, account)
	})
	if err != nil {
		return err
	}
	return a.startSession(c, account, api.AccountSession{})
}

// CreateResetLink makes a reset link for the operator to pass on.
func (a *API) CreateResetLink(e echo.Context, id api.ID) error {
	return a.copyResetLink(callOf(e), id, "")
}

// CreateMemberResetLink makes a reset link for an owner to pass on.
func (a *API) CreateMemberResetLink(e echo.Context, _ api.Slug, id api.ID) error {
	c := callOf(e)
	if _, err := c.data.Member(c.ctx, id); err != nil {
		return err
	}
	if a.Mailer != nil {
		return problem(http.StatusConflict, "", "this server sends mail, so the member can reset the password from the sign-in page")
	}
	return a.copyResetLink(c, id, c.tenant.ID)
}

func (a *API) copyResetLink(c *call, id string, confinedTo tenants.ID) error {
	var link api.Link
	err := c.change("account.reset_link", id, nil, func(tx *store.Tenant) error {
		account, err := tx.Platform().Account(c.ctx, id)
		if err != nil {
			return err
		}
		maker, err := c.maker(tx)
		if err != nil {
			return err
		}
		if maker.Account == id {
			return problem(http.StatusForbidden, "", "this is your own account; change its password with the current one, or ask somebody else for a link")
		}
		ticket := resetTicket{Account: refTo(account), Tenant: confinedTo, Maker: maker.Account, Key: maker.Key, KeyHome: c.caller.home}
		if ticket.Standing, err = ticket.standing(c.ctx, tx.Platform(), account); errors.Is(err, store.ErrNotFound) {
			return problem(http.StatusForbidden, "", "this account is not this tenant's alone; only the operator can reset its password")
		} else if err != nil {
			return err
		}
		link, err = ticket.issue(c.ctx, tx.Platform(), a.Site, c.caller.bound(a.Now().Add(resetLifetime)))
		return err
	})
	if err != nil {
		return err
	}
	return c.JSON(http.StatusCreated, link)
}
