package store

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
)

func (h *household) anotherGrant(t *testing.T) *Grant {
	g := *h.grant
	g.ID = secret.ID()
	is(t, h.data.CreateGrant(t.Context(), &g), nil)
	return &g
}

func jobOf[In any](h *household, id string, in In) job[In] {
	return job[In]{row: rowName{tenant: h.tenant.ID, id: id}, in: in, deadline: time.Now().Add(time.Minute)}
}

// inOneBatch runs jobs as the queue of all tenants does.
func inOneBatch[In, Out any](t *testing.T, b *bench, s *shared[In, Out], jobs ...job[In]) (values []Out, errs string) {
	t.Helper()
	outcomes, err := s.sendTogether(t.Context(), b.DB, jobs)
	is(t, err, nil)
	var all []error
	for _, o := range outcomes {
		values, all = append(values, o.Value), append(all, o.Err)
	}
	return values, fmt.Sprint(all)
}

func list(errs ...error) string { return fmt.Sprint(errs) }

func (h *household) next(g *Grant, revision int64, hash string) job[advance] {
	return jobOf(h, g.ID, advance{
		revision: revision, issued: g == h.grant, expiresAt: g.ExpiresAt.UnixMilli() + int64(len(hash)),
		credentials: toJSON(GrantCredentials{Code: &Code{Hash: hash}}),
	})
}

func (h *household) state(t *testing.T, g *Grant) string {
	now := must(h.data.Grant(t.Context(), g.ID))(t)
	if now.Credentials.Code == nil {
		return "untouched"
	}
	return fmt.Sprint(now.Revision, " ", now.Credentials.Code.Hash, " ", now.Issued, " ", now.ExpiresAt.Sub(g.ExpiresAt))
}

func testBatchedAdvances(t *testing.T, b *bench, h *household) {
	first, second := h.grant, h.anotherGrant(t)
	_, got := inOneBatch(t, b, b.shared.advances, h.next(first, 0, "a"), h.next(second, 0, "bb"))
	same(t, "outcomes", got, list(nil, nil))
	same(t, "the first", h.state(t, first), "1 a true 1ms")
	same(t, "the second", h.state(t, second), "1 bb false 2ms")

	// A stale one, a winner, its rival, and a bystander.
	_, got = inOneBatch(t, b, b.shared.advances, h.next(first, 0, "c"), h.next(first, 1, "ddd"), h.next(first, 1, "e"), h.next(second, 1, "f"))
	same(t, "outcomes", got, list(ErrStale, nil, ErrStale, nil))
	same(t, "the first", h.state(t, first), "2 ddd true 3ms")
	same(t, "the second", h.state(t, second), "2 f false 1ms")

	late, other := h.next(first, 2, "g"), b.household(t)
	late.deadline = time.Now()
	is(t, failure(b.shared.advances.sendTogether(t.Context(), b.DB, []job[advance]{other.next(other.grant, 0, "h"), late})), errApart)
	same(t, "the grant of a caller who had stopped waiting", h.state(t, first), "2 ddd true 3ms")
}

func testBatchedReads(t *testing.T, b *bench, h *household) {
	ctx, revoked, foreign := t.Context(), h.anotherGrant(t), b.household(t)
	is(t, h.data.DeleteGrant(ctx, revoked.ID), nil)
	var reads []job[struct{}]
	for _, id := range []string{revoked.ID, h.grant.ID, foreign.grant.ID, h.grant.ID, "' OR 1 --\x00?"} {
		reads = append(reads, jobOf(h, id, struct{}{}))
	}
	rows, got := inOneBatch(t, b, b.shared.grants.shared, append(reads, jobOf(foreign, foreign.grant.ID, struct{}{}))...)
	same(t, "outcomes", got, list(ErrNotFound, nil, ErrNotFound, nil, ErrNotFound, nil))
	same(t, "the grant", rows[3].ID, h.grant.ID)
	is(t, failure(h.data.Grant(ctx, "\xff")), ErrNotFound)

	is(t, foreign.data.PutEntry(ctx, &Entry{Key: "foreign", ExpiresAt: h.grant.ExpiresAt}), nil)
	epochs := h.grant.Epochs
	cases := map[AccessToken]bool{
		{GrantID: h.grant.ID}:                                                  true,
		{GrantID: h.grant.ID, Revocation: "foreign"}:                           true,
		{GrantID: h.grant.ID, Revocation: "entry"}:                             false,
		{GrantID: revoked.ID}:                                                  false,
		{GrantID: foreign.grant.ID}:                                            false,
		{GrantID: "app"}:                                                       false,
		{ClientID: "app", Epochs: epochs}:                                      true,
		{ClientID: "app", Epochs: epochs, Revocation: "entry"}:                 false,
		{ClientID: "APP", Epochs: epochs}:                                      false,
		{ClientID: h.grant.ID}:                                                 false,
		{ClientID: "app", Epochs: Epochs{epochs.Tenant + 1, epochs.Client, 0}}: false,
		{ClientID: "app", Epochs: Epochs{epochs.Tenant, epochs.Client + 1, 0}}: false,
	}
	checks := []job[AccessToken]{jobOf(foreign, foreign.grant.ID, AccessToken{GrantID: foreign.grant.ID, Revocation: "foreign"})}
	for token := range cases {
		checks = append(checks, jobOf(h, token.GrantID+token.ClientID, token))
	}
	before := b.Statements()
	for i, outcome := range must(b.shared.checks.sendTogether(ctx, b.DB, checks))(t) {
		same(t, fmt.Sprintf("%+v is alive", checks[i].in), outcome.Err == nil, cases[checks[i].in])
	}
	same(t, "statements", b.Statements()-before, 1)
}

