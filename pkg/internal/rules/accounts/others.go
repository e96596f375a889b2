package accounts

import (
	"cmp"
	"context"

	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

// Others are the accounts that an operator may change. Neither the caller's own
// nor that of its key's maker is among them: one operator always remains, and a
// session without the password removes no second factor.
type Others struct {
	Platform *store.Tenant
	Caller   Caller
	Seen     Precondition
}

func (o Others) change(ctx context.Context, action, id string, detail map[string]string, fn func(tx *store.Tenant, account *store.Account, maker store.Maker) error) error {
	return o.Platform.Change(ctx, o.Caller.Event(action, id, detail), func(tx *store.Tenant) error {
		maker, err := o.Caller.Maker(ctx, tx)
		if err != nil {
			return err
		}
		if maker.Account == id {
			return refuse(Conflict, "this is your own account; ask another operator")
		}
		account, err := tx.Account(ctx, id)
		if err != nil {
			return err
		}
		if err := o.Seen(account.Version); err != nil {
			return err
		}
		return fn(tx, account, maker)
	})
}

// Rights is a change to an account's rights. What is nil stays.
type Rights struct{ Operator, Founder *bool }

// SetRights changes an account's rights. The detail is for the audit log.
func (o Others) SetRights(ctx context.Context, id string, rights Rights, detail map[string]string) (changed *store.Account, err error) {
	err = o.change(ctx, "account.update", id, detail, func(tx *store.Tenant, account *store.Account, maker store.Maker) error {
		was := *account
		account.Operator, account.Founder = *cmp.Or(rights.Operator, &was.Operator), *cmp.Or(rights.Founder, &was.Founder)
		changed = account
		// An open invitation would give the right back.
		if (was.Operator && !account.Operator) || (was.Founder && !account.Founder) {
			if err := tx.DeleteInvitationsTo(ctx, account.Email); err != nil {
				return err
			}
		}
		if err := tx.UpdateAccount(ctx, account); err != nil || was.Operator == account.Operator {
			return err
		}
		if account.Operator {
			if err := tx.AddPatron(ctx, id, maker.Account); err != nil {
				return err
			}
			return tx.DeleteInvitationsTo(ctx, "")
		}
		return tx.RevokeMadeBy(ctx, id)
	})
	return changed, err
}

// ResetFactors removes an account's second factors.
func (o Others) ResetFactors(ctx context.Context, id string) error {
	return o.change(ctx, "account.reset_factors", id, nil, func(tx *store.Tenant, account *store.Account, maker store.Maker) error {
		if err := checkIndependent(ctx, tx, maker, id); err != nil {
			return err
		}
		return clearFactors(ctx, tx, account)
	})
}

// Delete deletes an account that belongs to no tenant.
func (o Others) Delete(ctx context.Context, id string) error {
	return o.change(ctx, "account.delete", id, nil, func(tx *store.Tenant, account *store.Account, _ store.Maker) error {
		return deleteAccount(ctx, tx, account)
	})
}
