package accounts

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/factor"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/throttle"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// factorPatience is how long a sign-in or an enrolment waits for its factor.
const factorPatience = 10 * time.Minute

var errDeadLogin = invalid("token", "has expired or has been used; sign in again")

// Logins lead from a password, and a second factor if there is one, to a session.
type Logins struct {
	deps      *Dependencies
	sessions  Sessions
	passwords Passwords
	factors   Factors
	journal   *journal
}

// Begin takes a password. Of the accounts with one address, those of the tenant
// with this slug are tried first.
func (l Logins) Begin(ctx context.Context, who Caller, email, password, slug string) (Pass, error) {
	email = strings.TrimSpace(email)
	if err := tenants.CheckEmail("email", email); err != nil {
		return Pass{}, err
	}
	tenant, err := l.deps.DB.TenantBySlug(ctx, slug)
	if store.Absent(err) != nil {
		return Pass{}, err
	}
	accounts, err := l.deps.DB.Platform().AccountsByEmail(ctx, email, value(tenant).ID)
	if err != nil {
		return Pass{}, err
	}
	account, err := l.passwords.guess(ctx, who, email, password, accounts...)
	if account == nil {
		return Pass{}, l.refusePassword(ctx, who, accounts, err)
	}
	return l.admit(ctx, who, account, "")
}

// refusePassword logs why no account was opened, and returns what the caller is told.
func (l Logins) refusePassword(ctx context.Context, who Caller, tried []*store.Account, err error) error {
	account, reason := &store.Account{}, "no account has the address"
	if len(tried) > 0 {
		account, reason = tried[0], "the password is wrong"
	}
	if throttle.Refused(err) {
		return cmp.Or(l.journal.failure(ctx, who, loginThrottled, account, "too many wrong passwords"), err)
	} else if err != nil {
		return err
	}
	// The same for every address, so that it tells nothing of who has accounts.
	return cmp.Or(l.journal.failure(ctx, who, loginFailed, account, reason),
		refuse(Forbidden, "the e-mail address or the password is wrong; if you are sure of both, name your tenant too"))
}

// refuseFactor is refusePassword for a second factor.
func (l Logins) refuseFactor(ctx context.Context, who Caller, account *store.Account, proof factor.Proof, err error) error {
	var unlogged error
	switch {
	case throttle.Refused(err):
		unlogged = l.journal.failure(ctx, who, loginThrottled, account, "too many wrong codes")
	case !errors.Is(err, factor.ErrWrong):
	case proof == factor.ByCode:
		unlogged = l.journal.failure(ctx, who, factorFailed, account, "the code is wrong, or has been used")
	default:
		unlogged = l.journal.failure(ctx, who, factorFailed, account, fmt.Sprintf("the passkey was refused: %.200s", err))
	}
	return cmp.Or(unlogged, notAccepted(proof, err))
}

func loginKey(token string) store.Key { return store.NewKey("account-login", token) }

// admit answers a caller who has shown an account's password. Every way to a
// session for one who has none leads through it.
func (l Logins) admit(ctx context.Context, who Caller, account *store.Account, slug string) (Pass, error) {
	platform := l.deps.DB.Platform()
	factors, err := platform.Factors(ctx, account.ID)
	if err != nil {
		return Pass{}, err
	}
	if len(factors) > 0 {
		pass := Pass{Token: secret.Token(prefixLink), ExpiresAt: l.deps.Now().Add(factorPatience).UTC(), Pending: true}
		return pass, platform.PutEntry(ctx, store.NewEntry(loginKey(pass.Token), refTo(account), pass.ExpiresAt))
	}
	pass, err := l.welcome(ctx, who, account, nil)
	pass.Tenant = slug
	return pass, err
}

func (l Logins) welcome(ctx context.Context, who Caller, account *store.Account, detail map[string]string) (Pass, error) {
	ctx, who = actAs(ctx, who, account)
	if err := l.journal.success(ctx, who, "account.login", account, detail); err != nil {
		return Pass{}, err
	}
	return l.sessions.start(ctx, account)
}

// pendingLogin is a sign-in that is past the password. Its token is also the
// challenge for a passkey, and is used up with the answer.
type pendingLogin struct {
	entry   *store.Entry
	account *store.Account
	*factor.Holder
}

func (l Logins) find(ctx context.Context, token string) (login pendingLogin, err error) {
	if login.entry, login.account, err = follow(ctx, l.deps.DB.Platform(), loginKey(token)); err == nil {
		login.Holder, err = l.factors.Of(ctx, login.account)
	}
	if errors.Is(err, store.ErrNotFound) {
		err = errDeadLogin
	}
	return login, err
}

// Question says which factors can finish a sign-in.
func (l Logins) Question(ctx context.Context, token string) (factor.Question, error) {
	login, err := l.find(ctx, token)
	if err != nil {
		return factor.Question{}, err
	}
	return login.Question(token)
}

// Confirm finishes a sign-in with a second factor.
func (l Logins) Confirm(ctx context.Context, who Caller, token string, answer factor.Answer) (Pass, error) {
	login, err := l.find(ctx, token)
	if err != nil {
		return Pass{}, err
	}
	proof, err := login.Check(ctx, answer, func() (string, error) { return token, nil })
	if err != nil {
		return Pass{}, l.refuseFactor(ctx, who, login.account, proof, err)
	}
	if err := l.deps.DB.Platform().ConsumeEntry(ctx, login.entry); errors.Is(err, store.ErrStale) {
		return Pass{}, errDeadLogin
	} else if err != nil {
		return Pass{}, err
	}
	return l.welcome(ctx, who, login.account, map[string]string{"second_factor": string(proof)})
}
