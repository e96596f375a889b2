package outbox

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

// Verdict is what an attempt came to.
type Verdict string

// The verdicts.
const (
	Delivered Verdict = "delivered"
	// Retry is a failure that may pass.
	Retry Verdict = "retry"
	// Failed is a failure that is final.
	Failed Verdict = "failed"
	// Held means that no attempt could be made yet.
	Held Verdict = "held"
	// Void means that there is nobody to send to.
	Void Verdict = "void"
	// Expired is the end of a job that was not delivered in its time.
	Expired Verdict = "expired"
)

// Dropped is the outcome of a job that found its lane full.
const Dropped = "dropped"

// Outcomes lists what Dependencies.Count may be told.
func Outcomes() []string {
	return []string{string(Delivered), string(Retry), string(Failed), string(Held), string(Void), string(Expired), Dropped}
}

// Result is how an attempt went.
type Result struct {
	Verdict Verdict
	// Cause goes to the operator's log, so it holds nothing that the job does.
	Cause error
	// Status is that of the receiver's HTTP reply, if there was one.
	Status int
	// Pause holds back all that goes to the same destination.
	Pause time.Duration
}

// Suspended holds a suspended tenant's jobs, until they expire or it is active.
var Suspended = Result{Verdict: Held, Cause: Trouble("the tenant is suspended"), Pause: 15 * time.Second}

// Unable is the result of an error on our side, or of finding the job's owner gone.
func Unable(err error) Result {
	if errors.Is(err, store.ErrNotFound) {
		return Result{Verdict: Void}
	}
	return Result{Verdict: Retry, Cause: err}
}

const (
	// FirstDelay is the wait after a first failure. It doubles up to maxDelay.
	FirstDelay = 5 * time.Second
	maxDelay   = time.Hour
)

// backoff adds up to a fifth, so that what failed together does not return together.
func backoff(attempts int) time.Duration {
	delay := min(maxDelay, FirstDelay<<min(attempts-1, 10))
	return delay + rand.N(delay/5)
}

func (q *queue) attempt(j *store.Job) Result {
	if !q.Now().Before(j.ExpiresAt) {
		return Result{Verdict: Expired, Cause: Trouble("its time ran out")}
	}
	ctx, cancel := context.WithTimeout(q.life, q.Timeout)
	defer cancel()
	r := q.Attempt(ctx, j)
	if r.Verdict == Retry && q.life.Err() != nil {
		return Result{Verdict: Held, Cause: Trouble("the server stopped during the attempt")}
	}
	return r
}

// plan decides what follows a result. A job is due no later than it expires, so
// that it leaves the queue then.
func plan(j *store.Job, r Result, now time.Time) store.Settlement {
	s := store.Settlement{Untried: r.Verdict == Held}
	pause := min(r.Pause, maxDelay)
	if pause > 0 {
		s.PauseUntil = now.Add(pause)
	}
	switch r.Verdict {
	case Retry:
		s.Next = now.Add(max(pause, backoff(j.Attempts)))
	case Held:
		s.Next = now.Add(pause)
	}
	if s.Next.After(j.ExpiresAt) {
		s.Next = j.ExpiresAt
	}
	return s
}

func (q *queue) settle(j *store.Job, r Result) {
	q.settlers <- struct{}{}
	defer func() { <-q.settlers }()
	ctx, cancel := context.WithTimeout(context.Background(), storeTimeout)
	defer cancel()
	s := plan(j, r, q.Now())
	err := q.DB.Tenant(j.TenantID).Lane(j.Kind, j.Target).Settle(ctx, j, s, func(tx *store.Tenant) error {
		if q.Record == nil {
			return nil
		}
		return q.Record(ctx, tx, j, r, s.Next)
	})
	q.Count(q.Name, string(r.Verdict), 1)
	warn := func(text string, cause error) {
		q.Logger.Warn(q.Noun+" "+text, "tenant_id", j.TenantID, "target", j.Target, "attempts", j.Attempts, "cause", cause)
	}
	switch {
	case err != nil:
		q.complaints.Do(func() { warn("could not be marked as tried, and may be sent again", err) })
	case r.Verdict == Retry:
		q.complaints.Do(func() { warn("could not be sent, and will be tried again", r.Cause) })
	case r.Verdict == Failed || r.Verdict == Expired:
		q.losses.Do(func() { warn("could not be sent, and is given up", r.Cause) })
	}
}
