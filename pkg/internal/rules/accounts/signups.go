package accounts

import (
	"cmp"
	"context"
	"errors"
	"strings"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/throttle"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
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

var (
	errSignupShut       = refuse(Forbidden, "sign-up is not open on this server; ask its operator for an invitation")
	errHasAccount error = &Refusal{Conflict, "email", "has an account already; sign in"}
)

// Signups let a stranger create an account with its tenant.
type Signups struct {
	deps      *Dependencies
	passwords Passwords
	logins    Logins
	founding  Founding
}

// Mode returns the sign-up mode.
func (s Signups) Mode() string { return s.deps.Signup.Mode }

func signupLimit(who Caller) throttle.Limit {
	return throttle.Limit{Key: store.NewKey("signup-from", who.network()), Burst: 20, Every: 5 * time.Minute}
}

// application is a sign-up that waits for its address to be confirmed. It
// reserves nothing, so that nobody can hold an address that is not theirs.
type application struct{ Email, PasswordHash, Name, Slug string }

func applicationKey(token string) store.Key { return store.NewKey("signup", token) }

// Apply creates an account and its tenant, or mails the link that will. Then
// the pass has no token.
func (s Signups) Apply(ctx context.Context, who Caller, email, password, slug, name string) (Pass, error) {
	if s.deps.Signup.Mode != SignupOpen {
		return Pass{}, errSignupShut
	}
	app, platform := application{Email: strings.TrimSpace(email), Name: name, Slug: slug}, s.deps.DB.Platform()
	if err := cmp.Or(tenants.CheckEmail("email", app.Email), tenants.CheckPassword(password, minPassword)); err != nil {
		return Pass{}, err
	}
	t, err := s.founding.draft(ctx, who, slug, name)
	if err != nil {
		return Pass{}, err
	}
	if err := s.deps.Throttle.Spend(ctx, platform, signupLimit(who)); err != nil {
		return Pass{}, err
	}
	if app.PasswordHash, err = s.passwords.hash(ctx, password, app.Email, name, slug); err != nil {
		return Pass{}, err
	}
	existing, err := platform.AccountByEmail(ctx, app.Email)
	switch {
	case store.Absent(err) != nil:
		return Pass{}, err
	case s.deps.Mailer != nil:
		return Pass{}, s.mailConfirmation(ctx, app, existing != nil && existing.OwnsAddress())
	}
	if err := s.passwords.checkNewcomer(ctx, who, app.Email, password); err != nil {
		return Pass{}, err
	}
	return s.create(ctx, who, &store.Account{Email: app.Email, PasswordHash: app.PasswordHash, Namesake: value(existing).ID}, t, nil)
}

// mailConfirmation tells only the address itself whether it has an account.
func (s Signups) mailConfirmation(ctx context.Context, app application, hasAccount bool) error {
	platform, token := s.deps.DB.Platform(), secret.Token(prefixLink)
	if err := s.deps.Throttle.Spend(ctx, platform, mailLimit("signup", app.Email)); err != nil {
		return err
	}
	until := s.deps.Now().Add(24 * time.Hour)
	if err := platform.PutEntry(ctx, store.NewEntry(applicationKey(token), app, until)); err != nil {
		return err
	}
	if hasAccount {
		return s.deps.mail(ctx, store.PlatformID, until, app.Email, "You have a Grantkeep account", mailHasAccount, s.deps.Site.Console().URL()+"/console/login")
	}
	return s.deps.mail(ctx, store.PlatformID, until, app.Email, "Confirm your e-mail address", mailConfirm, s.deps.Site.Console().URL()+"/console/confirm?token="+token, app.Slug)
}

// Confirm takes the password as well as the link. Otherwise one could sign up
// with another's address, wait for the click, and know the password.
func (s Signups) Confirm(ctx context.Context, who Caller, token, password string) (Pass, error) {
	entry, err := s.deps.DB.Platform().Entry(ctx, applicationKey(token))
	if err != nil {
		return Pass{}, dead(err)
	}
	var app application
	if err := entry.Decode(&app); err != nil {
		return Pass{}, err
	}
	if s.deps.Signup.Mode != SignupOpen {
		return Pass{}, errSignupShut
	}
	account := &store.Account{Email: app.Email, EmailVerified: true, PasswordHash: app.PasswordHash}
	if opened, err := s.passwords.guess(ctx, who, app.Email, password, account); err != nil {
		return Pass{}, err
	} else if opened == nil {
		return Pass{}, invalid("password", "is not the one that was chosen at sign-up")
	}
	if err := s.passwords.checkNewcomer(ctx, who, app.Email, password); err != nil {
		return Pass{}, err
	}
	t, err := s.founding.draft(ctx, who, app.Slug, app.Name)
	if err != nil {
		return Pass{}, err
	}
	return s.create(ctx, who, account, t, entry)
}

// create creates an account, its tenant, the key and the ownership, or none of them.
// With them it uses up the link that confirmed the address, if there is one.
func (s Signups) create(ctx context.Context, who Caller, account *store.Account, t *tenants.Tenant, link *store.Entry) (Pass, error) {
	ctx, who = actAs(ctx, who, account)
	err := s.founding.create(ctx, who, t, func(tx *store.Tenant) error {
		if link != nil {
			if err := tx.Platform().ConsumeEntry(ctx, link); err != nil {
				return dead(err)
			}
		}
		if err := createAccount(ctx, who, tx, account); err != nil {
			return err
		}
		return makeOwner(ctx, tx, account)
	})
	if err != nil {
		return Pass{}, err
	}
	return s.logins.admit(ctx, who, account, t.Slug)
}

func createAccount(ctx context.Context, who Caller, tx *store.Tenant, account *store.Account) error {
	if err := tx.Platform().CreateAccount(ctx, account); errors.Is(err, store.ErrDuplicate) {
		return errHasAccount
	} else if err != nil {
		return err
	}
	return tx.AuditForOperator(ctx, who.Event("account.create", account.ID, nil))
}
