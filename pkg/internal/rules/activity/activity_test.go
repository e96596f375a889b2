package activity

import (
	"context"
	"net/netip"
	"path/filepath"
	"strconv"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

type bench struct {
	*Log
	t      *testing.T
	clock  time.Time
	tenant tenants.ID
}

func newBench(t *testing.T, b bound) *bench {
	s := &bench{t: t, clock: time.UnixMilli(1e12), tenant: tenants.NewID()}
	now := func() time.Time { return s.clock }
	db, err := store.Open(t.Context(), store.Config{File: filepath.Join(t.TempDir(), "db"), Now: now})
	s.ok(err)
	t.Cleanup(func() { _ = db.Close() })
	_, err = db.Migrate(t.Context())
	s.ok(err)
	s.ok(db.Tenant(s.tenant).Create(t.Context(), &tenants.Tenant{Slug: "acme", Hosting: tenants.Hosting{Status: tenants.StatusActive, Routing: tenants.RoutingPath}}))
	s.Log = New(db, now)
	s.bounds = map[string]bound{Success: b, Failure: b}
	return s
}

func (b *bench) ok(err error) {
	b.t.Helper()
	if err != nil {
		b.t.Fatal(err)
	}
}

// users records one request of each of some users.
func (b *bench) users(outcome string, n int) {
	for range n {
		b.add(store.Activity{TenantID: b.tenant, Type: SignIn, Outcome: outcome, Reason: "why", UserID: secret.ID()}, netip.Addr{}, false)
	}
}

func (b *bench) want(outcome string, rows int, requests, dropped int64) {
	b.t.Helper()
	page, err := b.Rows(b.t.Context(), b.tenant, store.Query{Limit: 1000}, store.ActivityFilter{Outcome: outcome})
	b.ok(err)
	lost, err := b.Dropped(b.t.Context(), b.tenant)
	b.ok(err)
	var sum int64
	for _, row := range page.Items {
		sum += row.Count
	}
	if len(page.Items) != rows || sum != requests || lost[outcome] != dropped {
		b.t.Errorf("%s: %d rows for %d requests, and %d dropped", outcome, len(page.Items), sum, lost[outcome])
	}
}

func TestFailuresPushOutOnlyFailures(t *testing.T) {
	b := newBench(t, bound{rows: 10, perSecond: 1000, burst: 1000, open: 1000})
	b.users(Success, 10)
	b.users(Failure, 800)
	b.ok(b.Flush(t.Context()))
	b.ok(b.FlushAll(t.Context()))
	b.want(Success, 10, 10, 0)
	b.want(Failure, 10, 10, 790)
}

func TestATrickleIsTrimmedToo(t *testing.T) {
	b := newBench(t, bound{rows: 2, perSecond: 1, burst: 1, open: 1000})
	for range 5 {
		b.users(Success, 1)
		b.ok(b.Flush(t.Context()))
		b.clock = b.clock.Add(window)
		b.ok(b.Flush(t.Context()))
	}
	b.want(Success, 2, 2, 3)
	if len(b.pages) != 0 || b.open != 0 {
		t.Errorf("an idle log holds %d pages and %d rows", len(b.pages), b.open)
	}
}

func TestNewRowsHaveARateAndMemoryABound(t *testing.T) {
	for name, limits := range map[string]bound{"rate": {rows: 100, perSecond: 1, burst: 5, open: 100}, "memory": {rows: 100, perSecond: 100, burst: 100, open: 5}} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t, limits)
			b.users(Failure, 20)
			b.want(Failure, 5, 5, 15)
		})
	}
}

func TestAFloodFromManyAddressesFolds(t *testing.T) {
	b := newBench(t, bounds[Failure])
	for i := range 5000 {
		b.add(store.Activity{TenantID: b.tenant, Type: "token", Outcome: Failure, Reason: "why"}, netip.AddrFrom4([4]byte{198, 18, byte(i >> 8), byte(i)}), false)
	}
	b.want(Failure, variety+1, 5000, 0)

	for i := range variety {
		b.add(store.Activity{TenantID: b.tenant, Type: "token", Outcome: Failure, Reason: "why"}, netip.AddrFrom4([4]byte{198, 18, 0, byte(i)}), false)
	}
	waiting := func() int { return len(b.pages[pageKey{b.tenant, Failure}].dirty) }
	b.ok(b.Flush(t.Context()))
	soon := waiting()
	if b.ok(b.FlushAll(t.Context())); soon != variety-rewrites || waiting() != 0 {
		t.Errorf("%d rows waited after Flush, and %d after FlushAll", soon, waiting())
	}
}

func TestWhatCannotBeWrittenIsKept(t *testing.T) {
	b := newBench(t, bound{rows: 100, perSecond: 1, burst: 3, open: 100})
	b.users(Failure, 4)
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	for range 10 {
		if b.Flush(ended) == nil || b.FlushAll(ended) == nil {
			t.Fatal("a flush without a database succeeded")
		}
	}
	b.ok(b.FlushAll(t.Context()))
	b.want(Failure, 3, 3, 1)
}

func TestADeletedTenantGetsNoRows(t *testing.T) {
	b := newBench(t, bound{rows: 100, perSecond: 1, burst: 1, open: 100})
	b.tenant = tenants.NewID()
	b.users(Failure, 2)
	b.ok(b.FlushAll(t.Context()))
	b.want(Failure, 0, 0, 0)
}

func TestOnlyTheLatestUsesAreKept(t *testing.T) {
	b := newBench(t, bound{})
	b.keptUses = 2
	const uses = 25 * trimEvery
	for i := range uses {
		b.clock = b.clock.Add(time.Millisecond)
		b.Used(b.tenant, strconv.Itoa(uses-i))
	}
	b.ok(b.FlushAll(t.Context()))
	kept, err := b.LastUses(t.Context(), b.tenant, "1", "2", "3", "4")
	if b.ok(err); len(kept) != 2 || kept["2"].IsZero() {
		t.Errorf("kept %v", kept)
	}
}
