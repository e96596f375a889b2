package admin

import (
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/accounts"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
	"github.com/grantkeep/grantkeep/tenants"
)

var viewInvitation = converter[api.Invitation, store.Invitation]

// InviteMember invites somebody to a tenant.
func (a *API) InviteMember(e echo.Context, _ api.Slug) error { return a.invite(callOf(e)) }

// CreateOperatorInvitation invites somebody to create tenants or to be an operator.
func (a *API) CreateOperatorInvitation(e echo.Context) error { return a.invite(callOf(e)) }

func (a *API) invite(c *call) error {
	var input api.InvitationCreate
	if _, err := c.decode(&input); err != nil {
		return err
	}
	inv, link, err := a.Accounts.Invitations.Send(c.ctx, c.who(), c.tenant, input.Email, tenants.Role(input.Role))
	if err != nil {
		return err
	}
	view, err := viewInvitation(inv)
	if err != nil {
		return err
	}
	view.Link = optionalText(link)
	return c.JSON(http.StatusCreated, view)
}

// ListInvitations lists a tenant's open invitations.
func (*API) ListInvitations(e echo.Context, _ api.Slug, p api.ListInvitationsParams) error {
	c := callOf(e)
	find := func(q store.Query) (store.Page[store.Invitation], error) { return c.data.Invitations(c.ctx, q) }
	return list(c, p.Q, p.Cursor, p.Limit, counted(find), viewInvitation)
}

// ListOperatorInvitations lists the operator's open invitations.
func (a *API) ListOperatorInvitations(e echo.Context, p api.ListOperatorInvitationsParams) error {
	return a.ListInvitations(e, "", api.ListInvitationsParams(p))
}

// DeleteInvitation withdraws a tenant's invitation.
func (*API) DeleteInvitation(e echo.Context, _ api.Slug, id api.ID) error {
	c := callOf(e)
	return c.done(c.change("invitation.delete", id, nil, func(tx *store.Tenant) error { return tx.DeleteInvitation(c.ctx, id) }))
}

// DeleteOperatorInvitation withdraws one of the operator's invitations.
func (a *API) DeleteOperatorInvitation(e echo.Context, id api.ID) error {
	return a.DeleteInvitation(e, "", id)
}

func (c *call) sendOffer(offer accounts.Offer, err error) error {
	if err != nil {
		return err
	}
	view := api.InvitationOffer{Email: offer.Email, Role: string(offer.Role)}
	if t := offer.Tenant; t != nil {
		view.Tenant, view.TenantName, view.SecondFactorRequired = &t.Slug, &t.Name, optional(t.Console.RequireSecondFactor)
	}
	return c.JSON(http.StatusOK, view)
}

// LookUpInvitation says what an invitation offers.
func (a *API) LookUpInvitation(e echo.Context) error {
	c := callOf(e)
	var input api.LinkToken
	if _, err := c.decode(&input); err != nil {
		return err
	}
	return c.sendOffer(a.Accounts.Invitations.Find(c.ctx, input.Token))
}

// Join accepts an invitation with a new account.
func (a *API) Join(e echo.Context) error {
	c := callOf(e)
	var input api.Join
	if _, err := c.decode(&input); err != nil {
		return err
	}
	return c.sendPass(a.Accounts.Invitations.Join(c.ctx, c.who(), input.Token, value(input.Email), input.Password))
}

// AcceptInvitation accepts an invitation with the caller's account.
func (a *API) AcceptInvitation(e echo.Context) error {
	c := callOf(e)
	var input api.LinkToken
	if _, err := c.decode(&input); err != nil {
		return err
	}
	return c.sendOffer(a.Accounts.Invitations.Accept(c.ctx, c.who(), input.Token))
}
