package outbox

import (
	"context"
	"fmt"
	"log/slog"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// hanging returns a queue whose attempts last until it is closed, and counts them.
func hanging(t *testing.T, begun *atomic.Int32) *queue {
	db, err := store.Open(t.Context(), store.Config{File: filepath.Join(t.TempDir(), "db")})
	check(t, err)
	_, err = db.Migrate(t.Context())
	check(t, err)
	o := New(Dependencies{DB: db, Logger: slog.New(slog.DiscardHandler), Now: time.Now, Count: func(string, string, int) {}}, Kind{
		Name: store.JobWebhook, Timeout: time.Hour, PerLane: 4, PerTenant: 4, PerNode: 16,
		Attempt: func(ctx context.Context, _ *store.Job) Result {
			begun.Add(1)
			<-ctx.Done()
			return Unable(ctx.Err())
		},
	})
	t.Cleanup(func() {
		o.end()
		check(t, o.Close())
		check(t, db.Close())
	})
	return o.queues[store.JobWebhook]
}

// offer queues ten jobs for a tenant, and returns how many the node begins.
func offer(t *testing.T, q *queue, id tenants.ID) int {
	for range 10 {
		_, err := q.DB.Tenant(id).Lane(q.Name, "").Add(t.Context(), store.Job{})
		check(t, err)
	}
	begun, _, err := q.lockedRound(t.Context())
	check(t, err)
	return len(begun)
}

func TestAFewSlowTenantsCannotFillANode(t *testing.T) {
	q := hanging(t, new(atomic.Int32))
	var begun []int
	for range 14 {
		begun = append(begun, offer(t, q, tenants.NewID()))
	}
	if got := fmt.Sprint(begun); got != "[4 1 1 1 1 1 1 1 1 1 1 1 1 0]" {
		t.Errorf("tenant by tenant, the node began %s", got)
	}
}

func TestANodeThatStopsLeavesItsJobsDueAndUncounted(t *testing.T) {
	var begun atomic.Int32
	q, id := hanging(t, &begun), tenants.NewID()
	offer(t, q, id)
	check(t, q.Close())
	jobs, _, err := q.DB.Tenant(id).Lane(q.Name, "").Claim(t.Context(), 100, time.Minute)
	check(t, err)
	attempts := 0
	for _, j := range jobs {
		attempts += j.Attempts
	}
	if begun.Load() != 4 || len(jobs) != 10 || attempts != 10 {
		t.Errorf("after %d were begun, the next node gets %d jobs, with %d attempts", begun.Load(), len(jobs), attempts)
	}
}
