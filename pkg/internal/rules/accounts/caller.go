package accounts

import (
	"context"
	"errors"
	"net/netip"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/throttle"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// Caller is whoever asks, and from where.
type Caller struct {
	// Actor is its name in the audit log.
	Actor  string
	Source netip.Addr
	// Role is held in the tenant Home, or for RoleOperator everywhere.
	Role tenants.Role
	Home tenants.ID
	// Account and Session are set for a session token, and KeyID for an API key.
	Account *store.Account
	Session *store.Entry
	KeyID   string
	// KeyMaker is the id of the account that the key goes back to, if there is one.
	KeyMaker string
	// KeyExpiry is zero unless the caller is a key that expires.
	KeyExpiry time.Time
}

// Precondition refuses a change unless the caller has seen this version.
type Precondition func(version int64) error

// actAs names, in the audit log, a caller who came without a session.
func actAs(ctx context.Context, c Caller, account *store.Account) (context.Context, Caller) {
	c.Actor = account.Actor()
	return store.AsAccount(ctx, account), c
}

func (c Caller) operator() bool { return c.Role == tenants.RoleOperator && c.Home == store.PlatformID }

func (c Caller) network() string { return throttle.Source(c.Source) }

// Event describes an act of the caller's for the audit log.
func (c Caller) Event(action, target string, detail map[string]string) *store.AuditEvent {
	e := &store.AuditEvent{Actor: c.Actor, Action: action, Target: target, Detail: detail}
	if c.Source.IsValid() {
		e.Address = c.Source.String()
	}
	return e
}

// Maker returns where a new credential's authority comes from. It checks the
// caller again under a lock, so that one who is being removed leaves nothing behind.
func (c Caller) Maker(ctx context.Context, tx *store.Tenant) (maker store.Maker, err error) {
	holds := true
	if c.operator() {
		tx = tx.Platform()
	}
	switch {
	case c.KeyID != "":
		var key *store.APIKey
		key, err = tx.APIKey(ctx, c.KeyID, false)
		maker = store.Maker{Account: value(key).Maker.Account, Key: c.KeyID}
	case c.Account == nil:
	case c.operator():
		var account *store.Account
		account, err = tx.Account(ctx, c.Account.ID)
		maker.Account, holds = c.Account.ID, value(account).Operator
	default:
		var member *store.Member
		member, err = tx.Member(ctx, c.Account.ID)
		maker.Account, holds = c.Account.ID, value(member).Role.Covers(c.Role)
	}
	if errors.Is(err, store.ErrNotFound) || (err == nil && !holds) {
		return maker, refuse(Forbidden, "the caller's rights have just been taken away")
	}
	return maker, err
}

// Bound returns when something that the caller makes expires: as asked, or with the caller's key.
func (c Caller) Bound(expiry time.Time) time.Time {
	if !c.KeyExpiry.IsZero() && c.KeyExpiry.Before(expiry) {
		return c.KeyExpiry
	}
	return expiry.UTC()
}

func value[T any](p *T) (v T) {
	if p != nil {
		v = *p
	}
	return v
}
