package store

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/tenants"
)

func testIsolation(t *testing.T, b *bench, h *household) {
	ctx, other := t.Context(), b.household(t).data
	before := fmt.Sprint(b.rowsOf(t, h))
	is(t, failure(other.User(ctx, h.user.ID)), ErrNotFound)
	is(t, failure(other.Grant(ctx, h.grant.ID)), ErrNotFound)
	is(t, failure(other.SessionByToken(ctx, h.session.TokenHash)), ErrNotFound)
	is(t, other.AdvanceGrant(ctx, h.grant), ErrStale)
	is(t, other.UpdateUser(ctx, h.user, true), ErrStale)
	is(t, other.DeleteGrant(ctx, h.grant.ID), ErrNotFound)
	is(t, other.DeleteUser(ctx, h.user.ID), ErrNotFound)
	same(t, "users listed", len(must(other.Users(ctx, Query{}))(t).Items), 1)
	is(t, errors.Join(other.DeleteClient(ctx, "app"), other.DeleteScope(ctx, "read"), other.EndSession(ctx, h.session), failure(other.TakeEntry(ctx, "entry"))), nil)
	same(t, "rows", fmt.Sprint(b.rowsOf(t, h)), before)
	same(t, "the key's tenant", must(b.APIKeyByToken(ctx, h.apiKey))(t).TenantID, h.tenant.ID)
}

func testExactNames(t *testing.T, _ *bench, h *household) {
	ctx := t.Context()
	for _, id := range []string{"APP", "app ", "äpp", "1", "01", "1.0"} {
		is(t, failure(h.data.Client(ctx, id)), ErrNotFound)
		is(t, h.data.CreateClient(ctx, &tenants.Client{ID: id}), nil)
		same(t, "id", must(h.data.Client(ctx, id))(t).ID, id)
	}
	is(t, failure(h.data.Scope(ctx, "READ")), ErrNotFound)
	for scope, want := range map[string]int{"read": 1, "rea": 0, "READ": 0} {
		same(t, "clients with "+scope, len(must(h.data.ClientsWithScope(ctx, scope))(t)), want)
	}
	same(t, "a username in another form", must(h.data.UserByUsername(ctx, "ZOE\u0308"))(t).Name, h.user.Name)
	is(t, failure(h.data.UserByUsername(ctx, "zoe")), ErrNotFound)
	for search, want := range map[string]int{"ZOË": 1, "🙂": 1, "🙃": 0, "zoe": 0, "%": 0} {
		same(t, "search for "+search, len(must(h.data.Users(ctx, Query{Search: search}))(t).Items), want)
	}
}

func testRollback(t *testing.T, b *bench, h *household) {
	ctx, before, refused := t.Context(), fmt.Sprint(b.rowsOf(t, h)), errors.New("refused")
	is(t, h.data.Change(ctx, &AuditEvent{}, func(tx *Tenant) error {
		return errors.Join(tx.DeleteUser(ctx, h.user.ID), tx.CreateScope(ctx, &tenants.Scope{Name: "new"}), refused)
	}), refused)
	same(t, "rows", fmt.Sprint(b.rowsOf(t, h)), before)
}

func testEpochs(t *testing.T, b *bench, _ *household) {
	ctx := t.Context()
	for name, end := range map[string]func(h *household) error{
		"suspension": func(h *household) error {
			h.tenant.Status = tenants.StatusSuspended
			return h.data.Update(ctx, h.tenant)
		},
		"deletion":        func(h *household) error { return h.data.MarkDeleted(ctx, &AuditEvent{}) },
		"disabled client": func(h *household) error { h.client.Disabled = true; return h.data.UpdateClient(ctx, h.client) },
		"deleted client":  func(h *household) error { return h.data.DeleteClient(ctx, "app") },
		"signed-out user": func(h *household) error { return h.data.UpdateUser(ctx, h.user, true) },
		"deleted user":    func(h *household) error { return h.data.DeleteUser(ctx, h.user.ID) },
	} {
		h := b.household(t)
		alive := func() bool {
			g, err := h.data.AccessTokenGrant(ctx, AccessToken{GrantID: h.grant.ID})
			return must(g, Absent(err))(t) != nil
		}
		same(t, "alive before "+name, alive(), true)
		is(t, end(h), nil)
		same(t, "alive after "+name, alive(), false)
		// A request that was under way stores its grant only now.
		h.grant.ID = "late"
		is(t, h.data.CreateGrant(ctx, h.grant), nil)
		same(t, "a late grant is alive after "+name, alive(), false)
	}
}

func (h *household) addEntries(t *testing.T, n int, expiry time.Time) {
	is(t, h.data.Transaction(t.Context(), func(tx *Tenant) (err error) {
		for i := 0; i < n && err == nil; i++ {
			err = tx.AddEntry(t.Context(), &Entry{Key: Key(fmt.Sprint(i)), ExpiresAt: expiry})
		}
		return err
	}), nil)
}

