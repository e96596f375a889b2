package throttle

import (
	"context"
	"errors"
	"net/http"
	"net/netip"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

func TestAnIPv6SourceIsItsNetwork(t *testing.T) {
	for addr, want := range map[string]string{"192.0.2.1": "192.0.2.1", "::ffff:192.0.2.1": "192.0.2.1", "2001:db8::1:2:3:4%eth0": "2001:db8::/64"} {
		if got := Source(netip.MustParseAddr(addr)); got != want {
			t.Errorf("%s: got %s", addr, got)
		}
	}
}

func openDB(t *testing.T, now func() time.Time) *store.DB {
	db, err := store.Open(t.Context(), store.Config{File: filepath.Join(t.TempDir(), "db"), Now: now})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = db.Close() })
	if _, err := db.Migrate(t.Context()); err != nil {
		t.Fatal(err)
	}
	return db
}

func TestGuessesLearnNothingPastTheLimit(t *testing.T) {
	clock := time.UnixMilli(1e12)
	now := func() time.Time { return clock }
	db := openDB(t, now)
	th, limits := New(now), []Limit{{Key: "key", Burst: 2, Every: time.Minute}}
	guess := func(ctx context.Context, try func() (bool, error)) error {
		_, err := th.Guess(ctx, db.Tenant("a"), limits, try)
		return err
	}
	right, wrong := func() (bool, error) { return true, nil }, func() (bool, error) { return false, nil }
	refused := func(when string, err error) {
		t.Helper()
		if e := oautherr.From(err); e.Status != http.StatusTooManyRequests || e.RetryAfter != time.Minute {
			t.Errorf("%s: got %v", when, err)
		}
	}

	// While a right guess is being checked, two wrong ones use up the limit.
	refused("a right guess among wrong ones", guess(t.Context(), func() (bool, error) {
		return true, errors.Join(guess(t.Context(), right), guess(t.Context(), wrong), guess(t.Context(), wrong))
	}))
	before := db.Statements()
	refused("a later guess", guess(t.Context(), right))
	if db.Statements() != before {
		t.Error("a refusal cost a query")
	}
	if err := th.Check(t.Context(), db.Tenant("b"), limits...); err != nil {
		t.Errorf("another tenant: %v", err)
	}

	clock = clock.Add(time.Minute)
	ctx, hangUp := context.WithCancel(t.Context())
	_ = guess(ctx, func() (bool, error) { hangUp(); return false, nil }) // nobody is there to be told
	refused("after a guesser hung up", guess(t.Context(), right))
}

func TestRequestsAtOnceDoNotOverrunALimit(t *testing.T) {
	const requests, burst = 40, 3
	now := func() time.Time { return time.UnixMilli(1e12) }
	th, data := New(now), openDB(t, now).Tenant("a")
	for name, attempt := range map[string]func(limits []Limit, together func()) error{
		"guess": func(limits []Limit, together func()) error {
			_, err := th.Guess(t.Context(), data, limits, func() (bool, error) { together(); return false, nil })
			return err
		},
		"spend": func(limits []Limit, together func()) error {
			together()
			return th.Spend(t.Context(), data, limits...)
		},
	} {
		var answered atomic.Int32
		var arrived, running sync.WaitGroup
		arrived.Add(requests)
		for i := range requests {
			limits := []Limit{{Key: store.Key(name), Burst: burst, Every: time.Minute}, {Key: "wide", Burst: 1000, Every: time.Minute}}
			if i%2 == 0 {
				slices.Reverse(limits)
			}
			running.Go(func() {
				if attempt(limits, func() { arrived.Done(); arrived.Wait() }) == nil {
					answered.Add(1)
				}
			})
		}
		running.Wait()
		if answered.Load() != burst || !th.queues.Idle() {
			t.Errorf("%s: %d were answered, want %d; no queue is left: %t", name, answered.Load(), burst, th.queues.Idle())
		}
	}
}
