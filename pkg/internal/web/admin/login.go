package admin

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/throttle"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
	"github.com/grantkeep/grantkeep/pkg/internal/web/edge"
	"github.com/grantkeep/grantkeep/tenants"
)

const (
	prefixSession = "gk_as_"
	prefixLink    = "gk_ln_"

	sessionLifetime = 12 * time.Hour
)

// accountRef names an account for as long as its password and factors stay the same.
type accountRef struct {
	ID    string
	Epoch int64
}

func refTo(account *store.Account) accountRef { return accountRef{account.ID, account.Epoch} }

func (r accountRef) load(ctx context.Context, platform *store.Tenant) (*store.Account, error) {
	account, err := platform.Account(ctx, r.ID)
	if err == nil && account.Epoch != r.Epoch {
		return nil, store.ErrNotFound
	}
	return account, err
}

func actorOf(account *store.Account) string { return "account:" + account.Email }

// authenticateSession reads the account on every call, so that a change of its
// rights holds at once on every node.
func (a *API) authenticateSession(ctx context.Context, token string) (*caller, error) {
	session, err := a.DB.Platform().Entry(ctx, store.NewKey("account-session", token))
	if err != nil {
		return nil, err
	}
	var ref accountRef
	if err := session.Decode(&ref); err != nil {
		return nil, err
	}
	account, err := ref.load(ctx, a.DB.Platform())
	if err != nil {
		return nil, err
	}
	who := &caller{actor: actorOf(account), account: account, session: session}
	if account.Operator {
		who.role, who.home = tenants.RoleOperator, store.PlatformID
	}
	return who, nil
}

// admit answers a caller who has shown an account's password. Every way to a
// session for one who has none leads through it.
func (a *API) admit(c *call, account *store.Account, tenant *string) error {
	factors, err := a.DB.Platform().Factors(c.ctx, account.ID)
	if err != nil {
		return err
	}
	if len(factors) > 0 {
		return a.demandFactor(c, account)
	}
	return a.welcome(c, account, tenant, nil)
}

func (a *API) welcome(c *call, account *store.Account, tenant *string, detail map[string]string) error {
	c.caller.actor = actorOf(account)
	if err := a.DB.Platform().Audit(c.ctx, c.event("account.login", account.ID, detail)); err != nil {
		return err
	}
	return a.startSession(c, account, api.AccountSession{Tenant: tenant})
}

// startSession completes a reply with a new session, and sends it.
func (a *API) startSession(c *call, account *store.Account, session api.AccountSession) error {
	session.Token, session.ExpiresAt = secret.Token(prefixSession), a.Now().Add(sessionLifetime).UTC()
	if err := a.DB.Platform().PutEntry(c.ctx, store.NewEntry(store.NewKey("account-session", session.Token), refTo(account), session.ExpiresAt)); err != nil {
		return err
	}
	return c.JSON(http.StatusCreated, session)
}

func (c *call) network() string { return throttle.Source(edge.Source(c.ctx)) }

// guessPassword returns the first of the accounts that a password opens, or nil,
// under the limits on guessing. With no account it takes as long as with one.
func (a *API) guessPassword(c *call, email, password string, accounts ...*store.Account) (opened *store.Account, _ error) {
	email = store.EmailKey(email)
	limits := []throttle.Limit{
		{Key: store.NewKey("login", email, c.network()), Burst: 10, Every: time.Minute},
		{Key: store.NewKey("login-from", c.network()), Burst: 50, Every: 20 * time.Second},
		// Slower to fill than any one network can, so that it takes many to lock somebody out.
		{Key: store.NewKey("login-to", email), Burst: 100, Every: 20 * time.Second},
	}
	if len(accounts) == 0 {
		accounts = []*store.Account{{}} // an empty hash matches nothing
	}
	right, err := a.Throttle.Guess(c.ctx, a.DB.Platform(), limits, func() (right bool, err error) {
		for _, opened = range accounts {
			if right, err = a.Hasher.Verify(c.ctx, store.PlatformID, opened.PasswordHash, tenants.NormalizePassword(password)); right || err != nil {
				break
			}
		}
		return right, err
	})
	if !right {
		return nil, err
	}
	return opened, nil
}

// confirmPassword checks the password of the caller's account again.
func (a *API) confirmPassword(c *call, password string) error {
	opened, err := a.guessPassword(c, c.caller.account.Email, password, c.caller.account)
	if err == nil && opened == nil {
		return invalid("current_password", "is wrong")
	}
	return err
}

// LogIn signs in to an account.
func (a *API) LogIn(e echo.Context) error {
	c := callOf(e)
	var input api.Credentials
	if _, err := c.decode(&input); err != nil {
		return err
	}
	email := strings.TrimSpace(input.Email)
	if err := tenants.CheckEmail("email", email); err != nil {
		return err
	}
	tenant, err := a.DB.TenantBySlug(c.ctx, value(input.Tenant))
	if store.Absent(err) != nil {
		return err
	}
	accounts, err := c.data.AccountsByEmail(c.ctx, email, value(tenant).ID)
	if err != nil {
		return err
	}
	account, err := a.guessPassword(c, email, input.Password, accounts...)
	if err != nil {
		return err
	}
	if account == nil {
		return problem(http.StatusForbidden, "", "the e-mail address or the password is wrong")
	}
	return a.admit(c, account, nil)
}

// LogOut ends the caller's session.
func (*API) LogOut(e echo.Context) error {
	c := callOf(e)
	if err := c.data.ConsumeEntry(c.ctx, c.caller.session); !errors.Is(err, store.ErrStale) {
		return c.done(err)
	}
	return c.done(nil)
}
