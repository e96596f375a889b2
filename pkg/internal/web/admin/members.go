package admin

import (
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
	"github.com/grantkeep/grantkeep/tenants"
)

// ListMembers lists a tenant's members.
func (*API) ListMembers(e echo.Context, _ api.Slug, p api.ListMembersParams) error {
	c := callOf(e)
	find := func(q store.Query) (store.Page[store.Member], error) { return c.data.Members(c.ctx, q) }
	return list(c, p.Q, p.Cursor, p.Limit, find, viewMember)
}

func viewMember(member *store.Member) (api.Member, error) {
	view, err := convert[api.Member](member)
	view.Etag = new(etag(member.Version))
	return view, err
}

// GetMember reads a member.
func (*API) GetMember(e echo.Context, _ api.Slug, id api.ID) error {
	c := callOf(e)
	member, err := c.data.Member(c.ctx, id)
	if err != nil {
		return err
	}
	return reply(c, http.StatusOK, member, member.Version, viewMember)
}

const maxMembers = 1000

func (c *call) checkRoomForMember(tx *store.Tenant) error {
	return checkRoom("members", maxMembers, func() (int, error) { return tx.CountMembers(c.ctx) })
}

// setRole gives a member a role, or with an empty one removes the member.
func (c *call) setRole(action, id string, role tenants.Role) (member *store.Member, err error) {
	detail := map[string]string{}
	if role != "" {
		detail["role"] = string(role)
	}
	err = c.change(action, id, detail, func(tx *store.Tenant) (err error) {
		if _, err := c.maker(tx); err != nil {
			return err
		}
		if member, err = tx.Member(c.ctx, id); err != nil {
			return err
		}
		if err := c.checkVersion(member.Version); err != nil {
			return err
		}
		owners, err := tx.CountOwners(c.ctx)
		if err != nil {
			return err
		}
		if member.Role == tenants.RoleOwner && role != tenants.RoleOwner && owners == 1 {
			return problem(http.StatusConflict, "", "a tenant must keep an owner; make another member one first")
		}
		// An open invitation would undo the change.
		if err := tx.DeleteInvitationsTo(c.ctx, member.Email); err != nil {
			return err
		}
		detail["email"], member.Role, member.Version = member.Email, role, member.Version+1
		return tx.SetMemberRole(c.ctx, id, role)
	})
	return member, err
}

// UpdateMember changes a member's role.
func (*API) UpdateMember(e echo.Context, _ api.Slug, id api.ID) error {
	c := callOf(e)
	var input api.MemberPatch
	if _, err := c.decode(&input); err != nil {
		return err
	}
	if err := tenants.CheckTenantRole(tenants.Role(input.Role)); err != nil {
		return err
	}
	member, err := c.setRole("member.update", id, tenants.Role(input.Role))
	if err != nil {
		return err
	}
	return reply(c, http.StatusOK, member, member.Version, viewMember)
}

// RemoveMember removes a member.
func (*API) RemoveMember(e echo.Context, _ api.Slug, id api.ID) error {
	c := callOf(e)
	_, err := c.setRole("member.remove", id, "")
	return c.done(err)
}

// LeaveTenant removes the caller's account from a tenant.
func (*API) LeaveTenant(e echo.Context, _ api.Slug) error {
	c := callOf(e)
	_, err := c.setRole("member.leave", c.caller.account.ID, "")
	return c.done(err)
}
