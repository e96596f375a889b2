package store

import (
	"context"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"gorm.io/gorm"

	"github.com/grantkeep/grantkeep/tenants"
)

// crowd is how many rows a large tenant has here, and testStride how many a statement may look at.
const crowd, testStride = 1200, 40

// library is a large tenant, on a connection whose reads are watched.
type library struct {
	*bench
	data       *Tenant
	users      []*Person
	statements []notedStatement
}

type notedStatement struct {
	sql  string
	vars []any
}

func onLibrary(t *testing.T, test func(*testing.T, *library)) {
	onBoth(t, func(t *testing.T, b *bench) {
		must(b.Migrate(t.Context()))(t)
		b.cfg.MaxConnections = 1 // MySQL counts rows by session
		b.DB = b.open(t)
		b.searches.stride, b.searches.strides, b.searches.patience = testStride, 10, time.Hour
		l := &library{bench: b, data: b.Tenant(tenants.NewID())}
		is(t, l.data.Create(t.Context(), newTenant("library")), nil)
		note := func(g *gorm.DB) {
			l.statements = append(l.statements, notedStatement{g.Statement.SQL.String(), slices.Clone(g.Statement.Vars)})
		}
		is(t, b.reader.Callback().Query().After("gorm:query").Register("note", note), nil)
		is(t, b.reader.Callback().Row().After("gorm:row").Register("note", note), nil)
		test(t, l)
	})
}

// fillUsers makes every tenth user a plugin's, and puts the last in a group.
func (l *library) fillUsers(t *testing.T) {
	for i := range crowd {
		u := &Person{User: &tenants.User{Authenticator: tenants.LocalAuthenticator, UserDetails: tenants.UserDetails{
			Username: fmt.Sprintf("User%04d", i), Email: fmt.Sprintf("mail%04d@example.com", i), Name: fmt.Sprintf("Given%04d Middle%04[1]d Éfamily%04[1]d", i),
		}}}
		if i%10 == 9 {
			u.Authenticator = "ldap"
		}
		if i%100 == 0 {
			u.Email, u.Name = "user00@example.com", "User00 user00" // on several routes, under equal keys
		}
		l.users = append(l.users, u)
	}
	l.users[crowd-1].Given = []string{"staff"}
	is(t, l.data.Transaction(t.Context(), func(tx *Tenant) error { return tx.CreateUsers(t.Context(), l.users) }), nil)
	is(t, l.KeyUsers(t.Context()), nil)
}

// narrowed is a step of a SQLite plan that goes by more of an index than the tenant.
var narrowed = regexp.MustCompile(`^SEARCH .* \(tenant_id=\? AND `)

var byAddress = regexp.MustCompile(`email_key (=|IN) `)

// frugal fails if read examines more than some rows on MySQL. On SQLite, which does not count
// them, each statement must stay within a stretch of an index, or else have nothing to pass over.
func (l *library) frugal(t *testing.T, what string, most int, read func()) {
	t.Helper()
	if l.Engine() == "mysql" {
		examined := func() (sum int) {
			var counters []struct{ Value int }
			is(t, l.reader.Raw("SHOW SESSION STATUS WHERE Variable_name RLIKE '^Handler_(read_(key|next|prev|first|last|rnd_next)|icp_attempts)$'").Scan(&counters).Error, nil)
			for _, c := range counters {
				sum += c.Value
			}
			return sum
		}
		first, before := examined(), examined()
		read()
		if n := examined() - before - (before - first); n > most || n == 0 {
			t.Errorf("%s examined %d rows, want at most %d", what, n, most)
		}
		return
	}
	l.statements = nil
	read()
	same(t, what+" ran a statement", len(l.statements) > 0, true)
	for _, s := range l.statements {
		for _, step := range l.plan(t, s) {
			// Those who share an address are few enough to sort.
			sorts := step == "USE TEMP B-TREE FOR ORDER BY" && !byAddress.MatchString(s.sql)
			reads := strings.HasPrefix(step, "SEARCH") || strings.HasPrefix(step, "SCAN")
			if sorts || (reads && !narrowed.MatchString(step) && strings.Contains(s.sql, " AND ") && !strings.HasSuffix(s.sql, unfiltered)) {
				t.Errorf("%s: %s\nin %s", what, step, s.sql)
			}
		}
	}
}

