package accounts

import (
	"context"
	"errors"

	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

const maxMembers = 1000

var errLastOwner = refuse(Conflict, "a tenant must keep an owner; make another member one first")

func checkRoom(ctx context.Context, what string, most int, count func(context.Context) (int, error)) error {
	n, err := count(ctx)
	if err == nil && n >= most {
		return refuse(Forbidden, "this tenant may have at most %d %s", most, what)
	}
	return err
}

func addMember(ctx context.Context, tx *store.Tenant, account *store.Account, role tenants.Role) error {
	if err := checkRoom(ctx, "members", maxMembers, tx.CountMembers); err != nil {
		return err
	}
	err := tx.AddMember(ctx, account.ID, role)
	if errors.Is(err, store.ErrDuplicate) {
		return refuse(Conflict, "this account is a member already")
	}
	return err
}

// Members are a tenant's members, in the hands of one caller.
type Members struct {
	Data   *store.Tenant
	Caller Caller
	Seen   Precondition
}

// SetRole changes a member's role.
func (m Members) SetRole(ctx context.Context, id string, role tenants.Role) (*store.Member, error) {
	if err := tenants.CheckTenantRole(role); err != nil {
		return nil, err
	}
	return m.change(ctx, "member.update", id, role)
}

// Remove removes a member.
func (m Members) Remove(ctx context.Context, id string) error {
	_, err := m.change(ctx, "member.remove", id, "")
	return err
}

// Leave removes the caller's account.
func (m Members) Leave(ctx context.Context) error {
	_, err := m.change(ctx, "member.leave", m.Caller.Account.ID, "")
	return err
}

// change gives a member a role, or with an empty one removes the member.
func (m Members) change(ctx context.Context, action, id string, role tenants.Role) (member *store.Member, err error) {
	detail := map[string]string{}
	if role != "" {
		detail["role"] = string(role)
	}
	err = m.Data.Change(ctx, m.Caller.Event(action, id, detail), func(tx *store.Tenant) (err error) {
		maker, err := m.Caller.Maker(ctx, tx)
		if err != nil {
			return err
		}
		if member, err = tx.Member(ctx, id); err != nil {
			return err
		}
		if err := m.Seen(member.Version); err != nil {
			return err
		}
		owners, err := tx.CountOwners(ctx)
		if err != nil {
			return err
		}
		if member.Role == tenants.RoleOwner && role != tenants.RoleOwner && owners == 1 {
			return errLastOwner
		}
		// An open invitation would undo the change.
		if err := tx.DeleteInvitationsTo(ctx, member.Email); err != nil {
			return err
		}
		if role == tenants.RoleOwner && member.Role != role {
			if err := tx.AddPatron(ctx, id, maker.Account); err != nil {
				return err
			}
		}
		detail["email"], member.Role, member.Version = member.Email, role, member.Version+1
		return tx.SetMemberRole(ctx, id, role)
	})
	return member, err
}
