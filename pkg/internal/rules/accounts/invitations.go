package accounts

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/throttle"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

const (
	invitationLifetime = 7 * 24 * time.Hour
	maxInvitations     = 1000
)

// Invitations give roles. An address alone never gains one, since it may be
// unverified: an invitation is accepted by whoever has both its link and the account.
type Invitations struct {
	deps      *Dependencies
	passwords Passwords
	logins    Logins
}

func joinLink(site tenants.Site, token string) string {
	return site.Console().URL() + "/console/join?token=" + token
}

// describe checks the role, and completes "You are invited to".
func (i Invitations) describe(t *tenants.Tenant, role tenants.Role) (string, error) {
	switch {
	case t != nil:
		return fmt.Sprintf("the tenant %q as %s", t.Slug, role), tenants.CheckTenantRole(role)
	case role == tenants.RoleOperator:
		return "operate a Grantkeep server", nil
	case role != tenants.RoleOwner:
		return "", invalid("role", "must be one of owner, operator")
	case i.deps.Signup.Mode == SignupClosed:
		return "", invalid("role", "cannot be owner while sign-up is closed; create the tenant, and invite its owner there")
	}
	return "create a tenant", nil
}

// Send invites somebody to a tenant or, with none, to create tenants or to be an
// operator. The link is empty if it was mailed: then it proves the address, so
// the inviter must not see it.
func (i Invitations) Send(ctx context.Context, who Caller, t *tenants.Tenant, email string, role tenants.Role) (_ *store.Invitation, link string, _ error) {
	inv := &store.Invitation{Email: strings.TrimSpace(email), Role: role, Mailed: i.deps.Mailer != nil}
	if err := tenants.CheckEmail("email", inv.Email); err != nil {
		return nil, "", err
	}
	offer, err := i.describe(t, role)
	if err != nil {
		return nil, "", err
	}
	data, token := i.deps.DB.Tenant(cmp.Or(value(t).ID, store.PlatformID)), secret.Token(prefixLink)
	if !who.operator() {
		if err := i.deps.Throttle.Spend(ctx, data, throttle.Limit{Key: store.NewKey("invite"), Burst: 30, Every: 10 * time.Minute}); err != nil {
			return nil, "", err
		}
	}
	event := who.Event("invitation.create", inv.Email, map[string]string{"role": string(role)})
	err = data.Change(ctx, event, func(tx *store.Tenant) (err error) {
		if inv.Maker, err = who.Maker(ctx, tx); err != nil {
			return err
		}
		if err := tx.DeleteInvitationsTo(ctx, inv.Email); err != nil {
			return err
		}
		if err := checkInvitable(ctx, tx, inv.Email); err != nil {
			return err
		}
		inv.ExpiresAt = who.Bound(i.deps.Now().Add(invitationLifetime))
		event.Compare(nil, store.StateOf(inv))
		return tx.CreateInvitation(ctx, inv, token)
	})
	if err != nil {
		return nil, "", err
	}
	if link = joinLink(i.deps.Site, token); !inv.Mailed {
		return inv, link, nil
	}
	err = i.deps.mail(ctx, data.ID(), inv.ExpiresAt, inv.Email, "An invitation to Grantkeep", mailInvitation, link, offer, inv.ExpiresAt.Format("2 January 2006, 15:04 UTC"))
	return inv, "", err
}

func checkInvitable(ctx context.Context, tx *store.Tenant, email string) error {
	if tx.ID() == store.PlatformID {
		return nil
	}
	if _, err := tx.MemberByEmail(ctx, email); err == nil {
		return &Refusal{Conflict, "email", "is a member's already; change that member's role"}
	} else if store.Absent(err) != nil {
		return err
	}
	if err := checkRoom(ctx, "members", maxMembers, tx.CountMembers); err != nil {
		return err
	}
	return checkRoom(ctx, "open invitations", maxInvitations, tx.CountInvitations)
}

// Offer is an invitation that can be accepted.
type Offer struct {
	*store.Invitation
	// Tenant is nil if the invitation is the operator's.
	Tenant *tenants.Tenant
}

// recovers reports whether the role is one that can copy reset links.
func (o Offer) recovers() bool {
	return o.Role == tenants.RoleOperator || (o.Role == tenants.RoleOwner && o.TenantID != store.PlatformID)
}

