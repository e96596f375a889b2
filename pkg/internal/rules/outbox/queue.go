package outbox

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

const (
	// A node looks for work every idlePoll. It is woken before the job's commit, so
	// it then looks at growing intervals from eagerPoll.
	idlePoll  = time.Second
	eagerPoll = 5 * time.Millisecond

	lanesEachRound = 64
	// storeTimeout bounds a round, and the settling of a job.
	storeTimeout = 10 * time.Second
)

// queue decides which jobs of one kind this node begins.
type queue struct {
	*Outbox
	Kind
	queued, freed chan struct{}
	// These keep a tenant's dead receiver from filling the log.
	complaints, losses rate.Sometimes

	// rounds lets one round run at a time.
	rounds   sync.Mutex
	mu       sync.Mutex
	flights  map[*flight]bool
	ofLane   map[store.LaneID]int
	ofTenant map[tenants.ID]int
}

// flight is an attempt under way. Its result is set before done is closed.
type flight struct {
	*store.Job
	result Result
	done   chan struct{}
}

func newQueue(o *Outbox, kind Kind) *queue {
	return &queue{
		Outbox: o, Kind: kind, queued: make(chan struct{}, 1), freed: make(chan struct{}, 1),
		complaints: rate.Sometimes{Interval: 10 * time.Second}, losses: rate.Sometimes{Interval: time.Second},
		flights: map[*flight]bool{}, ofLane: map[store.LaneID]int{}, ofTenant: map[tenants.ID]int{},
	}
}

func (q *queue) run(ctx context.Context, failed func(error)) {
	for wait := idlePoll; ctx.Err() == nil; {
		more, err := q.round(ctx)
		queued, freed := q.queued, q.freed
		if err != nil {
			failed(err)
			wait, queued, freed = idlePoll, nil, nil
		} else if more {
			continue
		}
		select {
		case <-queued:
			wait = eagerPoll
		case <-freed:
		case <-time.After(wait):
			wait = min(2*wait, idlePoll)
		case <-ctx.Done():
		}
	}
}

func (q *queue) drain(ctx context.Context) error {
	var errs []error
	for began := q.Now(); ; {
		// One that ends during the round may have kept its lane out of it.
		q.rounds.Lock()
		q.mu.Lock()
		flights := slices.Collect(maps.Keys(q.flights))
		q.mu.Unlock()
		begun, _, err := q.lockedRound(ctx)
		q.rounds.Unlock()
		// What comes due later is not waited for, or there might be no end.
		flights = slices.DeleteFunc(append(flights, begun...), func(f *flight) bool { return f.DueAt.After(began) })
		for _, f := range flights {
			select {
			case <-f.done:
			case <-ctx.Done():
				return ctx.Err()
			}
			if q.FailsDrain && f.result.Verdict == Retry {
				errs = append(errs, fmt.Errorf("%s for %q of the tenant with the id %s: %w", q.Noun, f.Target, f.TenantID, f.result.Cause))
			}
		}
		if err != nil || len(flights) == 0 {
			return errors.Join(append(errs, err)...)
		}
	}
}

func (q *queue) round(ctx context.Context) (more bool, err error) {
	q.rounds.Lock()
	defer q.rounds.Unlock()
	_, more, err = q.lockedRound(ctx)
	return more, err
}

// lockedRound gives each of the lanes that have waited longest one turn, and waits
// for no attempt. It reports whether another round may find more.
func (q *queue) lockedRound(ctx context.Context) (begun []*flight, more bool, _ error) {
	ctx, cancel := context.WithTimeout(ctx, storeTimeout)
	defer cancel()
	sated, busyLanes, full := q.load()
	if full {
		return nil, false, nil
	}
	limit := busyLanes + lanesEachRound
	lanes, err := q.DB.DueLanes(ctx, q.Name, sated, limit)
	errs := []error{err}
	for _, lane := range lanes {
		room := q.room(lane)
		if room <= 0 || ctx.Err() != nil {
			continue
		}
		jobs, dropped, err := q.DB.Tenant(lane.TenantID).Lane(lane.Kind, lane.Target).Claim(ctx, room, q.Timeout+storeTimeout)
		errs, more = append(errs, err), more || len(jobs) > 0 || len(lanes) == limit
		q.reportDropped(lane, dropped)
		for _, j := range jobs {
			begun = append(begun, q.begin(j))
		}
	}
	return begun, more, errors.Join(errs...)
}

// share is how many attempts a tenant may have under way. The last three quarters
// of the node's places go one to a tenant, so a few slow ones cannot fill it.
func (q *queue) share() int {
	if len(q.flights) >= q.PerNode/4 {
		return 1
	}
	return q.PerTenant
}

// load returns the tenants that have their share, and how many lanes are in use.
func (q *queue) load() (sated []tenants.ID, lanes int, full bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for id, n := range q.ofTenant {
		if n >= q.share() {
			sated = append(sated, id)
		}
	}
	return sated, len(q.ofLane), len(q.flights) >= q.PerNode
}

func (q *queue) room(lane store.LaneID) int {
	q.mu.Lock()
	defer q.mu.Unlock()
	return min(q.PerLane-q.ofLane[lane], q.share()-q.ofTenant[lane.TenantID], q.PerNode-len(q.flights))
}

func (q *queue) begin(j *store.Job) *flight {
	f := &flight{Job: j, done: make(chan struct{})}
	q.mu.Lock()
	defer q.mu.Unlock()
	q.flights[f] = true
	q.ofLane[j.LaneID]++
	q.ofTenant[j.TenantID]++
	q.attempts.Go(func() {
		f.result = q.attempt(j)
		q.settle(j, f.result)
		q.mu.Lock()
		defer q.mu.Unlock()
		delete(q.flights, f)
		release(q.ofLane, j.LaneID)
		release(q.ofTenant, j.TenantID)
		close(f.done)
		signal(q.freed)
	})
	return f
}

func release[K comparable](counts map[K]int, key K) {
	if counts[key]--; counts[key] == 0 {
		delete(counts, key)
	}
}

func (q *queue) reportDropped(lane store.LaneID, n int) {
	if n > 0 {
		q.Count(q.Name, Dropped, n)
		q.Logger.Error("messages were dropped: their queue is full", "kind", q.Name, "tenant_id", lane.TenantID, "target", lane.Target, "count", n)
	}
}
