package accounts

import (
	"cmp"
	"context"
	"errors"

	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

// Closing lets an account delete itself.
type Closing struct {
	deps      *Dependencies
	passwords Passwords
}

// Delete has the caller's account leave all its tenants and deletes it, or does neither.
func (c Closing) Delete(ctx context.Context, who Caller, password string) error {
	if err := c.passwords.confirm(ctx, who, password); err != nil {
		return err
	}
	return c.deps.DB.Platform().Change(ctx, who.Event("account.delete", who.Account.ID, nil), func(tx *store.Tenant) error {
		// The lock keeps it from joining or founding a tenant meanwhile.
		account, err := refTo(who.Account).load(ctx, tx)
		if err != nil {
			return cmp.Or(store.Absent(err), ErrSignedOut)
		}
		if account.Operator {
			if other, err := tx.HoldOtherOperator(ctx, account.ID); err != nil {
				return err
			} else if !other {
				return refuse(Conflict, "the server must keep an operator; make another account one first")
			}
		}
		if err := leaveAll(ctx, tx, who); err != nil {
			return err
		}
		return deleteAccount(ctx, tx, account)
	})
}

func leaveAll(ctx context.Context, tx *store.Tenant, who Caller) error {
	memberships, err := tx.Memberships(ctx, who.Account.ID)
	if err != nil {
		return err
	}
	for _, m := range memberships {
		if m.Deleted() {
			continue
		}
		who.Role, who.Home = m.Role, m.TenantID
		err := Members{Data: tx.Beside(m.TenantID), Caller: who, Seen: func(int64) error { return nil }}.Leave(ctx)
		if errors.Is(err, errLastOwner) {
			return refuse(Conflict, "this account is the only owner of the tenant %s; make another member one, or delete the tenant, first", m.Slug)
		} else if store.Absent(err) != nil {
			return err
		}
	}
	return nil
}

// deleteAccount deletes an account, with all that it made. It may still be a member
// of deleted tenants, which would come back without it.
func deleteAccount(ctx context.Context, tx *store.Tenant, account *store.Account) error {
	memberships, err := tx.Memberships(ctx, account.ID)
	if err != nil {
		return err
	}
	for _, m := range memberships {
		if !m.Deleted() {
			return refuse(Conflict, "the account is a member of the tenant %s; remove it there first", m.Slug)
		}
		if err := tx.Beside(m.TenantID).SetMemberRole(ctx, account.ID, ""); store.Absent(err) != nil {
			return err
		}
	}
	if err := tx.RevokeMadeBy(ctx, account.ID); err != nil {
		return err
	}
	if account.Operator || account.Founder {
		if err := tx.DeleteInvitationsTo(ctx, account.Email); err != nil {
			return err
		}
	}
	return tx.DeleteAccount(ctx, account.ID)
}
