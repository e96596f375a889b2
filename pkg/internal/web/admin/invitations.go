package admin

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/throttle"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
	"github.com/grantkeep/grantkeep/tenants"
)

// An address alone never gains a role, since it may be unverified: an
// invitation is accepted by whoever has both its link and the account.

const (
	invitationLifetime = 7 * 24 * time.Hour
	maxInvitations     = 1000
)

var viewInvitation = converter[api.Invitation, store.Invitation]

func joinLink(site tenants.Site, token string) string {
	return site.URL() + "/console/join?token=" + token
}

// InviteMember invites somebody to a tenant.
func (a *API) InviteMember(e echo.Context, _ api.Slug) error { return a.invite(callOf(e)) }

// CreateOperatorInvitation invites somebody to create tenants or to be an operator.
func (a *API) CreateOperatorInvitation(e echo.Context) error { return a.invite(callOf(e)) }

// describeOffer checks the role, and completes "You are invited to".
func (a *API) describeOffer(c *call, role tenants.Role) (string, error) {
	switch {
	case c.tenant != nil:
		return fmt.Sprintf("the tenant %q as %s", c.tenant.Slug, role), tenants.CheckTenantRole(role)
	case role == tenants.RoleOperator:
		return "operate a Grantkeep server", nil
	case role != tenants.RoleOwner:
		return "", invalid("role", "must be one of owner, operator")
	case a.Signup.Mode == SignupClosed:
		return "", invalid("role", "cannot be owner while sign-up is closed; create the tenant, and invite its owner there")
	}
	return "create a tenant", nil
}

func (a *API) invite(c *call) error {
	var input api.InvitationCreate
	if _, err := c.decode(&input); err != nil {
		return err
	}
	inv := &store.Invitation{Email: strings.TrimSpace(input.Email), Role: tenants.Role(input.Role), Mailed: a.Mailer != nil}
	if err := tenants.CheckEmail("email", inv.Email); err != nil {
		return err
	}
	offer, err := a.describeOffer(c, inv.Role)
	if err != nil {
		return err
	}
	if !c.caller.operator() {
		if err := a.Throttle.Spend(c.ctx, c.data, throttle.Limit{Key: store.NewKey("invite"), Burst: 30, Every: 10 * time.Minute}); err != nil {
			return err
		}
	}
	token := secret.Token(prefixLink)
	err = c.change("invitation.create", inv.Email, map[string]string{"role": input.Role}, func(tx *store.Tenant) (err error) {
		if inv.Maker, err = c.maker(tx); err != nil {
			return err
		}
		if err := tx.DeleteInvitationsTo(c.ctx, inv.Email); err != nil {
			return err
		}
		if err := c.checkInvitable(tx, inv.Email); err != nil {
			return err
		}
		inv.ExpiresAt = c.caller.bound(a.Now().Add(invitationLifetime))
		return tx.CreateInvitation(c.ctx, inv, token)
	})
	if err != nil {
		return err
	}
	view, err := viewInvitation(inv)
	if err != nil {
		return err
	}
	// A mailed link proves the address, so the inviter must not see it.
	if inv.Mailed {
		a.mail(inv.Email, "An invitation to Grantkeep", mailInvitation, joinLink(a.Site, token), offer, inv.ExpiresAt.Format("2 January 2006, 15:04 UTC"))
	} else {
		view.Link = new(joinLink(a.Site, token))
	}
	return c.JSON(http.StatusCreated, view)
}

func (c *call) checkInvitable(tx *store.Tenant, email string) error {
	if c.tenant == nil {
		return nil
	}
	if _, err := tx.MemberByEmail(c.ctx, email); err == nil {
		return problem(http.StatusConflict, "email", "is a member's already; change that member's role")
	} else if store.Absent(err) != nil {
		return err
	}
	if err := c.checkRoomForMember(tx); err != nil {
		return err
	}
	return checkRoom("open invitations", maxInvitations, func() (int, error) { return tx.CountInvitations(c.ctx) })
}

