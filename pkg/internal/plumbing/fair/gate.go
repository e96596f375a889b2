// Package fair bounds concurrent work, and shares it out among tenants or other
// keys. It imports nothing else of Grantkeep.
package fair

import (
	"context"
	"sync"
)

// Limits bound a Gate.
type Limits struct {
	// Each is how many of one key's callers may be inside at once.
	Each int
	// Total, if set, is how many may be inside in all.
	Total int
	// Queue, if set, is how many of one key's callers may be inside or waiting.
	Queue int
}

// Gate lets callers in by order of arrival. A key first queues behind itself, so
// that however many callers it has waiting, few stand ahead of another key's.
type Gate[K comparable] struct {
	limits Limits
	slots  chan struct{}

	mu    sync.Mutex
	lanes map[K]*lane
}

// lane exists while its key has a caller inside or waiting.
type lane struct {
	slots chan struct{}
	users int
}

// New returns a Gate.
func New[K comparable](limits Limits) *Gate[K] {
	return &Gate[K]{limits: limits, slots: make(chan struct{}, limits.Total), lanes: map[K]*lane{}}
}

// Enter waits for a turn, which leave gives back. It fails if the key's queue is
// full or ctx ends first.
func (g *Gate[K]) Enter(ctx context.Context, key K) (leave func(), ok bool) {
	l := g.join(key)
	if l == nil {
		return nil, false
	}
	if occupy(ctx, l.slots) {
		if g.limits.Total == 0 || occupy(ctx, g.slots) {
			return func() {
				if g.limits.Total > 0 {
					<-g.slots
				}
				<-l.slots
				g.part(key, l)
			}, true
		}
		<-l.slots
	}
	g.part(key, l)
	return nil, false
}

// Idle reports whether nobody is inside or waiting.
func (g *Gate[K]) Idle() bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return len(g.lanes)+len(g.slots) == 0
}

func occupy(ctx context.Context, slots chan struct{}) bool {
	select {
	case slots <- struct{}{}:
		return true
	case <-ctx.Done():
		return false
	}
}

func (g *Gate[K]) join(key K) *lane {
	g.mu.Lock()
	defer g.mu.Unlock()
	l := g.lanes[key]
	if l == nil {
		l = &lane{slots: make(chan struct{}, g.limits.Each)}
		g.lanes[key] = l
	}
	if g.limits.Queue > 0 && l.users >= g.limits.Queue {
		return nil
	}
	l.users++
	return l
}

func (g *Gate[K]) part(key K, l *lane) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if l.users--; l.users == 0 {
		delete(g.lanes, key)
	}
}
