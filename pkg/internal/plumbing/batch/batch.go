// Package batch lets concurrent requests share one call to Vault or to the
// database. It imports nothing else of Grantkeep.
package batch

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"sync"
	"time"
)

const (
	// maxSize is well under the 1,000 JSON strings that OpenBao takes in a request.
	maxSize = 128
	// baseCalls is how many calls a key may have in flight before work queues. Each
	// full batch in the queue allows one more.
	baseCalls = 2
	// patience is how long a call for all keys is the only one. Two at once would each
	// carry half as much, and a database spends more on a statement than on its rows.
	patience = 50 * time.Millisecond

	// Pending work is counted in bytes, with a flat charge for each job, so one
	// limit bounds both number and memory. No one key can use up the total.
	jobCharge     = 4 << 10
	maxKeyBytes   = 8 << 20
	maxTotalBytes = 64 << 20
)

// waitError is a failure that a later attempt may get past.
type waitError struct {
	what  string
	cause error
}

func (e waitError) Error() string { return fmt.Sprintf("waiting for %s: %v", e.what, e.cause) }
func (e waitError) Unwrap() error { return e.cause }
func (waitError) Temporary() bool { return true }

var errFull = errors.New("the queue is full")

// Outcome is the answer to one input.
type Outcome[Out any] struct {
	Value Out
	Err   error
}

// Send returns one outcome for each input, or an error for them all. Its
// context has the first caller's values and never ends: Send sets the deadline.
type Send[K comparable, In, Out any] func(ctx context.Context, key K, inputs []In) ([]Outcome[Out], error)

type job[K comparable, In, Out any] struct {
	ctx   context.Context
	key   K
	input In
	cost  int
	done  chan Outcome[Out]
}

type queue[K comparable, In, Out any] struct {
	waiting []job[K, In, Out]
	workers int
	// slow counts the calls in flight that have outlasted our patience.
	slow int
}

// Batcher sends a job at once if its key has a call to spare; jobs that arrive
// meanwhile share the next call. So a job's call always begins after the job
// arrived, and what it reads is fresh. A Batcher never waits for a batch to
// fill, and keeps nothing for an idle key.
type Batcher[K comparable, In, Out any] struct {
	what string
	send Send[K, In, Out]
	// across is set if all keys have one queue, that of the zero key.
	across bool

	mu     sync.Mutex
	queues map[K]*queue[K, In, Out]
	// pending is the bytes that wait or are in flight, by key; bytes is their sum.
	pending map[K]int
	bytes   int
}

// New returns a Batcher. Its errors say that they were waiting for what.
func New[K comparable, In, Out any](what string, send Send[K, In, Out]) *Batcher[K, In, Out] {
	return &Batcher[K, In, Out]{what: what, send: send, queues: map[K]*queue[K, In, Out]{}, pending: map[K]int{}}
}

// Across is New for calls that carry the jobs of any keys, so send is given the zero
// key. Each key still has its own bound on what is pending.
func Across[K comparable, In, Out any](what string, send Send[K, In, Out]) *Batcher[K, In, Out] {
	b := New(what, send)
	b.across = true
	return b
}

// Do returns the outcome of an input. Its size, in bytes, may be 0 if it is small.
func (b *Batcher[K, In, Out]) Do(ctx context.Context, key K, input In, size int) (none Out, _ error) {
	j := job[K, In, Out]{ctx: ctx, key: key, input: input, cost: jobCharge + size, done: make(chan Outcome[Out], 1)}
	if !b.enqueue(j) {
		return none, waitError{b.what, errFull}
	}
	select {
	case o := <-j.done:
		return o.Value, o.Err
	case <-ctx.Done():
		return none, waitError{b.what, ctx.Err()}
	}
}

func (b *Batcher[K, In, Out]) enqueue(j job[K, In, Out]) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.pending[j.key]+j.cost > maxKeyBytes || b.bytes+j.cost > maxTotalBytes {
		return false
	}
	b.pending[j.key] += j.cost
	b.bytes += j.cost
	var key K
	if !b.across {
		key = j.key
	}
	q := b.queues[key]
	if q == nil {
		q = &queue[K, In, Out]{}
		b.queues[key] = q
	}
	q.waiting = append(q.waiting, j)
	b.staff(key, q)
	return true
}

// staff starts a worker if jobs wait and there is a call to spare. It needs b.mu.
func (b *Batcher[K, In, Out]) staff(key K, q *queue[K, In, Out]) {
	if len(q.waiting) > 0 && q.workers < b.allowance(q) {
		q.workers++
		go b.work(key, q)
	}
}

// allowance is how many calls a queue may have in flight now.
func (b *Batcher[K, In, Out]) allowance(q *queue[K, In, Out]) int {
	calls := baseCalls
	if b.across && q.slow <= 0 {
		calls = 1
	}
	return calls + len(q.waiting)/maxSize
}

// watch keeps one call that hangs from holding up every key.
func (b *Batcher[K, In, Out]) watch(key K, q *queue[K, In, Out]) (ended func()) {
	count := func(n int) {
		b.mu.Lock()
		defer b.mu.Unlock()
		q.slow += n
		b.staff(key, q)
	}
	timer := time.AfterFunc(patience, func() { count(1) })
	return func() {
		if !timer.Stop() {
			count(-1)
		}
	}
}

func (q *queue[K, In, Out]) take() []job[K, In, Out] {
	n := min(len(q.waiting), maxSize)
	batch := q.waiting[:n:n]
	q.waiting = append([]job[K, In, Out](nil), q.waiting[n:]...)
	return batch
}

func (b *Batcher[K, In, Out]) work(key K, q *queue[K, In, Out]) {
	var batch []job[K, In, Out]
	for {
		// Requests that are ready to run may join. If there are none, this takes no time.
		runtime.Gosched()
		if batch = b.next(key, q, batch); len(batch) == 0 {
			return
		}
		ended := func() {}
		if b.across {
			ended = b.watch(key, q)
		}
		b.deliver(key, batch)
		ended()
	}
}

// next releases a finished batch and takes another, or retires the worker.
func (b *Batcher[K, In, Out]) next(key K, q *queue[K, In, Out], finished []job[K, In, Out]) []job[K, In, Out] {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, j := range finished {
		if b.pending[j.key] -= j.cost; b.pending[j.key] == 0 {
			delete(b.pending, j.key)
		}
		b.bytes -= j.cost
	}
	var batch []job[K, In, Out]
	if q.workers <= b.allowance(q) {
		batch = q.take()
	}
	if len(batch) == 0 {
		if q.workers--; q.workers == 0 {
			delete(b.queues, key)
		}
	}
	return batch
}

func (b *Batcher[K, In, Out]) deliver(key K, batch []job[K, In, Out]) {
	live := make([]job[K, In, Out], 0, len(batch))
	inputs := make([]In, 0, len(batch))
	for _, j := range batch {
		if j.ctx.Err() == nil {
			live, inputs = append(live, j), append(inputs, j.input)
		}
	}
	if len(live) == 0 {
		return
	}
	outcomes, err := b.call(context.WithoutCancel(live[0].ctx), key, inputs)
	for i, j := range live {
		if err != nil {
			j.done <- Outcome[Out]{Err: err}
		} else {
			j.done <- outcomes[i]
		}
	}
}

// call keeps a panic, which no request's handler is there to catch, from
// ending the process.
func (b *Batcher[K, In, Out]) call(ctx context.Context, key K, inputs []In) (_ []Outcome[Out], err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic while waiting for %s: %v", b.what, cause)
		}
	}()
	return b.send(ctx, key, inputs)
}