// ListInvitations lists a tenant's open invitations.
func (*API) ListInvitations(e echo.Context, _ api.Slug, p api.ListInvitationsParams) error {
	c := callOf(e)
	find := func(q store.Query) (store.Page[store.Invitation], error) { return c.data.Invitations(c.ctx, q) }
	return list(c, p.Q, p.Cursor, p.Limit, find, viewInvitation)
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

func (a *API) findInvitation(c *call, token string) (*store.Invitation, api.InvitationOffer, error) {
	inv, err := a.DB.InvitationByToken(c.ctx, token)
	if err != nil {
		return nil, api.InvitationOffer{}, dead(err)
	}
	offer := api.InvitationOffer{Email: inv.Email, Role: string(inv.Role)}
	if inv.TenantID == store.PlatformID {
		return inv, offer, nil
	}
	t, err := a.DB.Tenant(inv.TenantID).Get(c.ctx)
	if err != nil {
		return nil, offer, dead(err)
	}
	if t.Status != tenants.StatusActive {
		return nil, offer, errSuspended
	}
	offer.Tenant, offer.TenantName = &t.Slug, &t.Name
	return inv, offer, nil
}

// LookUpInvitation says what an invitation offers.
func (a *API) LookUpInvitation(e echo.Context) error {
	c := callOf(e)
	var input api.LinkToken
	if _, err := c.decode(&input); err != nil {
		return err
	}
	_, offer, err := a.findInvitation(c, input.Token)
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, offer)
}

// Join accepts an invitation with a new account.
func (a *API) Join(e echo.Context) error {
	c := callOf(e)
	var input api.Join
	if _, err := c.decode(&input); err != nil {
		return err
	}
	inv, offer, err := a.findInvitation(c, input.Token)
	if err != nil {
		return err
	}
	account := &store.Account{Email: inv.Email, EmailVerified: inv.Mailed, Sponsor: inv.TenantID}
	if account.Email == "" {
		account.Email = strings.TrimSpace(value(input.Email))
	}
	if err := tenants.CheckEmail("email", account.Email); err != nil {
		return err
	}
	if err := a.Throttle.Spend(c.ctx, c.data, throttle.Limit{Key: store.NewKey("join-from", c.network()), Burst: 50, Every: time.Minute}); err != nil {
		return err
	}
	if account.PasswordHash, err = a.hashAccountPassword(c, input.Password, account.Email, value(offer.Tenant), value(offer.TenantName)); err != nil {
		return err
	}
	if err := a.checkNewcomer(c, account.Email, input.Password); err != nil {
		return err
	}
	c.caller.actor = actorOf(account)
	if err := a.accept(c, inv, func(tx *store.Tenant) (*store.Account, error) { return account, createAccount(c, tx, account) }); err != nil {
		return err
	}
	return a.admit(c, account, offer.Tenant)
}

// AcceptInvitation accepts an invitation with the caller's account.
func (a *API) AcceptInvitation(e echo.Context) error {
	c := callOf(e)
	var input api.LinkToken
	if _, err := c.decode(&input); err != nil {
		return err
	}
	inv, offer, err := a.findInvitation(c, input.Token)
	if err != nil {
		return err
	}
	if inv.Email != "" && store.EmailKey(inv.Email) != store.EmailKey(c.caller.account.Email) {
		return problem(http.StatusForbidden, "", "this invitation is for another e-mail address; sign out to accept it")
	}
	if c.caller.operator() {
		c.ctx = store.AsOperator(c.ctx, c.caller.actor, value(offer.Tenant))
	}
	if err := a.accept(c, inv, func(tx *store.Tenant) (*store.Account, error) {
		return tx.Platform().Account(c.ctx, c.caller.account.ID)
	}); err != nil {
		return err
	}
	return c.JSON(http.StatusOK, offer)
}

// accept uses up an invitation, and gives what it offers to the account that who returns.
func (a *API) accept(c *call, inv *store.Invitation, who func(tx *store.Tenant) (*store.Account, error)) error {
	event := c.event("invitation.accept", inv.ID, map[string]string{"role": string(inv.Role)})
	return dead(a.DB.Tenant(inv.TenantID).Change(c.ctx, event, func(tx *store.Tenant) error {
		if err := tx.DeleteInvitation(c.ctx, inv.ID); err != nil {
			return err
		}
		account, err := who(tx)
		if err != nil {
			return err
		}
		account.EmailVerified = account.EmailVerified || inv.Mailed
		switch {
		case inv.TenantID != store.PlatformID:
			if err := c.checkRoomForMember(tx); err != nil {
				return err
			}
			if err = tx.AddMember(c.ctx, account.ID, inv.Role); errors.Is(err, store.ErrDuplicate) {
				return problem(http.StatusConflict, "", "this account is a member already")
			}
		case inv.Role == tenants.RoleOperator:
			// Every start before the first operator has printed a set-up link.
			account.Operator, err = true, tx.DeleteInvitationsTo(c.ctx, "")
		default:
			account.Founder = true
		}
		if err != nil {
			return err
		}
		return tx.Platform().UpdateAccount(c.ctx, account)
	}))
}