func (l *library) plan(t *testing.T, s notedStatement) (steps []string) {
	pool, _ := l.engine.pools()
	rows, err := pool.QueryContext(t.Context(), "EXPLAIN QUERY PLAN "+s.sql, s.vars...)
	is(t, err, nil)
	defer rows.Close()
	for rows.Next() {
		var step string
		is(t, rows.Scan(new(int), new(int), new(int), &step), nil)
		steps = append(steps, step)
	}
	is(t, rows.Err(), nil)
	return steps
}

// unfiltered ends the statement for the plain log, whose expired rows come last.
const unfiltered = "tenant_id = ? AND expires_at > ? ORDER BY latest DESC LIMIT 6"

// everyPage follows a list to its end, and counts its partial pages.
func everyPage[T any](t *testing.T, query Query, list func(Query) (Page[T], error), name func(*T) string) (names []string, partial int) {
	t.Helper()
	for range 200 {
		p := must(list(query))(t)
		for _, item := range p.Items {
			names = append(names, name(item))
		}
		if p.Partial {
			partial++
			same(t, "a partial page leads on", p.Next != "", true)
		}
		if query.After = p.Next; p.Next == "" {
			return names, partial
		}
	}
	t.Fatal("the list has no end")
	return nil, 0
}

func (l *library) usersFor(t *testing.T, query Query, filter UserFilter) (ids []string, partial int) {
	t.Helper()
	return everyPage(t, query, func(q Query) (Page[Person], error) { return l.data.MatchingUsers(t.Context(), q, filter) }, func(u *Person) string { return u.ID })
}

func TestFindingAUserDoesNotReadTheOthers(t *testing.T) {
	onLibrary(t, func(t *testing.T, l *library) {
		l.fillUsers(t)
		ctx, local, foreign := t.Context(), l.users[crowd-2], l.users[crowd-1]
		for _, c := range []struct {
			search string
			filter UserFilter
			want   *Person
		}{
			{search: "MAIL1198@example.com", want: local}, {search: "mail1198", want: local}, {search: "user1198", want: local}, {search: "user1199", want: foreign},
			{search: local.Name, want: local}, {search: "given1198", want: local}, {search: "éFAMILY1198", want: local}, {search: local.ID, want: local},
			{filter: UserFilter{Email: local.Email}, want: local}, {filter: UserFilter{Username: "USER1198"}, want: local}, {filter: UserFilter{Username: "USER1199"}, want: foreign},
			{search: "user119", filter: UserFilter{Memberships: []string{"staff"}}, want: foreign},
		} {
			what := fmt.Sprint(c.search, c.filter)
			l.frugal(t, what, 3*testStride, func() {
				p := must(l.data.MatchingUsers(ctx, Query{Search: c.search}, c.filter))(t)
				same(t, what, len(p.Items) == 1 && p.Items[0].ID == c.want.ID, true)
				same(t, what+" is partial", p.Partial, c.search != "")
			})
		}
		for _, prefix := range []string{"user", "mail", "given", "é"} {
			query := Query{Search: prefix, Limit: 3}
			for range 2 {
				l.frugal(t, "a page of "+prefix, 3*testStride, func() {
					p := must(l.data.MatchingUsers(ctx, query, UserFilter{}))(t)
					same(t, "users on a page of "+prefix, len(p.Items), 3)
					query.After = p.Next
				})
			}
		}
		l.frugal(t, "signing in by address", 10, func() { same(t, "users", len(must(l.data.UsersByEmail(ctx, local.Email))(t)), 1) })
		l.frugal(t, "a search for nobody", crowd/2, func() {
			p := must(l.data.MatchingUsers(ctx, Query{Search: "nobody"}, UserFilter{}))(t)
			same(t, "it is partial", p.Partial && len(p.Items) == 0, true)
		})
		is(t, failure(l.data.MatchingUsers(ctx, Query{Search: "a", After: "other\n\n"}, UserFilter{})), ErrCursor)
	})
}