// twin makes a tenant whose user, session and grant have the ids of h's.
func (b *bench) twin(t *testing.T, h *household) *household {
	twin := b.household(t)
	rename := func(table string, to columns) { is(t, twin.data.update(t.Context(), table, to, "1 = 1"), nil) }
	rename("users", columns{"id": h.user.ID, "password_hash": "twin"})
	rename("sessions", columns{"id": h.session.ID, "token_hash": h.session.TokenHash, "user_id": h.user.ID, "created_at": 2})
	rename("grants", columns{"id": h.grant.ID, "user_id": h.user.ID, "created_at": 2})
	rename("consents", columns{"user_id": h.user.ID, "client_epoch": 2})
	rename("entries", columns{"revision": 2})
	twin.user.ID, twin.grant.ID, twin.grant.UserID = h.user.ID, h.grant.ID, h.user.ID
	return twin
}

// readsOwn checks that each of two tenants and a third, who has none, gets its own row of a name.
func readsOwn[R any](t *testing.T, b *bench, from reads[R], of [3]*household, id, second string, isTwins func(*R) bool) {
	t.Helper()
	var jobs []job[struct{}]
	for _, h := range of {
		jobs = append(jobs, job[struct{}]{row: rowName{h.tenant.ID, id, second}})
	}
	rows, got := inOneBatch(t, b, from.shared, jobs...)
	if got != list(nil, nil, ErrNotFound) || isTwins(rows[0]) || !isTwins(rows[1]) {
		t.Errorf("%T: got %s and the rows %+v, %+v", from, got, rows[0], rows[1])
	}
}

func testEqualIDs(t *testing.T, b *bench, h *household) {
	ctx, twin, third := t.Context(), b.twin(t, h), b.household(t)
	must(third.data.TakeEntry(ctx, "entry"))(t)
	all := [3]*household{h, twin, third}
	readsOwn(t, b, b.shared.grants, all, h.grant.ID, "", func(r *grantRow) bool { return r.CreatedAt == 2 })
	readsOwn(t, b, b.shared.people, all, h.user.ID, "", func(r *personRow) bool { return r.User.PasswordHash == "twin" })
	readsOwn(t, b, b.shared.sessions, all, h.session.TokenHash, "", func(r *sessionRow) bool { return r.CreatedAt == 2 })
	readsOwn(t, b, b.shared.consents, all, h.user.ID, "app", func(r *consentRow) bool { return r.ClientEpoch == 2 })
	readsOwn(t, b, b.shared.entries, all, "entry", "", func(r *entryRow) bool { return r.Revision == 2 })

	_, got := inOneBatch(t, b, b.shared.advances, h.next(h.grant, 0, "a"))
	same(t, "one advances", got+h.state(t, h.grant)+", "+twin.state(t, twin.grant), list(nil)+"1 a true 1ms, untouched")
	_, got = inOneBatch(t, b, b.shared.advances, h.next(h.grant, 1, "b"), twin.next(twin.grant, 1, "c"), twin.next(twin.grant, 0, "dd"), third.next(h.grant, 0, "e"))
	same(t, "outcomes", got, list(nil, ErrStale, nil, errApart))
	same(t, "both advance", h.state(t, h.grant)+", "+twin.state(t, twin.grant), "2 b true 1ms, 1 dd true 2ms")

	is(t, errors.Join(twin.data.PutEntry(ctx, &Entry{Key: "revoked", ExpiresAt: h.grant.ExpiresAt}), h.data.DeleteGrant(ctx, h.grant.ID)), nil)
	own, granted := AccessToken{ClientID: "app", Epochs: h.grant.Epochs, Revocation: "revoked"}, AccessToken{GrantID: h.grant.ID}
	_, got = inOneBatch(t, b, b.shared.checks, jobOf(h, "app", own), jobOf(twin, "app", own), jobOf(h, h.grant.ID, granted), jobOf(twin, h.grant.ID, granted))
	same(t, "tokens", got, list(nil, ErrNotFound, ErrNotFound, nil))

	bound := *h.grant
	bound.ID, bound.SessionID = "bound", h.session.ID
	is(t, twin.data.EndSession(ctx, h.session), nil)
	_, got = inOneBatch(t, b, b.shared.creates, jobOf(h, bound.ID, creationOf(&bound)), jobOf(twin, bound.ID, creationOf(&bound)))
	same(t, "new grants", got, list(nil, errApart))
	is(t, failure(h.data.StoredGrant(ctx, bound.ID)), nil)
	is(t, failure(twin.data.StoredGrant(ctx, bound.ID)), ErrNotFound)
}