func testExpiry(t *testing.T, b *bench, h *household) {
	ctx := t.Context()
	h.addEntries(t, batchSize+1, b.now().Add(time.Hour))
	is(t, h.data.PutEntry(ctx, &Entry{Key: "lasting", ExpiresAt: b.now().Add(2 * time.Hour)}), nil)
	b.advance(time.Hour - time.Millisecond)
	is(t, b.DeleteExpired(ctx), nil)
	reads := func() []error {
		return []error{failure(h.data.Entry(ctx, "entry")), failure(h.data.Grant(ctx, h.grant.ID)), failure(h.data.Session(ctx, h.session.ID))}
	}
	is(t, errors.Join(reads()...), nil)
	b.advance(time.Millisecond)
	for _, err := range reads() {
		is(t, err, ErrNotFound)
	}
	is(t, b.DeleteExpired(ctx), nil)
	rows := b.rowsOf(t, h)
	same(t, "entries", rows["entries"], 1)
	same(t, "other expired rows", rows["grants"]+rows["sessions"]+rows["throttles"]+rows["changes"], 0)
}

func testPurge(t *testing.T, b *bench, h *household) {
	ctx, neighbour := t.Context(), b.household(t)
	kept := fmt.Sprint(b.rowsOf(t, neighbour))
	for _, c := range b.schema(t) {
		// The feed expires by itself, and accounts belong to the platform.
		if c.Name == "tenant_id" && c.TableName != "changes" && c.TableName != "accounts" && !slices.Contains(tenantTables, c.TableName) {
			t.Errorf("%s has a tenant_id, but is not among the tables that are purged", c.TableName)
		}
	}
	h.addEntries(t, batchSize+1, b.now().Add(time.Hour))
	is(t, neighbour.data.Purge(ctx), nil) // it is not marked, so nothing goes
	is(t, h.data.MarkDeleted(ctx, &AuditEvent{}), nil)
	is(t, failure(b.TenantBySlug(ctx, h.tenant.Slug)), ErrNotFound)
	is(t, h.data.Change(ctx, &AuditEvent{}, func(*Tenant) error { return nil }), ErrNotFound)
	heir := b.Tenant(tenants.NewID())
	is(t, heir.Create(ctx, newTenant(h.tenant.Slug)), nil)
	same(t, "the slug was freed", must(heir.Get(ctx))(t).SlugFreedAt, b.now())

	// The first attempt breaks off at a table in the middle.
	is(t, b.writer.Exec("ALTER TABLE users RENAME TO users_away").Error, nil)
	broken := h.data.Purge(ctx)
	is(t, b.writer.Exec("ALTER TABLE users_away RENAME TO users").Error, nil)
	waiting := func() bool { return slices.Contains(must(b.DeletedTenants(ctx))(t), h.tenant.ID) }
	same(t, "waits after an interruption", broken != nil && waiting(), true)
	is(t, h.data.Purge(ctx), nil)
	same(t, "waits after the purge", waiting(), false)
	same(t, "tables with rows", fmt.Sprint(slices.Sorted(maps.Keys(b.rowsOf(t, h)))), "[changes]")
	same(t, "the neighbour's rows", fmt.Sprint(b.rowsOf(t, neighbour)), kept)
	b.advance(changeRetention)
	is(t, b.DeleteExpired(ctx), nil)
	same(t, "tables with rows at last", len(b.rowsOf(t, h)), 0)
}

func TestAFaultIsTemporaryAndNeverNotFound(t *testing.T) {
	onBoth(t, func(t *testing.T, b *bench) {
		cancelled, cancel := context.WithCancel(t.Context())
		cancel()
		for _, ctx := range []context.Context{t.Context(), cancelled} { // there are no tables yet
			var fault interface{ Temporary() bool }
			err := failure(b.Platform().Entry(ctx, "key"))
			same(t, fmt.Sprint(err), errors.As(Absent(err), &fault) && fault.Temporary(), true)
		}
	})
}

func testUsage(t *testing.T, b *bench, h *household) {
	ctx, other, today := t.Context(), b.household(t), b.now().Truncate(24*time.Hour)
	tomorrow := today.AddDate(0, 0, 1)
	is(t, b.AddUsage(ctx, map[tenants.ID]Usage{h.tenant.ID: {today, 1, 2}}), nil)
	is(t, b.AddUsage(ctx, map[tenants.ID]Usage{h.tenant.ID: {today, 10, 20}, other.tenant.ID: {today, 3, 4}}), nil)
	is(t, b.AddUsage(ctx, map[tenants.ID]Usage{h.tenant.ID: {tomorrow, 5, 0}, other.tenant.ID: {today, 30, 0}}), nil)
	for data, want := range map[*Tenant][]Usage{h.data: {{today, 11, 22}, {tomorrow, 5, 0}}, other.data: {{today, 33, 4}}} {
		var got []Usage
		for _, u := range must(data.UsageSince(ctx, today))(t) {
			got = append(got, *u)
		}
		same(t, "usage", fmt.Sprint(got), fmt.Sprint(want))
	}
}
