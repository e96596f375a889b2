package browser

import (
	"cmp"
	"net/url"
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// How pages name things for a person.

// NameOf names a user.
func NameOf(user *tenants.User) string { return cmp.Or(user.Username, user.Email, user.Name, user.ID) }

// HostOf names a URI's destination for a person: its host, or an app's scheme.
func HostOf(uri string) string {
	u, err := url.Parse(uri)
	switch {
	case err != nil:
		return uri
	case u.Scheme == "http" || u.Scheme == "https":
		return u.Host
	}
	return u.Scheme + ":"
}

// DescribeScope returns the scopes that the tenant has of these names.
func (v *Visit) DescribeScope(names []string) (scopes []*tenants.Scope) {
	for _, name := range names {
		if scope, ok := v.Tenant.Scope(name); ok {
			scopes = append(scopes, scope)
		}
	}
	return scopes
}

// DescribeAgent names a browser and its system well enough to tell sessions apart.
func DescribeAgent(userAgent string) string {
	var parts []string
	for _, marks := range [][]string{
		{"Edg", "Edge", "Firefox", "Firefox", "Chrome", "Chrome", "Safari", "Safari"},
		{"iPhone", "iPhone", "iPad", "iPad", "Android", "Android", "Windows", "Windows", "Mac OS", "macOS", "CrOS", "ChromeOS", "Linux", "Linux"},
	} {
		for pair := range slices.Chunk(marks, 2) {
			if strings.Contains(userAgent, pair[0]) {
				parts = append(parts, pair[1])
				break
			}
		}
	}
	return strings.Join(parts, ", ")
}

// NameOfSession names the user of a session.
func (v *Visit) NameOfSession(session *store.Session) (string, error) {
	user, err := v.Tenant.Data.User(v.Ctx, session.UserID)
	if err != nil {
		return "", err
	}
	return NameOf(user), nil
}
