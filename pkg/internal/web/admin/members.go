package admin

import (
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/accounts"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
	"github.com/grantkeep/grantkeep/tenants"
)

// ListMembers lists a tenant's members.
func (*API) ListMembers(e echo.Context, _ api.Slug, p api.ListMembersParams) error {
	c := callOf(e)
	find := func(q store.Query) (store.Page[store.Member], error) { return c.data.Members(c.ctx, q) }
	if !c.role().Covers(tenants.RoleOwner) { // who alone needs to know whose password would do
		return list(c, p.Q, p.Cursor, p.Limit, counted(find), viewMember)
	}
	find, protected := withFactors(c, func(m *store.Member) string { return m.ID }, find)
	return list(c, p.Q, p.Cursor, p.Limit, counted(find), func(member *store.Member) (api.Member, error) {
		view, err := viewMember(member)
		view.SecondFactor = new(protected[member.ID])
		return view, err
	})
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

func (c *call) members() accounts.Members {
	return accounts.Members{Data: c.data, Caller: c.who(), Seen: c.checkVersion}
}

// UpdateMember changes a member's role.
func (*API) UpdateMember(e echo.Context, _ api.Slug, id api.ID) error {
	c := callOf(e)
	var input api.MemberPatch
	if _, err := c.decode(&input); err != nil {
		return err
	}
	member, err := c.members().SetRole(c.ctx, id, tenants.Role(input.Role))
	if err != nil {
		return err
	}
	return reply(c, http.StatusOK, member, member.Version, viewMember)
}

// RemoveMember removes a member.
func (*API) RemoveMember(e echo.Context, _ api.Slug, id api.ID) error {
	c := callOf(e)
	return c.done(c.members().Remove(c.ctx, id))
}

// LeaveTenant removes the caller's account from a tenant.
func (*API) LeaveTenant(e echo.Context, _ api.Slug) error {
	c := callOf(e)
	return c.done(c.members().Leave(c.ctx))
}
