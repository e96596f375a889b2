package store

import (
	"context"
	"strings"

	"github.com/grantkeep/grantkeep/tenants"
)

// UserFilter narrows a list of users to whole values. An empty field matches all.
type UserFilter struct{ Email, Username string }

// MatchingUsers is Users for those that pass a filter, whatever they sign in with.
func (t *Tenant) MatchingUsers(ctx context.Context, query Query, filter UserFilter) (Page[tenants.User], error) {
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
	return page[userRow](q, query, order[tenants.User]{
		column: "id", key: func(u *tenants.User) string { return u.ID },
		keep: func(u *tenants.User) bool {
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
