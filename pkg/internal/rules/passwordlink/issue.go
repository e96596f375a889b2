// Package passwordlink holds the rules for the links that an admin makes so that
// a user can choose a password: invitations and reset links.
//
// It imports accounts, throttle, usermail, the store and plumbing.
package passwordlink

import (
	"context"
	"slices"
	"strconv"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/mail"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/accounts"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/throttle"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// Path is that of the page to which a link leads, under the issuer.
const Path = "/password"

// The kinds of link.
const (
	// Invitation is for a user who has no password yet.
	Invitation = "invitation"
	Reset      = "reset"
)

func kindFor(user *tenants.User) (kind string, lifetime time.Duration) {
	if user.PasswordHash == "" {
		return Invitation, 7 * 24 * time.Hour
	}
	return Reset, time.Hour
}

// Issuer makes links.
type Issuer struct {
	Site     tenants.Site
	Throttle *throttle.Throttle
	// Mailer is nil without SMTP.
	Mailer *mail.Sender
	Now    func() time.Time
}

// Issued is a new link.
type Issued struct {
	Kind string
	// URL is empty if it was mailed: then it proves the address, so its maker must not see it.
	URL       string
	ExpiresAt time.Time
}

func conflict(field, problem string) error {
	return &accounts.Refusal{Reason: accounts.Conflict, Field: field, Problem: problem}
}

// recipient reads a tenant and one of its users, and refuses if there can be no link for them.
func recipient(ctx context.Context, data *store.Tenant, userID string) (*tenants.Tenant, *tenants.User, error) {
	t, err := data.Get(ctx)
	if err != nil {
		return nil, nil, err
	}
	user, err := data.User(ctx, userID)
	switch {
	case err != nil:
	case user.Authenticator != tenants.LocalAuthenticator:
		err = conflict("", "this user signs in through "+user.Authenticator+", and has no password here")
	case user.Disabled:
		err = conflict("", "this user is disabled; enable the user first")
	case t.Status != tenants.StatusActive:
		err = conflict("", "this tenant is suspended; make it active first")
	case !slices.Contains(t.Authenticators, tenants.LocalAuthenticator):
		err = conflict("", "this tenant takes no passwords of its own; add local to its authenticators first")
	}
	return t, user, err
}

// Issue makes a link in place of the user's last one, and mails or returns it.
func (i Issuer) Issue(ctx context.Context, who accounts.Caller, data *store.Tenant, userID string, mailed bool) (link Issued, _ error) {
	t, user, err := recipient(ctx, data, userID)
	if err == nil && mailed {
		err = i.spendMail(ctx, data, user)
	}
	if err != nil {
		return Issued{}, err
	}
	kind, lifetime := kindFor(user)
	link = Issued{Kind: kind, ExpiresAt: who.Bound(i.Now().Add(lifetime))}
	token := user.ID + separator + secret.Token("")
	event := who.Event("user.password_link", user.ID, map[string]string{"kind": kind, "mailed": strconv.FormatBool(mailed)})
	err = data.Change(ctx, event, func(tx *store.Tenant) error {
		maker, err := who.Maker(ctx, tx)
		if err != nil {
			return err
		}
		// If the user has changed since it was read, the link is dead from the start.
		r := record{TokenHash: secret.Hash(token), Mailed: mailed, Epochs: epochsOf(t, user)}
		if r.Warrant, err = tx.NewWarrant(ctx, maker, who.Home, link.ExpiresAt); err != nil {
			return err
		}
		return tx.PutEntry(ctx, store.NewEntry(keyFor(user.ID), r, link.ExpiresAt))
	})
	if err != nil {
		return Issued{}, err
	}
	if link.URL = i.Site.Issuer(t) + Path + "?token=" + token; mailed {
		err = i.Mailer.Send(ctx, message(t, user, link))
		link.URL = ""
	}
	return link, err
}
