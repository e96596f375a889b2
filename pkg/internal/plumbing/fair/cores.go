package fair

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"
)

const (
	// memory is for how long a key counts as present, and a bystander as waiting.
	memory = 500 * time.Millisecond
	// entourage is how many requests one job may have around it before they count
	// as bystanders: a sign-in has its pages, a token request and a few more.
	entourage = 8
)

// Cores shares out processors among jobs that each keep one busy for long. Keys
// take turns. Half of the cores are left to other work, and lent to the jobs
// only while there is none:
//
//	                     in all   one key
//	beside other work    half     half, less one
//	beside another key   all      all, less one
//	alone                all      all
//
// A job cannot be called back, so the first row always holds among heavy ones.
type Cores[K comparable] struct {
	all, half, queue int

	mu     sync.Mutex
	shares map[K]*share
	// line has the shares with a job waiting, in the order of their turns.
	line           []*share
	running, heavy int
	// bystander is when other work was last seen.
	bystander time.Time
}

type share struct {
	waiting        []*job
	running, heavy int
	// credit is how many more requests pass for its jobs' entourage.
	credit int
	left   time.Time
}

type job struct {
	heavy   bool
	started chan struct{}
}

// NewCores returns Cores for n processors. One key may have queue jobs running or waiting.
func NewCores[K comparable](n, queue int) *Cores[K] {
	return &Cores[K]{all: max(1, n), half: max(1, n/2), queue: queue, shares: map[K]*share{}}
}

func (s *share) jobs() int { return s.running + len(s.waiting) }

func (s *share) gone(now time.Time) bool { return s.jobs() == 0 && now.Sub(s.left) >= memory }

// Served notes that one of a key's requests has been answered, with or without a job.
func (c *Cores[K]) Served(key K) {
	now := time.Now()
	c.mu.Lock()
	defer c.mu.Unlock()
	if s := c.shares[key]; s != nil && s.credit > 0 && !s.gone(now) {
		s.credit--
	} else {
		c.bystander = now
	}
}

// Enter waits for a core, which leave gives back. It fails if the key's queue is
// full or ctx ends first. A heavy job is one of unusual time or memory.
func (c *Cores[K]) Enter(ctx context.Context, key K, heavy bool) (leave func(), ok bool) {
	j := &job{heavy, make(chan struct{})}
	s := c.join(key, j)
	if s == nil {
		return nil, false
	}
	leave = func() { c.part(s, j) }
	select {
	case <-j.started:
		return leave, true
	case <-ctx.Done():
		leave()
		return nil, false
	}
}

// Idle reports whether no job is running or waiting.
func (c *Cores[K]) Idle() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.running+c.heavy+len(c.line) == 0
}

func (c *Cores[K]) join(key K, j *job) *share {
	c.mu.Lock()
	defer c.mu.Unlock()
	s := c.shares[key]
	if s == nil {
		s = &share{}
		c.shares[key] = s
	}
	if s.jobs() >= c.queue {
		return nil
	}
	if s.waiting = append(s.waiting, j); len(s.waiting) == 1 {
		c.line = append(c.line, s)
	}
	s.credit = min(s.credit+entourage, entourage*(s.jobs()+entourage))
	c.dispatch()
	return s
}

// part ends a job, whether or not it has started.
func (c *Cores[K]) part(s *share, j *job) {
	c.mu.Lock()
	defer c.mu.Unlock()
	s.left = time.Now()
	if i := slices.Index(s.waiting, j); i < 0 {
		c.count(s, j, -1)
		// Whoever came while the job ran is ahead of this key's next one.
		if at := slices.Index(c.line, s); at >= 0 {
			c.line = append(slices.Delete(c.line, at, at+1), s)
		}
		maps.DeleteFunc(c.shares, func(_ K, other *share) bool { return other.gone(s.left) })
	} else if s.waiting = slices.Delete(s.waiting, i, i+1); len(s.waiting) == 0 {
		c.line = slices.DeleteFunc(c.line, func(other *share) bool { return other == s })
	}
	c.dispatch()
}

func (c *Cores[K]) count(s *share, j *job, n int) {
	c.running, s.running = c.running+n, s.running+n
	if j.heavy {
		c.heavy, s.heavy = c.heavy+n, s.heavy+n
	}
}

// dispatch starts what the limits allow. It needs no timer: whenever a job waits,
// another is running, whose end calls it again.
func (c *Cores[K]) dispatch() {
	firm := max(1, c.half-1)
	total, each := c.all, c.all
	if time.Since(c.bystander) < memory {
		total, each = c.half, firm
	} else if len(c.shares) > 1 {
		each = max(1, c.all-1)
	}
	for c.running < total {
		i := slices.IndexFunc(c.line, func(s *share) bool {
			return s.running < each && (!s.waiting[0].heavy || (c.heavy < c.half && s.heavy < firm))
		})
		if i < 0 {
			return
		}
		s := c.line[i]
		j := s.waiting[0]
		if c.line, s.waiting = slices.Delete(c.line, i, i+1), slices.Delete(s.waiting, 0, 1); len(s.waiting) > 0 {
			c.line = append(c.line, s)
		}
		c.count(s, j, 1)
		close(j.started)
	}
}
