package store

import (
	"context"
	"slices"
	"strings"

	"gorm.io/gorm"

	"github.com/grantkeep/grantkeep/tenants"
)

// UserFilter narrows a list of users to whole values. An empty field matches all.
type UserFilter struct {
	Email, Username string
	// Memberships are entries of Person.Given or Person.Listed, of which a user must have one.
	Memberships []string
}

func (f UserFilter) members(q *gorm.DB) *gorm.DB {
	n := len(f.Memberships)
	if n == 0 {
		return q
	}
	lines := make([]any, n)
	for i, line := range f.Memberships {
		lines[i] = membershipText(line)
	}
	return q.Where("(INSTR(memberships, ?) > 0"+strings.Repeat(" OR INSTR(memberships, ?) > 0", n-1)+")", lines...)
}

// MatchingUsers is Users for those that pass a filter, whatever they sign in with. In a
// tenant too large to scan at once, a search lists first those that an index finds.
func (t *Tenant) MatchingUsers(ctx context.Context, query Query, filter UserFilter) (Page[Person], error) {
	q, username := t.readBy(ctx, "users", primaryKey), comparedUsername(filter.Username)
	switch {
	case filter.Email != "":
		// A stored key may be folded beyond ASCII, so it only finds candidates.
		q = t.readBy(ctx, "users", "users_address").Where("email_key IN ?", []string{EmailKey(filter.Email), strings.ToLower(filter.Email)})
	case filter.Username != "":
		var err error
		if q, err = t.usersNamed(ctx, query, filter); err != nil {
			return Page[Person]{}, err
		}
	case query.Search != "" || len(filter.Memberships) > 0:
		var beyond []int
		if err := t.readBy(ctx, "users", "users_username").Select("1").Offset(t.db.searches.stride).Limit(1).Scan(&beyond).Error; err != nil {
			return Page[Person]{}, wrap(err)
		}
		if len(beyond) > 0 || strings.Contains(query.After, "\n") {
			return t.searchUsers(ctx, query, filter)
		}
	}
	return page[personRow](filter.members(q), query, order[Person]{
		column: "id", key: func(u *Person) string { return u.ID },
		keep: func(u *Person) bool {
			return (filter.Email == "" || EmailKey(u.Email) == EmailKey(filter.Email)) &&
				(filter.Username == "" || comparedUsername(u.Username) == username)
		},
	})
}

// usersNamed narrows the users to candidates for a page of those with the filter's username.
func (t *Tenant) usersNamed(ctx context.Context, query Query, filter UserFilter) (*gorm.DB, error) {
	keyed, err := t.db.keying(ctx)
	if err != nil {
		return nil, err
	}
	var local, others []string
	if err := t.readBy(ctx, "users", "users_username").Where("username_key = ?", comparedUsername(filter.Username)).Pluck("id", &local).Error; err != nil {
		return nil, wrap(err)
	}
	// Only local users have a username_key. The answer must be whole, so until
	// all the others have their own key, each of them is looked at.
	q := t.readBy(ctx, "users", "users_username").Where("username_key IS NULL")
	if keyed.CaughtUp {
		q = t.readBy(ctx, "users", "users_login").Where("login_key = ?", clipKey(strings.ToLower(filter.Username)))
	}
	q = matching(filter.members(q), query.Search).Where("INSTR(search, ?) > 0 AND id > ?", searchText("", filter.Username, ""), query.After)
	if err := q.Order("id").Limit(query.pageSize()+scanBatch).Pluck("id", &others).Error; err != nil {
		return nil, wrap(err)
	}
	return t.readBy(ctx, "users", primaryKey).Where("id IN ?", slices.Concat(local, others, []string{""})), nil
}

// searchUsers follows each index to the users whose key starts with the search, and then
// scans for those who only contain it. Each route leaves out what those before it list.
func (t *Tenant) searchUsers(ctx context.Context, query Query, filter UserFilter) (Page[Person], error) {
	prefix := string(searchText(query.Search))
	var routes []route
	add := func(r route, index string) {
		before := routes
		r.rows, r.columns = t.readBy(ctx, "users", index), "users.*"
		r.wanted = func(q *gorm.DB) *gorm.DB {
			for _, b := range before {
				q = q.Where("NOT (COALESCE("+b.key+", '') >= ? AND COALESCE("+b.key+", '') < ?)", prefix, pastPrefix(prefix))
			}
			return matching(filter.members(q), query.Search)
		}
		routes = append(routes, r)
	}
	// A bare id is the cursor of a tenant that was still small, or of an earlier release.
	if prefix == "" || (query.After != "" && placeOf(query.After).Route == "") {
		add(route{id: "id"}, primaryKey)
		return search[personRow](ctx, t, query, false, routes...)
	}
	if strings.HasPrefix(prefix, tenants.UserIDPrefix) {
		add(route{name: "id", key: "id", id: "id", prefix: prefix}, primaryKey)
	}
	add(route{name: "username", key: "username_key", id: "username_key", prefix: prefix}, "users_username")
	for _, by := range []struct{ name, index string }{{"login", "users_login"}, {"email", "users_address"}, {"name", "users_name"}, {"surname", "users_surname"}} {
		add(route{name: by.name, key: by.name + "_key", id: "id", prefix: prefix}, by.index)
	}
	add(route{name: "rest", id: "id"}, primaryKey)
	return search[personRow](ctx, t, query, query.After == "", routes...)
}

// comparedUsername allows for a plugin's usernames, which follow no profile.
func comparedUsername(username string) string {
	if key, err := tenants.UsernameKey(username); err == nil {
		return key
	}
	return strings.ToLower(username)
}
