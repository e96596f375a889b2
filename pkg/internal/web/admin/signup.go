package admin

import (
	"errors"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/pluginhost"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/throttle"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
	"github.com/grantkeep/grantkeep/tenants"
)

// The sign-up modes.
const (
	SignupOpen   = "open"
	SignupInvite = "invite"
	SignupClosed = "closed"
)

// SignupPolicy says who may create a tenant without being an operator, and
// within what bounds. A bound of zero is none.
type SignupPolicy struct {
	Mode              string
	TenantsPerAccount int
	Quota             tenants.Quota
	ReservedSlugs     []string
}

// reservedSlugs would pass for the operator's own, above all as subdomains.
var reservedSlugs = strings.Fields(`account accounts admin administrator api app assets auth autoconfig autodiscover billing cdn
	console dashboard demo docs grantkeep help id login mail mta-sts oauth official operator platform root security signin
	signup smtp sso static status support system wpad www`)

// reserved includes the slugs that a plugin is offered to by name: the operator
// had a certain tenant in mind.
func (a *API) reserved(slug string) bool {
	return slices.Contains(reservedSlugs, slug) || slices.Contains(a.Signup.ReservedSlugs, slug) || strings.HasPrefix(slug, "xn--") ||
		slices.ContainsFunc(a.Plugins.Plugins(), func(p pluginhost.Status) bool { return slices.Contains(p.Tenants, slug) })
}

func (a *API) mayFound(account *store.Account) bool {
	return account.Operator || a.Signup.Mode == SignupOpen || (a.Signup.Mode == SignupInvite && account.Founder)
}

// draftTenant checks a tenant that an account asks for.
func (a *API) draftTenant(c *call, slug, name string) (*tenants.Tenant, error) {
	t, fields := &tenants.Tenant{ID: tenants.NewID(), Slug: slug}, a.defaultTenantFields()
	fields.Name = strings.TrimSpace(name)
	if !c.caller.operator() {
		if fields.Quota = a.Signup.Quota; a.reserved(slug) {
			return nil, invalid("slug", "is reserved; choose another")
		}
	}
	if err := a.setTenantFields(t, fields, nil); err != nil {
		return nil, err
	}
	if err := a.checkNamesFree(c.ctx, t); err != nil || c.caller.operator() {
		return t, err
	}
	// Whatever still trusts the old issuer would take the new one's tokens.
	freed, err := a.DB.SlugWasFreed(c.ctx, slug)
	if err == nil && freed {
		err = invalid("slug", "was a deleted tenant's; choose another, or ask the operator")
	}
	return t, err
}

func (c *call) signupLimit() throttle.Limit {
	return throttle.Limit{Key: store.NewKey("signup-from", c.network()), Burst: 20, Every: 5 * time.Minute}
}

func (c *call) makeOwner(tx *store.Tenant, account *store.Account) error {
	if err := tx.SetFounder(c.ctx, account.ID); err != nil {
		return err
	}
	return tx.AddMember(c.ctx, account.ID, tenants.RoleOwner)
}

// GetSite says who may sign up.
func (a *API) GetSite(e echo.Context) error {
	return e.JSON(http.StatusOK, api.Site{Signup: a.Signup.Mode, Mail: a.Mailer != nil})
}

// application is a sign-up that waits for its address to be confirmed. It
// reserves nothing, so that nobody can hold an address that is not theirs.
type application struct{ Email, PasswordHash, Name, Slug string }

var (
	errSignupShut = problem(http.StatusForbidden, "", "sign-up is not open on this server; ask its operator for an invitation")
	errHasAccount = problem(http.StatusConflict, "email", "has an account already; sign in")
)

// SignUp creates an account and its tenant, or mails the link that will.
func (a *API) SignUp(e echo.Context) error {
	c := callOf(e)
	var input api.SignUp
	if _, err := c.decode(&input); err != nil {
		return err
	}
	if a.Signup.Mode != SignupOpen {
		return errSignupShut
	}
	app := application{Email: strings.TrimSpace(input.Email), Name: input.Name, Slug: input.Slug}
	if err := tenants.CheckEmail("email", app.Email); err != nil {
		return err
	}
	if err := tenants.CheckPassword(input.Password, minAccountPassword); err != nil {
		return err
	}
	t, err := a.draftTenant(c, app.Slug, app.Name)
	if err != nil {
		return err
	}
	if err := a.Throttle.Spend(c.ctx, c.data, c.signupLimit()); err != nil {
		return err
	}
	if app.PasswordHash, err = a.hashAccountPassword(c, input.Password, app.Email, app.Name, app.Slug); err != nil {
		return err
	}
	existing, err := c.data.AccountByEmail(c.ctx, app.Email)
	switch {
	case store.Absent(err) != nil:
		return err
	case a.Mailer != nil:
		return a.mailConfirmation(c, app, existing != nil && existing.OwnsAddress())
	}
	if err := a.checkNewcomer(c, app.Email, input.Password); err != nil {
		return err
	}
	return a.enrol(c, &store.Account{Email: app.Email, PasswordHash: app.PasswordHash}, t, nil)
}

