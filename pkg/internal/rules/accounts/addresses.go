package accounts

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/throttle"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

var errAddressTaken error = &Refusal{Conflict, "email", "is another account's; choose a different one"}

// Addresses lets an account change its e-mail address.
type Addresses struct {
	deps      *Dependencies
	sessions  Sessions
	passwords Passwords
}

// addressTicket is what the link to a new address stands for. It reserves nothing.
type addressTicket struct {
	Account accountRef
	Email   string
}

func addressKey(token string) store.Key { return store.NewKey("account-address", token) }

// Change changes the caller's address, or mails the link that will. Then the pass has no token.
func (a Addresses) Change(ctx context.Context, who Caller, password, email string) (Pass, error) {
	email = strings.TrimSpace(email)
	if err := tenants.CheckEmail("email", email); err != nil {
		return Pass{}, err
	}
	// With mail, an account may name its own address in order to prove it.
	if email == who.Account.Email && (who.Account.EmailVerified || a.deps.Mailer == nil) {
		return Pass{}, invalid("email", "is this account's already")
	}
	if err := a.passwords.confirm(ctx, who, password); err != nil {
		return Pass{}, err
	}
	limit := throttle.Limit{Key: store.NewKey("address-change", who.Account.ID), Burst: 5, Every: 10 * time.Minute}
	if err := a.deps.Throttle.Spend(ctx, a.deps.DB.Platform(), limit); err != nil {
		return Pass{}, err
	}
	ticket := addressTicket{refTo(who.Account), email}
	if a.deps.Mailer != nil {
		return Pass{}, a.mailLink(ctx, ticket)
	}
	account, err := a.apply(ctx, who, ticket, false)
	if errors.Is(err, store.ErrNotFound) {
		return Pass{}, ErrSignedOut
	} else if err != nil {
		return Pass{}, err
	}
	return a.sessions.start(ctx, account)
}

// mailLink does the same for an address that has an account: only who can read its mail finds out.
func (a Addresses) mailLink(ctx context.Context, ticket addressTicket) error {
	platform, token, until := a.deps.DB.Platform(), secret.Token(prefixLink), a.deps.Now().Add(resetLifetime)
	if err := a.deps.Throttle.Spend(ctx, platform, mailLimit("address", ticket.Email)); err != nil {
		return err
	}
	if err := platform.PutEntry(ctx, store.NewEntry(addressKey(token), ticket, until)); err != nil {
		return err
	}
	link := a.deps.Site.Console().URL() + "/console/confirm-address?token=" + token
	return a.deps.mail(ctx, store.PlatformID, until, ticket.Email, "Confirm your new e-mail address", mailNewAddress, link)
}

// Confirm takes the password as well as the link, or a stranger's click would prove
// the stranger's address for this account. It starts no session: that takes signing in.
func (a Addresses) Confirm(ctx context.Context, who Caller, token, password string) error {
	entry, err := a.deps.DB.Platform().Entry(ctx, addressKey(token))
	if err != nil {
		return dead(err)
	}
	var ticket addressTicket
	if err := entry.Decode(&ticket); err != nil {
		return err
	}
	was, err := ticket.Account.load(ctx, a.deps.DB.Platform())
	if err != nil {
		return dead(err)
	}
	if opened, err := a.passwords.guess(ctx, who, was.Email, password, was); err != nil {
		return err
	} else if opened == nil {
		return invalid("password", "is not that of the account which asked for this link")
	}
	if shared, err := a.passwords.opensNamesake(ctx, who, ticket.Email, password, was.ID); err != nil {
		return err
	} else if shared {
		return errAddressTaken
	}
	ctx, who = actAs(ctx, who, was)
	if _, err := a.apply(ctx, who, ticket, true); err != nil {
		return dead(err)
	}
	a.notify(ctx, was, ticket.Email)
	return nil
}

// notify tells the former address, unless that was never proved and may be a stranger's.
// The change stands whether or not it can.
func (a Addresses) notify(ctx context.Context, was *store.Account, email string) {
	if !was.EmailVerified || a.deps.Mailer == nil || store.EmailKey(was.Email) == store.EmailKey(email) {
		return
	}
	// Hanging up does not keep the notice back.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 5*time.Second)
	defer cancel()
	err := a.deps.mail(ctx, store.PlatformID, a.deps.Now().Add(24*time.Hour), was.Email, "Your Grantkeep account has a new address", mailOldAddress, was.ID)
	if err != nil {
		a.deps.Logger.WarnContext(ctx, "could not tell an account's former address of the change", "account", was.ID, "cause", err)
	}
}

// apply changes the address. The new epoch ends the account's sessions and every link
// that was made for it, so also those that lie in the old mailbox.
func (a Addresses) apply(ctx context.Context, who Caller, ticket addressTicket, proved bool) (account *store.Account, err error) {
	id := ticket.Account.ID
	err = a.deps.DB.Platform().Change(ctx, who.Event("account.change_email", id, nil), func(tx *store.Tenant) (err error) {
		if account, err = ticket.Account.load(ctx, tx); err != nil {
			return err
		}
		// An open invitation would outlive the loss of the right, which looks for the new address.
		if account.Operator || account.Founder {
			if err := tx.DeleteInvitationsTo(ctx, account.Email); err != nil {
				return err
			}
		}
		if err := tellTenants(ctx, tx, who, account, ticket.Email); err != nil {
			return err
		}
		account.Epoch++
		return tx.ChangeAddress(ctx, account, ticket.Email, proved)
	})
	if errors.Is(err, store.ErrDuplicate) {
		err = errAddressTaken
	}
	return account, err
}

// tellTenants logs the change in each of the account's tenants, whose logs name it by its
// address, and keeps each to one member with an address.
func tellTenants(ctx context.Context, tx *store.Tenant, who Caller, account *store.Account, email string) error {
	memberships, err := tx.Memberships(ctx, account.ID)
	if err != nil {
		return err
	}
	for _, m := range memberships {
		event := who.Event("member.change_email", account.ID, nil)
		event.Compare(store.State{"email": account.Email}, store.State{"email": email})
		err := tx.Beside(m.TenantID).Change(ctx, event, func(tx *store.Tenant) error {
			other, err := tx.MemberByEmail(ctx, email)
			if err == nil && other.ID != account.ID {
				return &Refusal{Conflict, "email", "is that of another member of the tenant " + m.Slug}
			}
			return store.Absent(err)
		})
		if store.Absent(err) != nil {
			return err
		}
	}
	return nil
}
