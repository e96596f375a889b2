// Package accounts holds the rules for console accounts: how one is made, signs
// in, gains and loses rights, and is recovered. Each capability has a type and a
// file of its own. Whether a caller's role allows a call is decided before it.
//
// It imports factor, keyring, throttle, guessable, the store and plumbing.
package accounts

import (
	"log/slog"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/mail"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/pluginhost"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/factor"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/keyring"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/throttle"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// Dependencies are what the rules work with.
type Dependencies struct {
	DB       *store.DB
	Site     tenants.Site
	Keyring  *keyring.Keyring
	Hasher   *secret.Hasher
	Factors  *factor.Service
	Plugins  *pluginhost.Host
	Throttle *throttle.Throttle
	// Mailer is nil without SMTP.
	Mailer *mail.Sender
	Signup SignupPolicy
	// OperatorFactor requires a second factor of operators.
	OperatorFactor bool
	Logger         *slog.Logger
	Now            func() time.Time
}

// Rules are the capabilities, wired to each other.
type Rules struct {
	Sessions    Sessions
	Passwords   Passwords
	Logins      Logins
	Factors     Factors
	Resets      Resets
	Founding    Founding
	Signups     Signups
	Invitations Invitations
	Demands     Demands
	Addresses   Addresses
	Closing     Closing
}

// New returns the rules.
func New(deps Dependencies) *Rules {
	d, r := &deps, &Rules{}
	journal := newJournal(d)
	r.Sessions = Sessions{d, journal}
	r.Passwords = Passwords{d, r.Sessions}
	r.Demands = Demands{d}
	r.Factors = Factors{d, r.Sessions, r.Passwords, r.Demands}
	r.Addresses = Addresses{d, r.Sessions, r.Passwords}
	r.Closing = Closing{d, r.Passwords}
	r.Logins = Logins{d, r.Sessions, r.Passwords, r.Factors, journal}
	r.Resets = Resets{d, r.Passwords}
	r.Founding = Founding{d}
	r.Signups = Signups{d, r.Passwords, r.Logins, r.Founding}
	r.Invitations = Invitations{d, r.Passwords, r.Logins}
	return r
}
