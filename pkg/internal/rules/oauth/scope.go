package oauth

import (
	"encoding/json"
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/sets"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/clients"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauthreq"
	"github.com/grantkeep/grantkeep/tenants"
)

// StillAllowed returns what the client may have now of a scope that it was given.
func StillAllowed(t *directory.Tenant, client *tenants.Client, scope []string) []string {
	return sets.Intersect(scope, clients.AllowedScope(t, client))
}

// access is what a token is good for.
type access struct {
	Scope []string `json:"scope,omitempty"`
	// Resources are the APIs that the client named, by their registered URIs.
	Resources []string `json:"resources,omitempty"`
	// Reach bounds the APIs of a request that named none; see pinned.
	Reach      []string `json:"reach,omitempty"`
	ScopeAsked bool     `json:"scope_asked,omitempty"`
	// Details are the authorization details of RFC 9396.
	Details json.RawMessage `json:"authorization_details,omitempty"`
}

// requestedAccess reads the scope and resource parameters of a request for a
// new grant (RFC 6749 section 3.3, RFC 8707 section 2).
func requestedAccess(t *directory.Tenant, client *tenants.Client, params oauthreq.Params) (access, error) {
	resources, err := requestedResources(t, params)
	if err != nil {
		return access{}, err
	}
	allowed, asked := clients.AllowedScope(t, client), tenants.SplitScope(params.Get("scope"))
	a := access{Resources: resources, ScopeAsked: len(asked) > 0}
	if a.Details, err = requestedDetails(t, client, params); err != nil {
		return access{}, err
	}
	if !a.ScopeAsked {
		a.Scope = defaultScope(t, sets.Intersect(allowed, strings.Fields(client.Scope)), resources)
	} else if a.Scope, err = scopeWithin(t, asked, allowed, "is not allowed for this client"); err != nil {
		return access{}, err
	}
	return a, a.checkResources(t)
}

// defaultScope is the client's share of the tenant's default scopes and, for
// each named API that has none of those, the client's share of the API's.
func defaultScope(t *directory.Tenant, allowed, resources []string) []string {
	scope := sets.Keep(allowed, func(name string) bool {
		s, _ := t.Scope(name)
		return s.Default
	})
	for _, uri := range resources {
		if offered := resourceScope(t, uri); len(sets.Intersect(scope, offered)) == 0 {
			scope = sets.Union(scope, sets.Intersect(allowed, offered))
		}
	}
	return scope
}

// scopeWithin refuses a request for more than is allowed. It drops what OpenID
// Connect Core tells us to ignore: unknown scopes beside openid (section
// 3.1.2.1), and offline access that cannot be had (section 11); and groups, which
// much software asks for by default.
func scopeWithin(t *directory.Tenant, asked, allowed []string, problem string) ([]string, error) {
	for _, name := range asked {
		switch {
		case slices.Contains(allowed, name), name == tenants.ScopeOfflineAccess, name == tenants.ScopeGroups && t.GivesGroups():
		case strings.Contains(name, ","):
			return nil, oautherr.New(oautherr.InvalidScope, "scopes are separated by spaces, not commas")
		case t.HasScope(name):
			return nil, oautherr.New(oautherr.InvalidScope, "the scope '%s' %s", name, problem)
		case !wantsIDToken(t, asked):
			return nil, oautherr.New(oautherr.InvalidScope, "the scope '%s' is unknown to this issuer", name)
		}
	}
	return sets.Intersect(asked, allowed), nil
}

// narrowedAccess is the access of one token under an existing grant: what is
// left of its scope, narrowed by the request (RFC 6749 section 6).
func narrowedAccess(t *directory.Tenant, granted access, left, asked []string, params oauthreq.Params) (a access, err error) {
	a = granted
	a.Scope = a.withoutOrphans(t, left)
	if len(a.Scope) == 0 && len(granted.Scope) > 0 {
		return access{}, invalidGrant("none of the scope of this grant may be had any longer")
	}
	if len(asked) > 0 {
		// Clients send again what they first asked for, which the user may not have had.
		asked = sets.Keep(asked, func(name string) bool { return !t.Restricted(name) || slices.Contains(a.Scope, name) })
		if a.ScopeAsked = true; len(asked) == 0 {
			return access{}, oautherr.New(oautherr.InvalidScope, "none of the requested scope is part of this grant, or may be had any longer")
		}
		if a.Scope, err = scopeWithin(t, asked, left, "is not part of this grant"); err != nil {
			return access{}, err
		}
		a.Scope = a.withoutOrphans(t, a.Scope)
	}
	if a.Resources, err = narrowedResources(t, granted, a.Scope, params); err != nil {
		return access{}, err
	}
	return a, a.checkResources(t)
}

// wantsIDToken reports whether the scope makes this an OpenID Connect request.
func wantsIDToken(t *directory.Tenant, scope []string) bool {
	return t.Features.OIDC && slices.Contains(scope, tenants.ScopeOpenID)
}
