package oauth

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/cache"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/sets"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/trail"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/owner"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/pairwise"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// subject is whom a token is for, at one client: a user, whatever a plugin named,
// or the client itself. The user is read once, and only if something depends on it.
type subject struct {
	sectors    *pairwise.Secrets
	owners     *owner.Service
	remembered *cache.Cache[ownClaimsKey, map[string]any]
	t          *directory.Tenant
	client     *tenants.Client
	// grant is nil if the client acts for itself.
	grant  *store.Grant
	loaded *owner.Person
}

func (p *Provider) subjectOf(t *directory.Tenant, client *tenants.Client, g *store.Grant) *subject {
	return &subject{sectors: p.Clients.Sectors, owners: p.Owners, remembered: p.ownClaims, t: t, client: client, grant: g}
}

func (s *subject) isUser() bool { return s.grant != nil && s.grant.UserID != "" }

// person is for a subject that isUser.
func (s *subject) person(ctx context.Context) (_ *owner.Person, err error) {
	if s.loaded == nil {
		if s.loaded, err = s.owners.Person(ctx, s.t, s.grant.UserID, listedBy(s.grant)); errors.Is(err, store.ErrNotFound) {
			err = invalidGrant("the user has been deleted")
		}
	}
	return s.loaded, err
}

// listedBy is the sign-in that decides which directories' groups count for a grant.
func listedBy(g *store.Grant) store.Login {
	if g.Via != nil {
		return *g.Via
	}
	return g.Login
}

var errNotInGroups = invalidGrant("this client is only for members of certain groups")

// admit refuses a subject that is in none of the client's allowed groups.
func (s *subject) admit(ctx context.Context) error {
	if s.grant == nil || len(s.client.AllowedGroups) == 0 {
		return nil
	}
	if s.isUser() {
		if person, err := s.person(ctx); err != nil || person.InAny(s.client.AllowedGroups) {
			return err
		}
	}
	trail.Of(ctx).Because("the subject is in none of the client's allowed groups, %s", s.client.AllowedGroups)
	return errNotInGroups
}

// mayHave returns what both the client and the user may have now of a scope. A
// restricted scope is a user's only through a role, and never a self-registered client's own.
func (s *subject) mayHave(ctx context.Context, scope []string) ([]string, error) {
	scope = StillAllowed(s.t, s.client, scope)
	switch {
	case !slices.ContainsFunc(scope, s.t.Restricted), !s.isUser() && !s.client.SelfRegistered():
		return scope, nil
	case !s.isUser():
		return slices.DeleteFunc(slices.Clone(scope), s.t.Restricted), nil
	}
	person, err := s.person(ctx)
	if err != nil {
		return nil, err
	}
	return sets.Keep(scope, func(name string) bool { return !s.t.Restricted(name) || person.HasScope(name) }), nil
}

// narrow admits the subject to a new grant, and drops from the request what it may not have.
func (s *subject) narrow(ctx context.Context, asked access) (a access, err error) {
	if err := s.admit(ctx); err != nil {
		return a, err
	}
	scope, err := s.mayHave(ctx, asked.Scope)
	if err != nil {
		return a, err
	}
	a, reached := asked.narrowedTo(s.t, scope)
	if !reached {
		return a, oautherr.New(oautherr.InvalidTarget, "the user has no role that gives a scope of the resource '%s'", asked.Resources[0])
	}
	return a, nil
}

// narrowedTo keeps a part of the scope, and the resources that it reaches. reached is
// false if some were named and none is left.
func (a access) narrowedTo(t *directory.Tenant, scope []string) (_ access, reached bool) {
	if len(scope) == len(a.Scope) {
		return a, true
	}
	named := a.Resources
	a.Scope, a.ScopeAsked, a.Resources = scope, true, sets.Keep(named, func(uri string) bool { return reaches(t, scope, uri) })
	return a, len(a.Resources) > 0 || len(named) == 0
}

// lifetimes are those that hold for a client.
func lifetimes(t *directory.Tenant, client *tenants.Client) tenants.Lifetimes {
	return client.Lifetimes.Over(t.Lifetimes)
}

// ErrNotAdmitted refuses a user who is in none of the client's allowed groups.
var ErrNotAdmitted = oautherr.New(oautherr.AccessDenied, "this client is only for members of certain groups")

// ErrNoRole refuses a user whose roles give no scope of the APIs that a request names.
var ErrNoRole = oautherr.New(oautherr.AccessDenied, "the user has no role that gives a scope of the requested resources")

// ForUser narrows a request to what the user of a session may have, which is then
// all that the user is asked about.
func (p *Provider) ForUser(ctx context.Context, a *Authorization, session *store.Session) error {
	s := p.subjectOf(a.Tenant, a.Client, &store.Grant{UserID: session.UserID, GrantDetail: store.GrantDetail{Login: session.Login}})
	narrowed, err := s.narrow(ctx, a.access)
	switch {
	case errors.Is(err, errNotInGroups):
		return ErrNotAdmitted
	case err != nil:
		return cmp.Or(unlessRefusal(err), error(ErrNoRole))
	}
	a.access = narrowed
	if a.idTokenClaims, err = s.maySee(ctx, a.idTokenClaims); err == nil {
		a.userInfoClaims, err = s.maySee(ctx, a.userInfoClaims)
	}
	return err
}
