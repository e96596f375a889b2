package admin

import (
	"errors"
	"net/http"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/factor"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
)

// factorPatience is how long a sign-in or an enrolment waits for its factor.
const factorPatience = 10 * time.Minute

var errDeadLogin = invalid("token", "has expired or has been used; sign in again")

// holder reads an account's factors. They are the platform's rows, whose id is
// in each passkey's user handle, so no tenant's passkey can stand for one.
func (a *API) holder(c *call, account *store.Account) (*factor.Holder, error) {
	site := factor.Site{Data: a.DB.Platform(), URL: a.Site.URL(), Name: "Grantkeep console"}
	return a.Factors.Holder(c.ctx, site, account.ID, account.Email)
}

// demandFactor answers a right password with a token that only a factor turns into a session.
func (a *API) demandFactor(c *call, account *store.Account) error {
	pending := api.PendingLogin{LoginToken: secret.Token(prefixLink), ExpiresAt: a.Now().Add(factorPatience).UTC()}
	entry := store.NewEntry(store.NewKey("account-login", pending.LoginToken), refTo(account), pending.ExpiresAt)
	if err := a.DB.Platform().PutEntry(c.ctx, entry); err != nil {
		return err
	}
	return c.JSON(http.StatusAccepted, pending)
}

// pendingLogin is a sign-in that is past the password. Its token is also the
// challenge for a passkey, and is used up with the answer.
type pendingLogin struct {
	entry   *store.Entry
	account *store.Account
	*factor.Holder
}

func (a *API) findLogin(c *call, token string) (login pendingLogin, err error) {
	var ref accountRef
	if login.entry, err = c.data.Entry(c.ctx, store.NewKey("account-login", token)); err == nil {
		err = login.entry.Decode(&ref)
	}
	if err == nil {
		login.account, err = ref.load(c.ctx, c.data)
	}
	if err == nil {
		login.Holder, err = a.holder(c, login.account)
	}
	if errors.Is(err, store.ErrNotFound) {
		err = errDeadLogin
	}
	return login, err
}

// LookUpLogIn says which factors can finish a sign-in.
func (a *API) LookUpLogIn(e echo.Context) error {
	c := callOf(e)
	var input api.LinkToken
	if _, err := c.decode(&input); err != nil {
		return err
	}
	login, err := a.findLogin(c, input.Token)
	if err != nil {
		return err
	}
	challenge := api.LoginChallenge{Totp: login.Has(store.FactorTOTP)}
	if login.Has(store.FactorPasskey) && login.PasskeysWork() {
		options, err := login.RequestOptions(input.Token)
		if err != nil {
			return err
		}
		challenge.PasskeyOptions = &options
	}
	return c.JSON(http.StatusOK, challenge)
}

// ConfirmLogIn finishes a sign-in with a second factor.
func (a *API) ConfirmLogIn(e echo.Context) error {
	c := callOf(e)
	var input api.SecondFactor
	if _, err := c.decode(&input); err != nil {
		return err
	}
	login, err := a.findLogin(c, input.Token)
	if err != nil {
		return err
	}
	field := "code"
	if input.Credential != nil && login.PasskeysWork() {
		field, err = "credential", login.CheckPasskey(c.ctx, input.Token, *input.Credential, false)
	} else {
		err = login.CheckCode(c.ctx, value(input.Code), true)
	}
	if err != nil {
		return notAccepted(field, err)
	}
	if err := c.data.ConsumeEntry(c.ctx, login.entry); errors.Is(err, store.ErrStale) {
		return errDeadLogin
	} else if err != nil {
		return err
	}
	return a.welcome(c, login.account, nil, map[string]string{"second_factor": field})
}

// notAccepted names the field behind the refusal of a factor.
func notAccepted(field string, err error) error {
	switch {
	case errors.Is(err, factor.ErrTooMany):
		return problem(http.StatusConflict, "", "this account has as many passkeys as it may; remove one")
	case !errors.Is(err, factor.ErrWrong):
		return err
	case field == "code":
		return invalid(field, "is wrong, or has been used")
	}
	return invalid(field, "is not accepted for this account")
}