func testBadNeighbour(t *testing.T, b *bench, h *household) {
	bad := b.household(t)
	jobs := []job[creation]{jobOf(h, "new", creationOf(h.grant)), jobOf(bad, bad.grant.ID, creationOf(bad.grant))}
	is(t, failure(b.shared.creates.sendTogether(t.Context(), b.DB, jobs)), errApart)
	is(t, failure(h.data.StoredGrant(t.Context(), "new")), ErrNotFound)
	same(t, "grants made beside as many duplicates", race(t, ErrDuplicate, func(i int) error {
		if i%2 == 0 {
			return bad.data.CreateGrant(t.Context(), bad.grant)
		}
		g := *h.grant
		g.ID = secret.ID()
		return h.data.CreateGrant(t.Context(), &g)
	}), racers/2)
}

func testSlowNeighbour(t *testing.T, b *bench, h *household) {
	if b.Engine() != "mysql" {
		return // SQLite has one writer
	}
	ctx, slow, waiting := t.Context(), b.household(t), make(chan error, 1)
	bound := *slow.grant
	bound.SessionID = slow.session.ID
	is(t, slow.data.Transaction(ctx, func(tx *Tenant) error {
		if err := errors.Join(tx.UpdateGrantClaims(ctx, slow.grant), tx.RenewSession(ctx, slow.session)); err != nil {
			return err
		}
		_, got := inOneBatch(t, b, b.shared.advances, slow.next(slow.grant, 0, "a"), h.next(h.grant, 0, "b"))
		same(t, "advances", got, list(errApart, nil))
		_, got = inOneBatch(t, b, b.shared.creates, jobOf(slow, "new", creationOf(&bound)), jobOf(h, "new", creationOf(h.grant)))
		same(t, "new grants", got, list(errApart, nil))
		go func() { waiting <- slow.data.AdvanceGrant(ctx, slow.grant) }()
		return h.data.AdvanceGrant(ctx, must(h.data.Grant(ctx, h.grant.ID))(t))
	}), nil)
	is(t, <-waiting, nil)
}

func testGrantOfEndedSession(t *testing.T, _ *bench, h *household) {
	ctx := t.Context()
	race(t, ErrNotFound, func(i int) error {
		if i == racers/2 {
			return h.data.EndSession(ctx, h.session)
		}
		g := *h.grant
		g.ID, g.SessionID = secret.ID(), h.session.ID
		return h.data.CreateGrant(ctx, &g)
	})
	same(t, "the session has grants", must(h.data.SessionHasGrants(ctx, h.session))(t), false)
	h.grant.ID, h.grant.SessionID = "late", h.session.ID
	is(t, h.data.CreateGrant(ctx, h.grant), ErrNotFound)
	is(t, h.data.Transaction(ctx, func(tx *Tenant) error { return tx.CreateGrant(ctx, h.grant) }), ErrNotFound)
}

// An index that tenant_id only leads would have a statement read all of a large tenant's rows.
func testSharedPlans(t *testing.T, b *bench, h *household) {
	h.addEntries(t, 300, h.grant.ExpiresAt)
	for _, n := range []int{1, 2, 128} {
		var rows []rowName
		for i := range n {
			rows = append(rows, rowName{h.tenant.ID, fmt.Sprint(i), "app"})
		}
		for _, c := range []struct {
			sharedTable
			alive string
		}{{grantsByID, grantIsAlive}, {sessionsByToken, sessionIsAlive}, {entriesByID, "expires_at > ?"}, {usersByID, "?"}, {consentsByPair, "?"}} {
			s := round{DB: b.DB}.selectRows(&statement{}, c.sharedTable, "1", rows).add(" AND ").add(c.alive, 1)
			if plan := b.wideStep(t, c.sharedTable, s, n); plan != "" {
				t.Errorf("%d rows of %s: %s", n, c.name, plan)
			}
		}
		var changes []rowValues
		for i, row := range rows {
			changes = append(changes, rowValues{row, []any{i, i}})
		}
		if plan := b.wideStep(t, entriesByID, round{DB: b.DB}.updating(entriesByID, []string{"expires_at"}, changes), n); plan != "" {
			t.Errorf("an update of %d rows: %s", n, plan)
		}
	}
}

// wideStep returns a step of a statement's plan that may read more than n rows, if it has one.
func (b *bench) wideStep(t *testing.T, table sharedTable, s *statement, n int) string {
	var steps []struct {
		Detail, Table string
		Rows          int
	}
	explain := map[string]string{"mysql": "EXPLAIN ", "sqlite": "EXPLAIN QUERY PLAN "}[b.Engine()]
	is(t, b.reader.Raw(explain+strings.Join(s.text, ""), s.args...).Scan(&steps).Error, nil)
	for _, step := range steps {
		if (step.Table == table.name && step.Rows > n) ||
			(strings.Contains(step.Detail, " "+table.name) && !strings.Contains(step.Detail, " AND "+table.key[0]+"=?")) {
			return fmt.Sprint(step)
		}
	}
	return ""
}
