// Package outbox sends what the store has queued, at least once: webhooks, mail
// and logout notices. Any node sends any job. It imports store, keys and mail.
package outbox

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

const (
	// settling bounds the database connections that finished attempts take.
	settling = 3
	// closeGrace is how long attempts under way get when the node stops.
	closeGrace = 2 * time.Second
)

// Kind says how the jobs of one kind are sent.
type Kind struct {
	// Name is the store's, and Noun the log's.
	Name, Noun string
	// FailsDrain makes a failed attempt an error of Drain.
	FailsDrain bool
	// Timeout ends an attempt.
	Timeout time.Duration
	// PerLane, PerTenant and PerNode bound the attempts under way on one node.
	PerLane, PerTenant, PerNode int
	Attempt                     func(context.Context, *store.Job) Result
	// Record, if set, runs in the transaction that settles a job. Unless the job
	// is over, next is when it is due again.
	Record func(ctx context.Context, tx *store.Tenant, j *store.Job, r Result, next time.Time) error
}

// Dependencies are what an Outbox works with.
type Dependencies struct {
	DB     *store.DB
	Logger *slog.Logger
	Now    func() time.Time
	// Count is told of outcomes: a Verdict, or Dropped.
	Count func(kind, outcome string, n int)
}

// Outbox is one node's part in the sending.
type Outbox struct {
	Dependencies
	queues   map[string]*queue
	settlers chan struct{}

	// life ends the attempts, which outlive the round that began them.
	life     context.Context
	end      context.CancelFunc
	attempts sync.WaitGroup
}

// New returns an Outbox, which sends nothing until Run or Drain is called.
func New(deps Dependencies, kinds ...Kind) *Outbox {
	o := &Outbox{Dependencies: deps, queues: map[string]*queue{}, settlers: make(chan struct{}, settling)}
	o.life, o.end = context.WithCancel(context.Background())
	for _, kind := range kinds {
		o.queues[kind.Name] = newQueue(o, kind)
	}
	return o
}

// Wake says that a job has been queued, or is about to be.
func (o *Outbox) Wake(kind string) {
	if q := o.queues[kind]; q != nil {
		signal(q.queued)
	}
}

// Run starts attempts as they come due, until ctx ends. It tells failed of each
// fault of the database, and goes on.
func (o *Outbox) Run(ctx context.Context, failed func(error)) {
	var running sync.WaitGroup
	for _, q := range o.queues {
		running.Go(func() { q.run(ctx, failed) })
	}
	running.Wait()
}

// Drain makes an attempt at each job that is due, and waits for them all.
func (o *Outbox) Drain(ctx context.Context) error {
	var errs []error
	for _, q := range o.queues {
		errs = append(errs, q.drain(ctx))
	}
	return errors.Join(errs...)
}

// Close ends the attempts under way, after Run has returned. Those that it cuts
// short are left due for the next node.
func (o *Outbox) Close() error {
	defer time.AfterFunc(closeGrace, o.end).Stop()
	o.attempts.Wait()
	o.end()
	return nil
}

func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
