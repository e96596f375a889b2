package server

import (
	"context"
	"errors"
	"fmt"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/accounts"
	"github.com/grantkeep/grantkeep/tenants"
)

// SignupQuota bounds the tenants that accounts create for themselves. Zero is
// the default, and a negative number is no bound.
type SignupQuota struct {
	// Tenants is how many one account may create. Default 5.
	Tenants int
	// Clients and Users are for each tenant. Default 100 and 10,000.
	Clients, Users int
	// RequestsPerSecond is for each tenant, on each node. Default 100.
	RequestsPerSecond int
}

func (s *Server) signupPolicy() (accounts.SignupPolicy, error) {
	bound := func(value, standard int) int {
		if value == 0 {
			return standard
		}
		return min(max(value, 0), 1_000_000_000)
	}
	q := s.cfg.SignupQuota
	policy := accounts.SignupPolicy{
		Mode: s.cfg.Signup, ReservedSlugs: s.cfg.ReservedSlugs, TenantsPerAccount: bound(q.Tenants, 5),
		Quota: tenants.Quota{Clients: bound(q.Clients, 100), Users: bound(q.Users, 10_000), RequestsPerSecond: bound(q.RequestsPerSecond, 100)},
	}
	switch policy.Mode {
	case accounts.SignupOpen, accounts.SignupInvite, accounts.SignupClosed:
	case "":
		if policy.Mode = accounts.SignupInvite; s.site.Loopback() && s.site.Console().Loopback() {
			policy.Mode = accounts.SignupOpen
		}
	default:
		return policy, fmt.Errorf("the sign-up mode must be open, invite or closed, not %q", policy.Mode)
	}
	for _, slug := range policy.ReservedSlugs {
		if err := tenants.CheckSlug(slug); err != nil {
			return policy, fmt.Errorf("cannot reserve %q: %w", slug, err)
		}
	}
	return policy, nil
}

// offerSetup prints a set-up link at each start until there is an operator.
func (s *Server) offerSetup(ctx context.Context) error {
	if operators, err := s.db.Platform().CountOperators(ctx); err != nil || operators > 0 {
		return err
	}
	link, err := accounts.SetupLink(ctx, s.db, s.site, s.cfg.Now())
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(s.cfg.Console, "\nThe console is at %s/console\n\nIt has no operator yet. To become the first, open this link within a day:\n\n  %s\n\n", s.AdminURL(), link)
	return err
}

// Recover returns a one-time link into the console, for whoever can open the
// database. With an address or an account's id, the link sets its password;
// without, it makes an operator. With clearFactors, that account's second factors are
// removed at once. The server may be running.
func Recover(ctx context.Context, cfg Config, email string, clearFactors bool) (link string, err error) {
	s := &Server{cfg: cfg.withDefaults()}
	defer func() { err = errors.Join(err, s.Close()) }()
	if s.site, err = s.cfg.plannedSite(); err != nil {
		return "", err
	}
	if err := s.cfg.checkDatabaseExists(); err != nil {
		return "", err
	}
	if err := s.openDatabase(ctx); err != nil {
		return "", err
	}
	if email == "" {
		return accounts.SetupLink(ctx, s.db, s.site, s.cfg.Now())
	}
	return accounts.ResetLink(ctx, s.db, s.site, email, clearFactors, s.cfg.Now())
}