func TestASearchListsOnceEachUserWhoContainsIt(t *testing.T) {
	onLibrary(t, func(t *testing.T, l *library) {
		l.fillUsers(t)
		// Another tenant's user is on every route.
		twin := *l.users[0].User
		is(t, l.Tenant(tenants.NewID()).CreateUser(t.Context(), &twin), nil)
		for _, search := range []string{"user00", "middle119", "99", "9@EXAMPLE", "%", l.users[7].ID[4:]} {
			var want []string
			for _, u := range l.users {
				if strings.Contains(string(searchText(u.ID, u.Username, u.Name, u.Email)), strings.ToLower(search)) {
					want = append(want, u.ID)
				}
			}
			got, partial := l.usersFor(t, Query{Search: search, Limit: 7}, UserFilter{})
			same(t, search, fmt.Sprint(slices.Sorted(slices.Values(got))), fmt.Sprint(slices.Sorted(slices.Values(want))))
			same(t, search+" had a partial page", partial > 0, true)
		}
		members, _ := l.usersFor(t, Query{}, UserFilter{Memberships: []string{"staff"}})
		same(t, "members", fmt.Sprint(members), fmt.Sprint([]string{l.users[crowd-1].ID}))
		later, _ := l.usersFor(t, Query{Search: "given", After: l.users[crowd-50].ID}, UserFilter{})
		same(t, "users after a bare cursor", len(later), 49)

		l.searches.stride = crowd
		whole, partial := l.usersFor(t, Query{Search: "user00", Limit: 7}, UserFilter{})
		same(t, "a small tenant's come oldest first, and whole", slices.IsSorted(whole) && len(whole) == 111 && partial == 0, true)
	})
}

func TestUsersThatAnOlderReleaseSavedGetTheirKeys(t *testing.T) {
	onLibrary(t, func(t *testing.T, l *library) {
		l.fillUsers(t)
		ctx, u := t.Context(), l.users[crowd-1]
		onFirstPage := func(search string) bool {
			return len(must(l.data.MatchingUsers(ctx, Query{Search: search}, UserFilter{}))(t).Items) == 1
		}
		findable := func(when, username, surname string, quickly bool) {
			t.Helper()
			found, _ := l.usersFor(t, Query{Search: surname}, UserFilter{})
			same(t, "found "+when, fmt.Sprint(found), fmt.Sprint([]string{u.ID}))
			same(t, "found at once "+when, onFirstPage(surname), quickly)
			if username != "" {
				found, _ = l.usersFor(t, Query{}, UserFilter{Username: username})
				same(t, "found by username "+when, fmt.Sprint(found), fmt.Sprint([]string{u.ID}))
			}
		}
		is(t, l.data.updateAny(ctx, "users", searchKeys{}.addTo(columns{}), "id > ?", l.users[crowd-keyingBatch-50].ID), nil)
		is(t, l.Platform().remove(ctx, "entries", "id = ?", string(keyingKey)), nil)
		findable("just after the migration", u.Username, "éfamily1199", false)
		l.advance(keyingLag)
		for !must(l.keying(ctx))(t).CaughtUp {
			is(t, l.KeyUsers(ctx), nil)
		}
		findable("once keyed", u.Username, "éfamily1199", true)

		l.advance(time.Second)
		u.Username, u.Name = "Renamed", "New Surname"
		values := must(userColumns(u.User))(t)
		maps.DeleteFunc(values, func(name string, _ any) bool { _, isKey := searchKeys{}.addTo(columns{})[name]; return isKey })
		values["updated_at"] = l.now().UnixMilli()
		is(t, l.data.update(ctx, "users", values, "id = ?", u.ID), nil)
		findable("after an older node's change", "", "surname", false)
		same(t, "found by the old name", onFirstPage("éfamily1199"), false)
		l.advance(keyingLag)
		is(t, l.KeyUsers(ctx), nil)
		findable("once keyed again", "renamed", "surname", true)
		if l.Engine() == "mysql" {
			l.frugal(t, "keying with nothing to do", 10, func() { is(t, l.KeyUsers(ctx), nil) })
		}
	})
}