// mailConfirmation tells only the address itself whether it has an account.
func (a *API) mailConfirmation(c *call, app application, hasAccount bool) error {
	if err := a.Throttle.Spend(c.ctx, c.data, mailLimit("signup", app.Email)); err != nil {
		return err
	}
	token := secret.Token(prefixLink)
	if err := c.data.PutEntry(c.ctx, store.NewEntry(store.NewKey("signup", token), app, a.Now().Add(24*time.Hour))); err != nil {
		return err
	}
	if hasAccount {
		a.mail(app.Email, "You have a Grantkeep account", mailHasAccount, a.Site.URL()+"/console/login")
	} else {
		a.mail(app.Email, "Confirm your e-mail address", mailConfirm, a.Site.URL()+"/console/confirm?token="+token, app.Slug)
	}
	return c.NoContent(http.StatusAccepted)
}

// ConfirmSignUp takes the password as well as the link. Otherwise one could
// sign up with another's address, wait for the click, and know the password.
func (a *API) ConfirmSignUp(e echo.Context) error {
	c := callOf(e)
	var input api.TokenAndPassword
	if _, err := c.decode(&input); err != nil {
		return err
	}
	entry, err := c.data.Entry(c.ctx, store.NewKey("signup", input.Token))
	if err != nil {
		return dead(err)
	}
	var app application
	if err := entry.Decode(&app); err != nil {
		return err
	}
	if a.Signup.Mode != SignupOpen {
		return errSignupShut
	}
	account := &store.Account{Email: app.Email, EmailVerified: true, PasswordHash: app.PasswordHash}
	if opened, err := a.guessPassword(c, app.Email, input.Password, account); err != nil {
		return err
	} else if opened == nil {
		return invalid("password", "is not the one that was chosen at sign-up")
	}
	if err := a.checkNewcomer(c, app.Email, input.Password); err != nil {
		return err
	}
	t, err := a.draftTenant(c, app.Slug, app.Name)
	if err != nil {
		return err
	}
	return a.enrol(c, account, t, entry)
}

func createAccount(c *call, tx *store.Tenant, account *store.Account) error {
	if err := tx.Platform().CreateAccount(c.ctx, account); errors.Is(err, store.ErrDuplicate) {
		return errHasAccount
	} else if err != nil {
		return err
	}
	return tx.AuditForOperator(c.ctx, c.event("account.create", account.ID, nil))
}

// enrol creates an account, its tenant, the key and the ownership, or none of them.
// With them it uses up the link that confirmed the address, if there is one.
func (a *API) enrol(c *call, account *store.Account, t *tenants.Tenant, link *store.Entry) error {
	c.caller.actor = actorOf(account)
	err := a.createTenant(c, t, func(tx *store.Tenant) error {
		if link != nil {
			if err := tx.Platform().ConsumeEntry(c.ctx, link); err != nil {
				return dead(err)
			}
		}
		if err := createAccount(c, tx, account); err != nil {
			return err
		}
		return c.makeOwner(tx, account)
	})
	if err != nil {
		return err
	}
	return a.admit(c, account, &t.Slug)
}

// CreateOwnTenant creates a tenant that the caller's account owns.
func (a *API) CreateOwnTenant(e echo.Context) error {
	c := callOf(e)
	var input api.OwnTenantCreate
	if _, err := c.decode(&input); err != nil {
		return err
	}
	if !a.mayFound(c.caller.account) {
		return errSignupShut
	}
	t, err := a.draftTenant(c, input.Slug, input.Name)
	if err != nil {
		return err
	}
	most := 0
	if !c.caller.operator() {
		most = a.Signup.TenantsPerAccount
		if err := a.Throttle.Spend(c.ctx, c.data, c.signupLimit()); err != nil {
			return err
		}
	}
	err = a.createTenant(c, t, func(tx *store.Tenant) error {
		account, err := tx.Platform().Account(c.ctx, c.caller.account.ID) // the lock keeps the count true
		if err != nil {
			return err
		}
		if n, err := tx.CountFounded(c.ctx, account.ID); err != nil {
			return err
		} else if most > 0 && n >= most {
			return problem(http.StatusForbidden, "", "an account may create at most %d tenants; delete one, or ask the operator", most)
		}
		// A new version ends for good the reset links that an owner copied for it.
		if !account.Operator {
			if err := tx.Platform().UpdateAccount(c.ctx, account); err != nil {
				return err
			}
		}
		return c.makeOwner(tx, account)
	})
	if err != nil {
		return err
	}
	return c.JSON(http.StatusCreated, api.Membership{Slug: t.Slug, Name: t.Name, Status: t.Status, Role: string(tenants.RoleOwner)})
}
