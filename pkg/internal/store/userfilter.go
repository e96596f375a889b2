package store

import (
	"context"
	"strings"

	"github.com/grantkeep/grantkeep/tenants"
)

// UserFilter narrows a list of users to whole values. An empty field matches all.
type UserFilter struct {
	Email, Username string
	// Memberships are entries of Person.Given or Person.Listed, of which a user must have one.
	Memberships []string
}

// MatchingUsers is Users for those that pass a filter, whatever they sign in with.
func (t *Tenant) MatchingUsers(ctx context.Context, query Query, filter UserFilter) (Page[Person], error) {
	q := t.read(ctx, "users")
	if filter.Email != "" {
		// A stored key may be folded beyond ASCII, so it only finds candidates.
		q = q.Where("email_key IN ?", []string{EmailKey(filter.Email), strings.ToLower(filter.Email)})
	}
	username := comparedUsername(filter.Username)
	if filter.Username != "" {
		// Only local users have a key.
		q = q.Where("(username_key = ? OR (username_key IS NULL AND INSTR(search, ?) > 0))", username, searchText("", filter.Username, ""))
	}
	if n := len(filter.Memberships); n > 0 {
		lines := make([]any, n)
		for i, line := range filter.Memberships {
			lines[i] = membershipText(line)
		}
		q = q.Where("(INSTR(memberships, ?) > 0"+strings.Repeat(" OR INSTR(memberships, ?) > 0", n-1)+")", lines...)
	}
	return page[personRow](q, query, order[Person]{
		column: "id", key: func(u *Person) string { return u.ID },
		keep: func(u *Person) bool {
			return (filter.Email == "" || EmailKey(u.Email) == EmailKey(filter.Email)) &&
				(filter.Username == "" || comparedUsername(u.Username) == username)
		},
	})
}

// comparedUsername allows for a plugin's usernames, which follow no profile.
func comparedUsername(username string) string {
	if key, err := tenants.UsernameKey(username); err == nil {
		return key
	}
	return strings.ToLower(username)
}
