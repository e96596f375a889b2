// Package owner authenticates resource owners, for the sign-in page and the
// password grant alike: it runs a tenant's authenticators in order, throttles
// guesses, and links each identity to a user. It imports directory and below.
package owner

import (
	"context"
	"errors"
	"net/netip"
	"slices"
	"strings"
	"time"
	"unicode"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/extension"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/trail"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/throttle"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// ErrRefused is the one answer to a wrong password, an unknown user and a
// disabled one.
var ErrRefused = errors.New("the sign-in was refused")

// Service authenticates resource owners.
type Service struct {
	Directory  *directory.Directory
	Extensions extension.Registry
	Hasher     *secret.Hasher
	Throttle   *throttle.Throttle
	Now        func() time.Time
}

// Owner is a user who has just proved who they are.
type Owner struct {
	User  *tenants.User
	Login store.Login
	// Claims are what the authenticator adds to access tokens.
	Claims map[string]any
}

// Method is one of a tenant's authenticators.
type Method struct {
	Name string
	extension.Authenticator
}

// Methods returns the tenant's authenticators in the tenant's order.
func (s *Service) Methods(t *directory.Tenant) []Method {
	names := slices.Clone(t.Authenticators)
	for _, name := range s.Extensions.Authenticators(t.Extension) {
		if !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	var methods []Method
	for _, name := range names {
		if m, ok := s.Method(t, name); ok {
			methods = append(methods, m)
		}
	}
	return methods
}

// Method finds an authenticator that the tenant has turned on.
func (s *Service) Method(t *directory.Tenant, name string) (Method, bool) {
	if name == tenants.LocalAuthenticator {
		return Method{name, &local{data: t.Data, hasher: s.Hasher}}, slices.Contains(t.Authenticators, name)
	}
	a, ok := s.Extensions.Authenticator(t.Extension, name)
	return Method{name, a}, ok
}

// Offered reports whether the way in which a user signed in is still turned on.
// It does no I/O.
func (s *Service) Offered(t *directory.Tenant, login store.Login) bool {
	m, on := s.Method(t, login.Authenticator)
	switch {
	case !on:
		return false
	case login.Choice != "":
		return slices.ContainsFunc(m.Describe().Choices, func(c extension.Choice) bool { return c.ID == login.Choice })
	}
	passkeyAlone := login.Authenticator == tenants.LocalAuthenticator && !slices.Contains(login.AMR, "pwd")
	return !passkeyAlone || Offers(t, store.FactorPasskey)
}

// Outcome is where a step has left a sign-in: with an Owner, or else at a Step
// of the named Method that needs more from the person.
type Outcome struct {
	Owner  *Owner
	Method string
	Step   extension.Step
}

// Password tries a username and password, the fields of req, on each of the
// tenant's password authenticators until one does not deny them.
func (s *Service) Password(ctx context.Context, t *directory.Tenant, from netip.Addr, req extension.StepRequest) (Outcome, error) {
	var out Outcome
	var fault error
	methods := s.Methods(t)
	name, err := localName(ctx, t.Data, req.Fields["username"])
	if err != nil {
		return Outcome{}, err
	}
	right, err := s.Throttle.Guess(ctx, t.Data, passwordLimits(name, from), func() (bool, error) {
		denied := false
		for _, m := range methods {
			if !m.Describe().Password {
				continue
			}
			asked := req
			if m.Name == tenants.LocalAuthenticator {
				asked.Fields = map[string]string{"username": name, "password": req.Fields["password"]}
			}
			var err error
			switch out, err = s.step(ctx, t, m, asked); {
			case err == nil && out.Step.Denied == nil:
				return true, nil
			case err == nil || errors.Is(err, ErrRefused):
				denied = true
			default:
				// One that is down must not keep out the users of the others.
				fault = err
			}
		}
		if denied {
			return false, nil // counts as a guess, whatever else was down
		}
		return false, fault
	})
	for _, m := range methods {
		if l, isLocal := m.Authenticator.(*local); isLocal {
			l.finish(ctx, right)
		}
	}
	switch {
	case err != nil:
		return Outcome{}, err
	case right:
		return out, nil
	case fault != nil:
		return Outcome{}, fault
	}
	return Outcome{}, ErrRefused
}

// passwordLimits are tightest for one name from one network, so that a
// stranger there does not lock the user out everywhere.
func passwordLimits(username string, from netip.Addr) []throttle.Limit {
	name, source := guessedName(username), throttle.Source(from)
	return []throttle.Limit{
		{Key: store.NewKey("password", name, source), Burst: 10, Every: 2 * time.Minute},
		{Key: store.NewKey("password-name", name), Burst: 100, Every: 30 * time.Second},
		{Key: store.NewKey("password-source", source), Burst: 100, Every: 3 * time.Second},
	}
}

// guessedName folds more than any authenticator is likely to. Each spelling that
// a directory takes for one name would otherwise have a limit of its own.
func guessedName(username string) string {
	return strings.Map(func(r rune) rune {
		if unicode.In(r, unicode.Z, unicode.C, unicode.Mn) {
			return -1
		}
		return r
	}, cases.Fold().String(norm.NFKD.String(username)))
}

// Step runs one step of an authenticator. An answer that it denies, or sends
// back with an error, counts as a guess.
func (s *Service) Step(ctx context.Context, t *directory.Tenant, from netip.Addr, name string, req extension.StepRequest) (extension.Step, error) {
	m, ok := s.Method(t, name)
	if !ok {
		trail.Of(ctx).Because("that way of signing in has been turned off")
		return extension.Step{}, ErrRefused
	}
	var step extension.Step
	limits := []throttle.Limit{{Key: store.NewKey("step", name, throttle.Source(from)), Burst: 20, Every: 30 * time.Second}}
	_, err := s.Throttle.Guess(ctx, t.Data, limits, func() (_ bool, err error) {
		step, err = m.Step(ctx, req)
		return step.Denied == nil && (step.Prompt == nil || step.Prompt.Error == ""), err
	})
	if err != nil {
		return extension.Step{}, err
	}
	return step, nil
}

func (s *Service) step(ctx context.Context, t *directory.Tenant, m Method, req extension.StepRequest) (Outcome, error) {
	step, err := m.Step(ctx, req)
	if err != nil {
		return Outcome{}, err
	}
	return s.Conclude(ctx, t, Attempt{Method: m.Name}, step)
}

// Attempt is what the server knows of a sign-in through one authenticator.
type Attempt struct {
	Method string `json:"method"`
	Choice string `json:"choice,omitempty"`
	// Away is set once the browser has been elsewhere, where a session of
	// any age may have answered for the person.
	Away bool `json:"away,omitempty"`
	// NotBefore is set if the authenticator was asked for proof no older.
	NotBefore time.Time `json:"not_before,omitzero"`
}

// clockSkew is how far another server's clock may be behind ours.
const clockSkew = time.Minute

// provedAt returns when the person gave proof, or zero if that is unknown.
func (a Attempt) provedAt(identity *extension.Identity, now time.Time) time.Time {
	switch reported := identity.AuthTime; {
	case !reported.IsZero() && reported.Before(now):
		return reported
	case reported.After(now.Add(clockSkew)), reported.IsZero() && a.Away && a.NotBefore.IsZero():
		return time.Time{}
	}
	return now
}

// Conclude finds the Owner behind a step of an attempt, if it is done.
func (s *Service) Conclude(ctx context.Context, t *directory.Tenant, attempt Attempt, step extension.Step) (Outcome, error) {
	if step.Done == nil {
		return Outcome{Method: attempt.Method, Step: step}, nil
	}
	login := store.Login{
		Authenticator: attempt.Method, Choice: attempt.Choice, ExternalID: step.Done.ExternalID,
		Time: attempt.provedAt(step.Done, s.Now()), AMR: step.Done.AMR, ClaimsIn: step.Done.ClaimsIn,
	}
	note := trail.Of(ctx)
	switch {
	case !s.Offered(t, login):
		note.Because("that way of signing in has been turned off")
		return Outcome{}, ErrRefused
	case login.Time.Add(clockSkew).Before(attempt.NotBefore):
		note.Because("%s did not ask the user again, though a recent sign-in was needed", attempt.Method)
		return Outcome{}, ErrRefused
	}
	user, err := s.userFor(ctx, t, attempt.Method, step)
	if err != nil {
		return Outcome{}, err
	}
	if note.User(user.ID); user.Disabled {
		note.Because("the user is disabled")
		return Outcome{}, ErrRefused
	}
	if attempt.Method != tenants.LocalAuthenticator {
		if err := adoptListing(ctx, t, user.ID, login, step.Done.Listing); err != nil {
			return Outcome{}, err
		}
	}
	return Outcome{Owner: &Owner{User: user, Login: login, Claims: step.Done.Claims}}, nil
}
