package store

import (
	"context"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/tenants"
)

// AccountIDPrefix begins the id of every console account.
const AccountIDPrefix = "acc_"

// Account is a person who uses the console. Accounts belong to the platform.
type Account struct {
	ID            string `json:"id"`
	Email         string `json:"email"`
	EmailVerified bool   `json:"email_verified"`
	Operator      bool   `json:"operator"`
	// Founder may create tenants while sign-up is by invitation.
	Founder bool `json:"founder"`
	// Renamed is set if it has chosen another address, for which no operator has vouched.
	Renamed bool `json:"-"`
	// Sponsor is the tenant whose invitation created the account, if one did.
	Sponsor      tenants.ID `json:"-"`
	PasswordHash string     `json:"-"`
	// Epoch changes with the password and the second factors. Sessions and reset links of another are dead.
	Epoch     int64     `json:"-"`
	CreatedAt time.Time `json:"created_at"`
	// Version changes with every update.
	Version int64 `json:"-"`
	// Namesake, which is not stored, is the id of the best claim to the address
	// when a sign-up was checked. Of sign-ups that race for an address, one wins.
	Namesake string `json:"-"`
}

type accountRow struct {
	ID, Email, Sponsor, PasswordHash              string
	EmailVerified, IsOperator, IsFounder, Renamed bool
	Epoch, Version, CreatedAt                     int64
}

func (r accountRow) decode() (*Account, error) {
	return &Account{
		ID: r.ID, Email: r.Email, EmailVerified: r.EmailVerified, Operator: r.IsOperator, Founder: r.IsFounder, Renamed: r.Renamed,
		Sponsor: tenants.ID(r.Sponsor), PasswordHash: r.PasswordHash, Epoch: r.Epoch, Version: r.Version, CreatedAt: fromMillis(r.CreatedAt),
	}, nil
}

// Platform returns the handle for the operator's rows, in the same transaction.
func (t *Tenant) Platform() *Tenant { return t.Beside(PlatformID) }

// Beside returns another tenant's handle in the same transaction, for what an account does
// in all of its tenants. Nothing that nodes cache may be changed through it.
func (t *Tenant) Beside(id tenants.ID) *Tenant { return &Tenant{db: t.db, id: id, tx: t.tx} }

// Account finds an account by id. In a transaction, it locks it too.
func (t *Tenant) Account(ctx context.Context, id string) (*Account, error) {
	return first[accountRow](t.locking(t.read(ctx, "accounts").Where("id = ?", id)))
}

// Accounts lists accounts, oldest first.
func (t *Tenant) Accounts(ctx context.Context, query Query) (Page[Account], error) {
	return page[accountRow](t.read(ctx, "accounts"), query, order[Account]{column: "id", key: func(a *Account) string { return a.ID }})
}

// CountOperators returns how many accounts have operator rights.
func (t *Tenant) CountOperators(ctx context.Context) (int, error) {
	return count(t.read(ctx, "accounts").Where("is_operator = ?", true))
}

// HoldOtherOperator reports whether there is an operator besides this one. If so, it
// writes that one's row, so that of two who leave at once, on any nodes, one stays.
func (t *Tenant) HoldOtherOperator(ctx context.Context, id string) (bool, error) {
	other, err := first[accountRow](t.locking(t.read(ctx, "accounts").Where("is_operator = ? AND id <> ?", true, id)))
	if err != nil {
		return false, Absent(err)
	}
	return true, t.UpdateAccount(ctx, other)
}

func accountColumns(a *Account) columns {
	return columns{
		"email_verified": a.EmailVerified, "is_operator": a.Operator, "is_founder": a.Founder,
		"password_hash": a.PasswordHash, "epoch": a.Epoch, "version": a.Version,
	}
}

// CreateAccount gives the account an id. It returns ErrDuplicate if the
// address is not to be had.
func (t *Tenant) CreateAccount(ctx context.Context, a *Account) error {
	a.ID, a.Epoch, a.Version, a.CreatedAt = AccountIDPrefix+secret.ID(), 1, 1, fromMillis(t.nowMillis())
	key, err := t.claimAddress(ctx, a)
	if err != nil {
		return err
	}
	row := accountColumns(a)
	row["id"], row["email"], row["email_key"], row["search"] = a.ID, a.Email, key, searchText(a.ID, a.Email)
	row["sponsor"], row["created_at"] = string(a.Sponsor), a.CreatedAt.UnixMilli()
	return t.insert(ctx, "accounts", row)
}

// UpdateAccount stores an account that was read in this transaction.
func (t *Tenant) UpdateAccount(ctx context.Context, a *Account) error {
	restoreOnRetry(t, &a.Version)
	a.Version++
	return t.updateAny(ctx, "accounts", accountColumns(a), "id = ?", a.ID)
}

// DeleteAccount deletes an account with its second factors.
func (t *Tenant) DeleteAccount(ctx context.Context, id string) error {
	if err := t.remove(ctx, "accounts", "id = ?", id); err != nil {
		return err
	}
	return t.DeleteFactors(ctx, id)
}
