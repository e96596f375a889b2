package tenants

import (
	"regexp"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// Group is a set of users, who all have its roles.
type Group struct {
	Name        string   `json:"name"`
	Description string   `json:"description"`
	Roles       []string `json:"roles"`
	// DirectoryGroups are groups elsewhere whose members are in this one too. Each is
	// an authenticator, with a colon and any provider, a slash and the name there:
	// ldap/ops, oidc:corp/admins.
	DirectoryGroups []string `json:"directory_groups"`
}

// UserRole lets users have restricted scopes. Role is for those who run a tenant.
type UserRole struct {
	Name        string `json:"name"`
	Description string `json:"description"`
	// Scope is space-separated.
	Scope string `json:"scope"`
}

// Validate checks the group. Whether its roles exist is the caller's to check.
func (g *Group) Validate() error {
	return firstError(
		checkName("name", g.Name), CheckText("description", g.Description, 0, 500),
		checkList("roles", g.Roles, 100, checkName), checkList("directory_groups", g.DirectoryGroups, 50, checkDirectoryGroup),
	)
}

// Validate checks the role. Whether its scopes exist is the caller's to check.
func (r *UserRole) Validate() error {
	return firstError(checkName("name", r.Name), CheckText("description", r.Description, 0, 500), checkScopeList("scope", r.Scope))
}

// checkName checks the name of a group, a role or a claim. Other programs decide
// by these, so two must not look alike for a character that cannot be seen.
func checkName(field, name string) error {
	switch {
	case len(name) > 200:
		return invalid(field, "is too long; use at most 200 bytes")
	case name == "." || name == "..":
		return invalid(field, "cannot be %s, which no URL can name", name)
	case name != "" && (strings.TrimSpace(name) != name || strings.ContainsFunc(name, func(r rune) bool { return !unicode.IsPrint(r) })):
		return invalid(field, "has a space at one end, or a character that cannot be seen; remove it")
	case !norm.NFC.IsNormalString(name):
		return invalid(field, "is not in Unicode's composed form (NFC), and would look like the name that is; send it composed")
	}
	return CheckText(field, name, 1, 200)
}

var directoryGroupPattern = regexp.MustCompile(`^[a-z][a-z0-9_-]*(:[a-z][a-z0-9_-]*)?/.`)

func checkDirectoryGroup(field, group string) error {
	if !directoryGroupPattern.MatchString(group) {
		return invalid(field, "must be an authenticator, a slash and the group's name there, such as ldap/ops or oidc:corp/admins")
	}
	return CheckText(field, group, 1, 340)
}
