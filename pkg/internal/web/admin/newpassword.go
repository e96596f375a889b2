package admin

import (
	"slices"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/guessable"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

const minAccountPassword = 8

// hashAccountPassword checks and hashes a password that a person has chosen.
// Personal is what a guesser would know of them.
func (a *API) hashAccountPassword(c *call, password string, personal ...string) (string, error) {
	if err := tenants.CheckPassword(password, minAccountPassword); err != nil {
		return "", err
	}
	if guessable.Password(password, personal...) {
		return "", invalid("password", "is too common or too easy to guess; try a few unrelated words")
	}
	return a.Hasher.Hash(c.ctx, store.PlatformID, tenants.NormalizePassword(password))
}

// opensNamesake reports whether a password opens an account with this address,
// other than the one with this id. Only the password tells them apart at sign-in.
func (a *API) opensNamesake(c *call, email, password, id string) (bool, error) {
	accounts, err := c.data.AccountsByEmail(c.ctx, email, "")
	if accounts = slices.DeleteFunc(accounts, func(other *store.Account) bool { return other.ID == id }); len(accounts) == 0 {
		return false, err
	}
	opened, err := a.guessPassword(c, email, password, accounts...)
	return opened != nil, err
}

// checkNewcomer keeps one person from making a second account by mistake.
func (a *API) checkNewcomer(c *call, email, password string) error {
	known, err := a.opensNamesake(c, email, password, "")
	if known {
		return errHasAccount
	}
	return err
}

// hashNextPassword is hashAccountPassword for an account that exists.
func (a *API) hashNextPassword(c *call, account *store.Account, password string) (string, error) {
	memberships, err := c.data.Memberships(c.ctx, account.ID)
	if err != nil {
		return "", err
	}
	personal := []string{account.Email}
	for _, m := range memberships[:min(len(memberships), 10)] {
		personal = append(personal, m.Slug, m.Name)
	}
	hash, err := a.hashAccountPassword(c, password, personal...)
	if err != nil {
		return "", err
	}
	inUse, err := a.opensNamesake(c, account.Email, password, account.ID)
	if inUse {
		return "", invalid("password", "is that of another account with this address; choose a different one")
	}
	return hash, err
}
