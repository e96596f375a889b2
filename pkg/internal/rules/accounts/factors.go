package accounts

import (
	"cmp"
	"context"
	"errors"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/factor"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

// Factors are accounts' second factors. The rules that they share with users'
// are in package factor.
type Factors struct {
	deps      *Dependencies
	sessions  Sessions
	passwords Passwords
	demands   Demands
}

// Of reads an account's factors. They are the platform's rows, whose id is in
// each passkey's user handle, so no tenant's passkey can stand for one.
func (f Factors) Of(ctx context.Context, account *store.Account) (*factor.Holder, error) {
	site := factor.Site{Data: f.deps.DB.Platform(), URL: f.deps.Site.Console().URL(), Name: "Grantkeep console"}
	return f.deps.Factors.Holder(ctx, site, account.ID, account.Email)
}

// change changes the caller's factors, and returns a new session. Each change ends
// the account's others: one may be on a lost device, or have had only the password.
func (f Factors) change(ctx context.Context, who Caller, fn func(*factor.Holder) (recoveryCodes []string, _ error)) (Pass, error) {
	account := who.Account
	h, err := f.Of(ctx, account)
	if err != nil {
		return Pass{}, err
	}
	h.Actor, h.Source = who.Actor, who.Source
	h.Along = func(tx *store.Tenant) (committed func(), err error) {
		current, err := refTo(account).load(ctx, tx)
		if err != nil {
			return nil, cmp.Or(store.Absent(err), ErrSignedOut)
		}
		current.Epoch++
		return func() { account = current }, tx.UpdateAccount(ctx, current)
	}
	codes, err := fn(h)
	if err != nil {
		return Pass{}, err
	}
	pass, err := f.sessions.start(ctx, account)
	pass.RecoveryCodes = codes
	return pass, err
}

// Remove removes one of the caller's factors.
func (f Factors) Remove(ctx context.Context, who Caller, password, id string) (Pass, error) {
	if err := f.passwords.confirm(ctx, who, password); err != nil {
		return Pass{}, err
	}
	return f.change(ctx, who, func(h *factor.Holder) ([]string, error) {
		if h.IsLast(id) {
			if err := f.demands.checkDispensable(ctx, who.Account); err != nil {
				return nil, err
			}
		}
		return nil, h.Remove(ctx, id)
	})
}

// ReplaceRecoveryCodes replaces the caller's recovery codes.
func (f Factors) ReplaceRecoveryCodes(ctx context.Context, who Caller, password string) (Pass, error) {
	if err := f.passwords.confirm(ctx, who, password); err != nil {
		return Pass{}, err
	}
	return f.change(ctx, who, func(h *factor.Holder) ([]string, error) {
		if len(h.Factors) == 0 {
			return nil, refuse(Conflict, "add a passkey or an authenticator app first")
		}
		return h.NewRecoveryCodes(ctx)
	})
}

// notAccepted names the field behind the refusal of a factor.
func notAccepted(proof factor.Proof, err error) error {
	switch {
	case errors.Is(err, factor.ErrTooMany):
		return refuse(Conflict, "this account has as many passkeys as it may; remove one")
	case !errors.Is(err, factor.ErrWrong):
		return err
	case proof == factor.ByCode:
		return invalid("code", "is wrong, or has been used")
	}
	return invalid("credential", "is not accepted for this account")
}

// clearFactors also ends the account's sessions, since one may be on a lost device.
func clearFactors(ctx context.Context, tx *store.Tenant, account *store.Account) error {
	if err := tx.DeleteFactors(ctx, account.ID); err != nil {
		return err
	}
	account.Epoch++
	return tx.UpdateAccount(ctx, account)
}