// Find says what an invitation offers.
func (i Invitations) Find(ctx context.Context, token string) (offer Offer, err error) {
	if offer.Invitation, err = i.deps.DB.InvitationByToken(ctx, token); err != nil || offer.TenantID == store.PlatformID {
		return offer, dead(err)
	}
	switch offer.Tenant, err = i.deps.DB.Tenant(offer.TenantID).Get(ctx); {
	case err != nil:
	case offer.Tenant.Status == tenants.StatusDeleted:
		err = store.ErrNotFound
	case offer.Tenant.Status != tenants.StatusActive:
		err = ErrSuspended
	}
	return offer, dead(err)
}

// Join accepts an invitation with a new account. The address counts only if the
// invitation names none.
func (i Invitations) Join(ctx context.Context, who Caller, token, email, password string) (Pass, error) {
	offer, err := i.Find(ctx, token)
	if err != nil {
		return Pass{}, err
	}
	account := &store.Account{Email: cmp.Or(offer.Email, strings.TrimSpace(email)), EmailVerified: offer.Mailed, Sponsor: offer.TenantID}
	if err := tenants.CheckEmail("email", account.Email); err != nil {
		return Pass{}, err
	}
	fromNetwork := throttle.Limit{Key: store.NewKey("join-from", who.network()), Burst: 50, Every: time.Minute}
	if err := i.deps.Throttle.Spend(ctx, i.deps.DB.Platform(), fromNetwork); err != nil {
		return Pass{}, err
	}
	t := value(offer.Tenant)
	if account.PasswordHash, err = i.passwords.hash(ctx, password, account.Email, t.Slug, t.Name); err != nil {
		return Pass{}, err
	}
	if err := i.passwords.checkNewcomer(ctx, who, account.Email, password); err != nil {
		return Pass{}, err
	}
	ctx, who = actAs(ctx, who, account)
	err = i.use(ctx, who, offer, func(tx *store.Tenant) (*store.Account, error) { return account, createAccount(ctx, who, tx, account) })
	if err != nil {
		return Pass{}, err
	}
	return i.logins.admit(ctx, who, account, t.Slug)
}

// Accept accepts an invitation with the caller's account.
func (i Invitations) Accept(ctx context.Context, who Caller, token string) (Offer, error) {
	offer, err := i.Find(ctx, token)
	if err != nil {
		return offer, err
	}
	if offer.Email != "" && store.EmailKey(offer.Email) != store.EmailKey(who.Account.Email) {
		return offer, refuse(Forbidden, "this invitation is for another e-mail address; sign out to accept it")
	}
	if who.operator() {
		ctx = store.AsOperator(ctx, who.Actor, value(offer.Tenant).Slug)
	}
	return offer, i.use(ctx, who, offer, func(tx *store.Tenant) (*store.Account, error) { return tx.Platform().Account(ctx, who.Account.ID) })
}

// use uses up an invitation, and gives what it offers to the account that taker returns.
func (i Invitations) use(ctx context.Context, who Caller, offer Offer, taker func(tx *store.Tenant) (*store.Account, error)) error {
	event := who.Event("invitation.accept", offer.ID, map[string]string{"role": string(offer.Role)})
	return dead(i.deps.DB.Tenant(offer.TenantID).Change(ctx, event, func(tx *store.Tenant) error {
		if err := tx.DeleteInvitation(ctx, offer.ID); err != nil {
			return err
		}
		account, err := taker(tx)
		if err != nil {
			return err
		}
		account.EmailVerified = account.EmailVerified || offer.Mailed
		switch {
		case offer.TenantID != store.PlatformID:
			err = addMember(ctx, tx, account, offer.Role)
		case offer.Role == tenants.RoleOperator:
			// Every start before the first operator has printed a set-up link.
			account.Operator, err = true, tx.DeleteInvitationsTo(ctx, "")
		default:
			account.Founder = true
		}
		if err == nil && offer.recovers() {
			err = tx.AddPatron(ctx, account.ID, offer.Maker.Account)
		}
		if err != nil {
			return err
		}
		return tx.Platform().UpdateAccount(ctx, account)
	}))
}
