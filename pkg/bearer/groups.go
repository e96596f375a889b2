package bearer

import (
	"net/http"
	"slices"
)

// scopeGroups gives a token the claims groups and roles.
const scopeGroups = "groups"

// RequireAnyGroup is like [Guard.Require], for a token with the scope groups whose
// user is in at least one of the groups. Nest it to require several, or scopes too.
// It panics without a name, or with an empty one.
func (g *Guard) RequireAnyGroup(names ...string) func(http.Handler) http.Handler {
	return g.requireAny("group", names, (*Token).InGroup)
}

// RequireAnyRole is [Guard.RequireAnyGroup] for roles.
func (g *Guard) RequireAnyRole(names ...string) func(http.Handler) http.Handler {
	return g.requireAny("role", names, (*Token).HasRole)
}

func (g *Guard) requireAny(kind string, names []string, has func(*Token, string) bool) func(http.Handler) http.Handler {
	if len(names) == 0 || slices.Contains(names, "") {
		panic("bearer: name at least one " + kind + ", and no empty one")
	}
	names = slices.Clone(names)
	// RFC 6750 section 3.1 has this one code for too few privileges.
	lacking := &refusal{http.StatusForbidden, "insufficient_scope", "the access token lacks a required " + kind}
	return g.require([]string{scopeGroups}, func(t *Token) error {
		if slices.ContainsFunc(names, func(name string) bool { return has(t, name) }) {
			return nil
		}
		return lacking
	})
}
