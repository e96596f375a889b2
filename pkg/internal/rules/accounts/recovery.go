package accounts

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// These serve whoever holds the database, and so are not operations of the API.

// SetupLink returns a link that makes one account an operator, within a day.
func SetupLink(ctx context.Context, db *store.DB, site tenants.Site, now time.Time) (string, error) {
	token := secret.Token(prefixLink)
	event := &store.AuditEvent{Actor: store.SystemActor, Action: "account.setup_link", TargetName: "set-up link"}
	return joinLink(site, token), db.Platform().Change(ctx, event, func(tx *store.Tenant) error {
		return tx.CreateInvitation(ctx, &store.Invitation{Role: tenants.RoleOperator, ExpiresAt: now.Add(24 * time.Hour)}, token)
	})
}

// namedAccount finds an account by its id, or by an address that it alone has.
func namedAccount(ctx context.Context, platform *store.Tenant, name string) (*store.Account, error) {
	if account, err := platform.Account(ctx, name); !errors.Is(err, store.ErrNotFound) {
		return account, err
	}
	accounts, err := platform.AccountsByEmail(ctx, name, "")
	switch {
	case err != nil:
		return nil, err
	case len(accounts) == 0:
		return nil, fmt.Errorf("no account has the address or id %q", name)
	case len(accounts) == 1:
		return accounts[0], nil
	}
	var choices strings.Builder
	for _, a := range accounts {
		fmt.Fprintf(&choices, "\n  %s  created %s, operator: %t, verified: %t", a.ID, a.CreatedAt.Format(time.DateOnly), a.Operator, a.EmailVerified)
	}
	return nil, fmt.Errorf("several accounts have the address %q; name one by its id:%s", name, choices.String())
}

// ResetLink returns a link that sets an account's password, within an hour.
// With withoutFactors, it first removes the account's second factors.
func ResetLink(ctx context.Context, db *store.DB, site tenants.Site, name string, withoutFactors bool, now time.Time) (link string, err error) {
	account, err := namedAccount(ctx, db.Platform(), name)
	if err != nil {
		return "", err
	}
	if withoutFactors {
		event := &store.AuditEvent{Actor: store.SystemActor, Action: "account.reset_factors", Target: account.ID}
		if err := db.Platform().Change(ctx, event, func(tx *store.Tenant) (err error) {
			if account, err = tx.Account(ctx, event.Target); err != nil {
				return err
			}
			return clearFactors(ctx, tx, account)
		}); err != nil {
			return "", err
		}
	}
	event := &store.AuditEvent{Actor: store.SystemActor, Action: "account.reset_link", Target: account.ID}
	err = db.Platform().Change(ctx, event, func(tx *store.Tenant) error {
		issued, err := resetTicket{Account: refTo(account)}.issue(ctx, tx, site, now.Add(resetLifetime))
		link = issued.URL
		return err
	})
	return link, err
}
