package tenants

import (
	"slices"
	"strings"
)

// The scopes of OpenID Connect Core that change what is issued.
const (
	ScopeOpenID        = "openid"
	ScopeOfflineAccess = "offline_access"
)

// ScopeGroups gives the claims groups and roles.
const ScopeGroups = "groups"

// Scope is one permission that a tenant defines. Names are case-sensitive.
type Scope struct {
	Name        string `json:"name"`
	Description string `json:"description"`
	// Default scopes are granted to a request that names none.
	Default bool `json:"default"`
	// Restricted scopes are granted for a user only through a role.
	Restricted bool `json:"restricted,omitempty"`
	// GroupClaims makes a tenant's own scope named groups give what the standard one does.
	GroupClaims bool  `json:"group_claims,omitempty"`
	Version     int64 `json:"-"`
}

// StandardScopes lists the scopes that every tenant has while OpenID Connect
// is on. A tenant may define one again to describe it in its own words.
func StandardScopes() []Scope {
	return []Scope{
		{Name: ScopeOpenID, Description: "Confirm who you are"},
		{Name: "profile", Description: "See your name and profile details"},
		{Name: "email", Description: "See your e-mail address"},
		{Name: "address", Description: "See your postal address"},
		{Name: "phone", Description: "See your phone number"},
		{Name: ScopeOfflineAccess, Description: "Keep this access while you are away"},
		{Name: ScopeGroups, Description: "See your groups and roles", GroupClaims: true},
	}
}

// IsStandardScope reports whether name is one of StandardScopes.
func IsStandardScope(name string) bool {
	return slices.ContainsFunc(StandardScopes(), func(s Scope) bool { return s.Name == name })
}

// Validate checks the scope.
func (s *Scope) Validate() error {
	switch {
	case s.Restricted && s.Name == ScopeOpenID:
		return invalid("restricted", "cannot be set on openid; to keep users from a client, give it allowed_groups")
	case s.GroupClaims && s.Name != ScopeGroups:
		return invalid("group_claims", "is only for the scope named groups")
	}
	return firstError(checkScopeName("name", s.Name), CheckText("description", s.Description, 0, 500))
}

// checkScopeName follows RFC 6749 section 3.3, and also refuses the comma so
// that a comma-separated list is never taken for one scope.
func checkScopeName(field, name string) error {
	switch {
	case name == "":
		return invalid(field, "is required")
	case len(name) > 200:
		return invalid(field, "is too long; use at most 200 characters")
	case name == "." || name == "..":
		return invalid(field, "cannot be %s, which no URL can name", name)
	case strings.Contains(name, ","):
		return invalid(field, "has a comma; scopes are separated by spaces")
	case strings.ContainsFunc(name, func(r rune) bool { return r <= ' ' || r > '~' || r == '"' || r == '\\' }):
		return invalid(field, "may have only printable ASCII, without spaces, double quotes or backslashes")
	}
	return nil
}

const maxScopeList = 8 << 10

func checkScopeList(field, list string) error {
	if len(list) > maxScopeList {
		return invalid(field, "is too long; use at most %d characters", maxScopeList)
	}
	for _, name := range SplitScope(list) {
		if err := checkScopeName(field, name); err != nil {
			return err
		}
	}
	return nil
}

// SplitScope reads a space-separated list as a set, in the order given.
func SplitScope(list string) []string {
	var names []string
	seen := map[string]bool{}
	for name := range strings.SplitSeq(list, " ") {
		if name != "" && !seen[name] {
			seen[name] = true
			names = append(names, name)
		}
	}
	return names
}
