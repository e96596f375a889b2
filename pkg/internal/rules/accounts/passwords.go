package accounts

import (
	"context"
	"slices"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/guessable"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/throttle"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

const minPassword = 8

// Passwords checks and changes accounts' passwords.
type Passwords struct {
	deps     *Dependencies
	sessions Sessions
}

// guess returns the first of the accounts that a password opens, or nil, under
// the limits on guessing. With no account it takes as long as with one.
func (p Passwords) guess(ctx context.Context, who Caller, email, password string, accounts ...*store.Account) (opened *store.Account, _ error) {
	email = store.EmailKey(email)
	limits := []throttle.Limit{
		{Key: store.NewKey("login", email, who.network()), Burst: 10, Every: time.Minute},
		{Key: store.NewKey("login-from", who.network()), Burst: 50, Every: 20 * time.Second},
		// Slower to fill than any one network can, so that it takes many to lock somebody out.
		{Key: store.NewKey("login-to", email), Burst: 100, Every: 20 * time.Second},
	}
	if len(accounts) == 0 {
		accounts = []*store.Account{{}} // an empty hash matches nothing
	}
	right, err := p.deps.Throttle.Guess(ctx, p.deps.DB.Platform(), limits, func() (right bool, err error) {
		for _, opened = range accounts {
			if right, err = p.deps.Hasher.Verify(ctx, store.PlatformID, opened.PasswordHash, tenants.NormalizePassword(password)); right || err != nil {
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

// confirm checks the password of the caller's account again.
func (p Passwords) confirm(ctx context.Context, who Caller, password string) error {
	opened, err := p.guess(ctx, who, who.Account.Email, password, who.Account)
	if err == nil && opened == nil {
		return invalid("current_password", "is wrong")
	}
	return err
}

// hash checks and hashes a password that a person has chosen. Personal is what
// a guesser would know of them.
func (p Passwords) hash(ctx context.Context, password string, personal ...string) (string, error) {
	if err := tenants.CheckPassword(password, minPassword); err != nil {
		return "", err
	}
	if guessable.Password(password, personal...) {
		return "", invalid("password", "is too common or too easy to guess; try a few unrelated words")
	}
	return p.deps.Hasher.Hash(ctx, store.PlatformID, tenants.NormalizePassword(password))
}

// opensNamesake reports whether a password opens an account with this address,
// other than the one with this id. Only the password tells them apart at sign-in.
func (p Passwords) opensNamesake(ctx context.Context, who Caller, email, password, id string) (bool, error) {
	accounts, err := p.deps.DB.Platform().AccountsByEmail(ctx, email, "")
	if accounts = slices.DeleteFunc(accounts, func(other *store.Account) bool { return other.ID == id }); len(accounts) == 0 {
		return false, err
	}
	opened, err := p.guess(ctx, who, email, password, accounts...)
	return opened != nil, err
}

// checkNewcomer keeps one person from making a second account by mistake.
func (p Passwords) checkNewcomer(ctx context.Context, who Caller, email, password string) error {
	known, err := p.opensNamesake(ctx, who, email, password, "")
	if known {
		return errHasAccount
	}
	return err
}

// hashNext is hash for an account that exists.
func (p Passwords) hashNext(ctx context.Context, who Caller, account *store.Account, password string) (string, error) {
	memberships, err := p.deps.DB.Platform().Memberships(ctx, account.ID)
	if err != nil {
		return "", err
	}
	personal := []string{account.Email}
	for _, m := range memberships[:min(len(memberships), 10)] {
		personal = append(personal, m.Slug, m.Name)
	}
	hash, err := p.hash(ctx, password, personal...)
	if err != nil {
		return "", err
	}
	inUse, err := p.opensNamesake(ctx, who, account.Email, password, account.ID)
	if inUse {
		return "", invalid("password", "is that of another account with this address; choose a different one")
	}
	return hash, err
}

// Change changes the caller's password, and ends every session but the new one.
func (p Passwords) Change(ctx context.Context, who Caller, current, next string) (Pass, error) {
	if err := p.confirm(ctx, who, current); err != nil {
		return Pass{}, err
	}
	hash, err := p.hashNext(ctx, who, who.Account, next)
	if err != nil {
		return Pass{}, err
	}
	var account *store.Account
	err = p.deps.DB.Platform().Change(ctx, who.Event("account.change_password", who.Account.ID, nil), func(tx *store.Tenant) (err error) {
		if account, err = refTo(who.Account).load(ctx, tx); err != nil {
			return err
		}
		account.PasswordHash, account.Epoch = hash, account.Epoch+1
		return tx.UpdateAccount(ctx, account)
	})
	if err != nil {
		return Pass{}, err
	}
	return p.sessions.start(ctx, account)
}
