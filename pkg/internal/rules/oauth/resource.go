package oauth

import (
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/sets"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauthreq"
	"github.com/grantkeep/grantkeep/tenants"
)

// Resource indicators: RFC 8707.

const maxResources = 16

func requestedResources(t *directory.Tenant, params oauthreq.Params) ([]string, error) {
	if !t.Features.ResourceIndicators {
		return nil, nil
	}
	if len(params["resource"]) > maxResources {
		return nil, oautherr.New(oautherr.InvalidTarget, "name at most %d resources", maxResources)
	}
	return registeredResources(t, params["resource"])
}

// registeredResources turns resource indicators into registered URIs.
func registeredResources(t *directory.Tenant, indicators []string) ([]string, error) {
	var uris []string
	for _, indicator := range indicators {
		r, ok := t.Resource(indicator)
		if !ok {
			return nil, oautherr.New(oautherr.InvalidTarget, "the resource '%s' is not registered with this issuer", indicator)
		}
		uris = sets.Union(uris, []string{r.URI})
	}
	return uris, nil
}

func resourceScope(t *directory.Tenant, uri string) []string {
	if r, ok := t.Resource(uri); ok {
		return strings.Fields(r.Scope)
	}
	return nil
}

// reaches reports whether a scope is of use at an API: it has one of the API's
// scopes, or the API has none.
func reaches(t *directory.Tenant, scope []string, uri string) bool {
	r, ok := t.Resource(uri)
	return ok && (r.Scope == "" || len(sets.Intersect(scope, strings.Fields(r.Scope))) > 0)
}

// checkResources keeps a client from naming an API for which it has no scope.
func (a access) checkResources(t *directory.Tenant) error {
	for _, uri := range a.Resources {
		if !reaches(t, a.Scope, uri) {
			return oautherr.New(oautherr.InvalidTarget, "the request has none of the scopes of the resource '%s'", uri)
		}
	}
	return nil
}

// narrowedResources picks the APIs of one token from those of its grant. A
// grant that named none reaches those whose scopes it held when it was made.
func narrowedResources(t *directory.Tenant, granted access, scope []string, params oauthreq.Params) ([]string, error) {
	requested, err := requestedResources(t, params)
	if err != nil {
		return nil, err
	}
	for _, uri := range requested {
		if !slices.Contains(granted.Resources, uri) && (len(granted.Resources) > 0 || len(resourceScope(t, uri)) == 0 || !granted.mayReach(uri)) {
			return nil, oautherr.New(oautherr.InvalidTarget, "the resource '%s' is not part of this grant", uri)
		}
	}
	if len(requested) > 0 {
		return requested, nil
	}
	if reached := sets.Keep(granted.Resources, func(uri string) bool { return reaches(t, scope, uri) }); len(reached) > 0 {
		return reached, nil
	}
	return granted.Resources, nil // which checkResources refuses
}

// reachIssuer stands in Reach for the issuer, whose address can change.
const reachIssuer = ""

// withoutOrphans drops the scopes that were granted for APIs which no longer have
// them. They would otherwise come to be for the issuer.
func (a access) withoutOrphans(t *directory.Tenant, scope []string) []string {
	if a.mayReach(reachIssuer) {
		return scope
	}
	return sets.Keep(scope, func(name string) bool {
		return t.IsStandardScope(name) || slices.ContainsFunc(a.Reach, func(uri string) bool { return slices.Contains(resourceScope(t, uri), name) })
	})
}

func (a access) mayReach(uri string) bool { return a.Reach == nil || slices.Contains(a.Reach, uri) }

// pinned fixes the APIs of a request that named none at those which its scope
// reaches now. Otherwise its grant would come to reach APIs that nobody allowed it.
func (a access) pinned(t *directory.Tenant) access {
	if len(a.Resources) > 0 {
		a.Reach = nil
	} else {
		_, a.Reach = a.forToken(t)
		if i := slices.Index(a.Reach, t.Issuer); i >= 0 && !slices.ContainsFunc(t.Resources(), func(r *tenants.Resource) bool { return r.URI == t.Issuer }) {
			a.Reach[i] = reachIssuer
		}
	}
	return a
}

// APIs returns the APIs that the request is for, named or not.
func (a *Authorization) APIs() (apis []*tenants.Resource) {
	_, audience := a.forToken(a.Tenant)
	for _, uri := range audience {
		if r, registered := a.Tenant.Resource(uri); registered {
			apis = append(apis, r)
		}
	}
	return apis
}

// forToken returns the scope and aud of an access token. Named APIs get only
// their own scopes. If none is named, aud follows from the scope (RFC 9068
// section 3), and is the issuer for whatever belongs to no API.
func (a access) forToken(t *directory.Tenant) (scope, audience []string) {
	if len(a.Resources) > 0 {
		var offered []string
		for _, uri := range a.Resources {
			offered = append(offered, resourceScope(t, uri)...)
		}
		return sets.Keep(a.Scope, func(name string) bool { return slices.Contains(offered, name) || t.IsStandardScope(name) }), a.Resources
	}
	if len(t.Resources()) == 0 {
		return a.Scope, []string{t.Issuer}
	}
	own := sets.Keep(a.Scope, func(name string) bool { return !t.IsStandardScope(name) })
	unclaimed := own
	for _, r := range t.Resources() {
		if shared := sets.Intersect(own, strings.Fields(r.Scope)); len(shared) > 0 && a.mayReach(r.URI) {
			audience, unclaimed = append(audience, r.URI), sets.Subtract(unclaimed, shared)
		}
	}
	if len(audience) == 0 || len(unclaimed) > 0 {
		audience = append(audience, t.Issuer)
	}
	return a.Scope, audience
}
