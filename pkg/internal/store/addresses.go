package store

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/grantkeep/grantkeep/tenants"
)

// Accounts share an address for as long as nobody has proved it. The one with
// the best claim has it as its email_key, whose unique index settles races. The
// key of each other goes on with a line feed and its id.

// maxNamesakes bounds the password hashes that one sign-in costs.
const maxNamesakes = 4

// The claims to an address, from weakest to strongest.
const (
	invitedByTenant = iota
	signedUp
	settled
)

func (a *Account) claim() int {
	switch {
	case a.EmailVerified || a.Operator || (!a.Renamed && (a.Founder || a.Sponsor == PlatformID)):
		return settled
	case a.Sponsor == "" || a.Sponsor == PlatformID:
		return signedUp
	}
	return invitedByTenant
}

// OwnsAddress reports whether mail has proved the address or the operator
// vouches for the account, so that no further account can have it.
func (a *Account) OwnsAddress() bool { return a.claim() == settled }

// EmailKey is the form in which accounts' addresses are compared. It folds
// ASCII only: full folding would make one of addresses that reach two people.
func EmailKey(email string) string {
	return strings.Map(func(r rune) rune {
		if 'A' <= r && r <= 'Z' {
			return r + 'a' - 'A'
		}
		return r
	}, email)
}

func sharedKey(a *Account) string { return EmailKey(a.Email) + "\n" + a.ID }

func withEmail(q *gorm.DB, email string) *gorm.DB {
	return q.Where("email_key >= ? AND email_key < ?", EmailKey(email), EmailKey(email)+"\v")
}

// AccountsByEmail returns the first few accounts that have an address: the member
// of a tenant, which may be none, then the best claim, then members of any tenant,
// then the oldest. A tenant has one member with an address, so however many
// accounts there are, each that can reach anything is found with its tenant.
func (t *Tenant) AccountsByEmail(ctx context.Context, email string, tenant tenants.ID) ([]*Account, error) {
	order := gorm.Expr("id IN (SELECT account_id FROM members WHERE members.tenant_id = ?) DESC, "+
		"is_operator DESC, email_verified DESC, (is_founder AND NOT renamed) DESC, (sponsor = ? AND NOT renamed) DESC, email_key = ? DESC, "+
		"EXISTS (SELECT 1 FROM members WHERE account_id = accounts.id) DESC, id", string(tenant), string(PlatformID), EmailKey(email))
	return all[accountRow](withEmail(t.read(ctx, "accounts"), email).Order(clause.OrderBy{Expression: order}).Limit(maxNamesakes))
}

// AccountByEmail finds the account with the best claim to an address.
func (t *Tenant) AccountByEmail(ctx context.Context, email string) (*Account, error) {
	accounts, err := t.AccountsByEmail(ctx, email, "")
	if len(accounts) == 0 {
		return nil, cmp.Or(err, ErrNotFound)
	}
	return accounts[0], nil
}

// ChangeAddress is UpdateAccount with another address, or returns ErrDuplicate. One that
// mail has not proved must be nobody else's: an old account would push newer ones out
// of the few that a sign-in tries.
func (t *Tenant) ChangeAddress(ctx context.Context, a *Account, email string, proved bool) error {
	row := columns{"email": email, "search": searchText(a.ID, email)}
	if moved := EmailKey(email) != EmailKey(a.Email); moved || proved {
		a.Email, a.EmailVerified, a.Renamed = email, proved, a.Renamed || moved
		row["email_key"], row["renamed"] = EmailKey(email), a.Renamed
		if others, err := t.namesakes(ctx, a); err != nil {
			return err
		} else if len(others) > 0 && !proved {
			return ErrDuplicate
		}
		if _, err := t.claimAddress(ctx, a); err != nil {
			return err
		}
	}
	a.Email = email
	if err := t.updateAny(ctx, "accounts", row, "id = ?", a.ID); err != nil {
		return err
	}
	return t.UpdateAccount(ctx, a)
}

// namesakes returns the first few other accounts that have an account's address.
func (t *Tenant) namesakes(ctx context.Context, a *Account) ([]*Account, error) {
	accounts, err := t.AccountsByEmail(ctx, a.Email, "")
	return slices.DeleteFunc(accounts, func(other *Account) bool { return other.ID == a.ID }), err
}

// claimAddress returns the email_key for an account's new address, or ErrDuplicate.
func (t *Tenant) claimAddress(ctx context.Context, a *Account) (string, error) {
	others, err := t.namesakes(ctx, a)
	if err != nil {
		return "", err
	}
	if len(others) == 0 {
		return EmailKey(a.Email), nil
	}
	best, rivals := others[0], others[0].claim() == signedUp && a.claim() == signedUp
	if best.OwnsAddress() || (rivals && best.ID != a.Namesake) {
		return "", ErrDuplicate
	}
	if rivals || a.claim() == invitedByTenant {
		return sharedKey(a), nil
	}
	// By its id, so that one who has just taken the address keeps it.
	return EmailKey(a.Email), t.updateAny(ctx, "accounts", columns{"email_key": sharedKey(best)}, "id = ?", best.ID)
}