func TestTheFirstPageOfActivityDoesNotReadTheLog(t *testing.T) {
	onLibrary(t, func(t *testing.T, l *library) {
		ctx, start := t.Context(), l.now().Add(-crowd*time.Second)
		at := func(i int) time.Time { return start.Add(time.Duration(i) * time.Second) }
		// The three oldest rows differ from the rest in everything but their outcome.
		rows := make([]Activity, crowd)
		for i := range rows {
			word := map[bool]string{true: "rare", false: "usual"}[i < 3]
			rows[i] = Activity{
				TenantID: l.data.id, ID: fmt.Sprint(i), Latest: ActivityOrder(at(i), uint64(i%2)), Time: at(i), ExpiresAt: l.now().Add(time.Hour),
				Type: word, ClientID: word, UserID: word, Plugin: word, Reason: "a " + word + " cause", Outcome: map[bool]string{true: "failure", false: "success"}[i%600 < 2],
				Requests: []RequestMark{MarkRequest(fmt.Sprint("request", i))},
			}
		}
		for some := range slices.Chunk(rows, 50) {
			is(t, l.PutActivity(ctx, some), nil)
		}
		const latest, rare = "1199 1198 1197 1196 1195", "2 1 0"
		list := func(f ActivityFilter) func(Query) (Page[Activity], error) {
			return func(q Query) (Page[Activity], error) { return l.data.Activity(ctx, q, f) }
		}
		id := func(a *Activity) string { return a.ID }
		for f, want := range map[ActivityFilter]string{
			{}: latest, {Type: "usual"}: latest, {Reason: "usual"}: latest, {ClientID: "usual", Outcome: "success"}: latest, {Since: at(0)}: latest,
			{Type: "rare"}: rare, {ClientID: "rare"}: rare, {UserID: "rare"}: rare, {Plugin: "rare"}: rare, {Until: at(3)}: rare, {Type: "rare", Reason: "cause"}: rare,
			{Outcome: "failure"}: "601 600 1 0", {ClientID: "usual", Outcome: "failure"}: "601 600", {ClientID: "rare", Outcome: "success"}: "2",
			{Since: at(1198)}: "1199 1198", {Since: at(500), Until: at(502), Reason: "cause"}: "501 500", {ClientID: "nobody"}: "", {RequestID: "request1190"}: "1190",
		} {
			what := fmt.Sprintf("%+v", f)
			l.frugal(t, what, 4*testStride, func() {
				p := must(list(f)(Query{Limit: 5}))(t)
				var ids []string
				for _, a := range p.Items {
					ids = append(ids, a.ID)
				}
				same(t, what, strings.Join(ids, " "), want)
				same(t, what+" is partial", p.Partial, f.RequestID != "")
			})
		}
		for search, f := range map[string]ActivityFilter{"": {Reason: "rare"}, "RARE": {}} {
			ids, partial := everyPage(t, Query{Search: search, Limit: 2}, list(f), id)
			same(t, "a scan for "+search, fmt.Sprint(ids, partial >= 2), "["+rare+"] true")
		}
		ids, _ := everyPage(t, Query{Limit: 2}, list(ActivityFilter{Since: at(4), Until: at(9)}), id)
		same(t, "a period, page by page", fmt.Sprint(ids), "[8 7 6 5 4]")
	})
}

func TestAScanWaitsForItsOwnTenantOnlyAndNotForLong(t *testing.T) {
	onLibrary(t, func(t *testing.T, l *library) {
		ctx, other := t.Context(), l.household(t).data
		is(t, l.data.Audit(ctx, &AuditEvent{Action: "test"}), nil)
		leave, _ := l.searches.turns.Enter(ctx, l.data.id)
		bounded, cancel := context.WithTimeout(ctx, time.Minute)
		defer cancel()
		same(t, "another tenant's events", len(must(other.AuditEvents(bounded, Query{Search: "test"}, AuditFilter{}))(t).Items), 1)

		l.searches.patience = 10 * time.Millisecond
		p := must(l.data.AuditEvents(ctx, Query{Search: "test"}, AuditFilter{}))(t)
		same(t, "without a turn it is partial", p.Partial && len(p.Items) == 0, true)
		leave()
		l.searches.patience = time.Hour
		p = must(l.data.AuditEvents(ctx, Query{Search: "test", After: p.Next}, AuditFilter{}))(t)
		same(t, "and goes on from its start", !p.Partial && len(p.Items) == 1, true)
	})
}
