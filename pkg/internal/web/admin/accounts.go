package admin

import (
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/accounts"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
)

// ListAccounts lists accounts.
func (*API) ListAccounts(e echo.Context, p api.ListAccountsParams) error {
	c := callOf(e)
	find, protected := withFactors(c, func(a *store.Account) string { return a.ID },
		func(q store.Query) (store.Page[store.Account], error) { return c.data.Accounts(c.ctx, q) })
	return list(c, p.Q, p.Cursor, p.Limit, counted(find), func(account *store.Account) (api.Account, error) {
		view, err := viewAccount(account)
		view.SecondFactor = new(protected[account.ID])
		return view, err
	})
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

func (c *call) others() accounts.Others {
	return accounts.Others{Platform: c.data, Caller: c.who(), Seen: c.checkVersion}
}

// UpdateAccount changes an account's rights.
func (*API) UpdateAccount(e echo.Context, id api.ID) error {
	c := callOf(e)
	var input api.AccountPatch
	body, err := c.decode(&input)
	if err != nil {
		return err
	}
	var rights accounts.Rights
	if _, named := body["founder"]; named {
		rights.Founder = new(value(input.Founder))
	}
	if _, named := body["operator"]; named {
		rights.Operator = new(value(input.Operator))
	}
	account, err := c.others().SetRights(c.ctx, id, rights, body.fields())
	if err != nil {
		return err
	}
	return reply(c, http.StatusOK, account, account.Version, viewAccount)
}

// DeleteAccount deletes an account that belongs to no tenant.
func (*API) DeleteAccount(e echo.Context, id api.ID) error {
	c := callOf(e)
	return c.done(c.others().Delete(c.ctx, id))
}
