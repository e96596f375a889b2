package admin

import (
	"net/http"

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
	view, err := convert[api.OwnAccount](object{"account": account, "tenants": memberships, "may_create_tenants": a.mayFound(account)})
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, view)
}

// ListAccounts lists accounts.
func (*API) ListAccounts(e echo.Context, p api.ListAccountsParams) error {
	c := callOf(e)
	find := func(q store.Query) (store.Page[store.Account], error) { return c.data.Accounts(c.ctx, q) }
	return list(c, p.Q, p.Cursor, p.Limit, find, viewAccount)
}

func viewAccount(account *store.Account) (api.Account, error) {
	view, err := convert[api.Account](account)
	view.Etag = new(etag(account.Version))
	return view, err
}

// GetAccountByID reads an account.
func (*API) GetAccountByID(e echo.Context, id api.ID) error {
	c := callOf(e)
	account, err := c.data.Account(c.ctx, id)
	if err != nil {
		return err
	}
	return reply(c, http.StatusOK, account, account.Version, viewAccount)
}

// otherAccount reads an account that an operator is about to change. It is
// never the caller's own, nor that of its key's maker: one operator always
// remains, and a session without the password removes no second factor.
func (c *call) otherAccount(tx *store.Tenant, id string) (*store.Account, error) {
	maker, err := c.maker(tx)
	if err != nil {
		return nil, err
	}
	if maker.Account == id {
		return nil, problem(http.StatusConflict, "", "this is your own account; ask another operator")
	}
	account, err := tx.Account(c.ctx, id)
	if err != nil {
		return nil, err
	}
	return account, c.checkVersion(account.Version)
}

// UpdateAccount changes an account's rights.
func (*API) UpdateAccount(e echo.Context, id api.ID) error {
	c := callOf(e)
	var input api.AccountPatch
	body, err := c.decode(&input)
	if err != nil {
		return err
	}
	var account *store.Account
	err = c.change("account.update", id, body.fields(), func(tx *store.Tenant) (err error) {
		if account, err = c.otherAccount(tx, id); err != nil {
			return err
		}
		was := *account
		if _, named := body["founder"]; named {
			account.Founder = value(input.Founder)
		}
		if _, named := body["operator"]; named {
			account.Operator = value(input.Operator)
		}
		// An open invitation would give the right back.
		if (was.Operator && !account.Operator) || (was.Founder && !account.Founder) {
			if err := tx.DeleteInvitationsTo(c.ctx, account.Email); err != nil {
				return err
			}
		}
		if err := tx.UpdateAccount(c.ctx, account); err != nil || was.Operator == account.Operator {
			return err
		}
		if account.Operator {
			return tx.DeleteInvitationsTo(c.ctx, "")
		}
		return tx.RevokeMadeBy(c.ctx, id)
	})
	if err != nil {
		return err
	}
	return reply(c, http.StatusOK, account, account.Version, viewAccount)
}

// DeleteAccount deletes an account that belongs to no tenant.
func (*API) DeleteAccount(e echo.Context, id api.ID) error {
	c := callOf(e)
	return c.done(c.change("account.delete", id, nil, func(tx *store.Tenant) error {
		account, err := c.otherAccount(tx, id)
		if err != nil {
			return err
		}
		if memberships, err := tx.Memberships(c.ctx, id); err != nil {
			return err
		} else if len(memberships) > 0 {
			return problem(http.StatusConflict, "", "the account is a member of the tenant %s; remove it there first", memberships[0].Slug)
		}
		if err := tx.RevokeMadeBy(c.ctx, id); err != nil {
			return err
		}
		if account.Operator || account.Founder {
			if err := tx.DeleteInvitationsTo(c.ctx, account.Email); err != nil {
				return err
			}
		}
		return tx.DeleteAccount(c.ctx, id)
	}))
}
