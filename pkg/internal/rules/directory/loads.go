package directory

import (
	"context"
	"sync"
	"time"
)

const loadTimeout = 5 * time.Second

// loads shares each key's read among all who ask at once. A change voids the
// read of its own key and no other: later callers start afresh, and what the
// old read finds is not cached.
type loads[K comparable, V any] struct {
	// mu also makes caching and voiding one step each.
	mu      sync.Mutex
	running map[K]*load[V]
}

type load[V any] struct{ result func() (V, error) }

// do runs read under a deadline of its own, so that the first caller's leaving
// fails no other, and gives the outcome to keep unless it is void.
func (l *loads[K, V]) do(ctx context.Context, key K, read func(context.Context) (V, error), keep func(V, error)) (V, error) {
	l.mu.Lock()
	this := l.running[key]
	if this == nil {
		this = &load[V]{}
		this.result = sync.OnceValues(func() (V, error) {
			defer l.finish(key, this, func() {}) // in case read panics
			ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), loadTimeout)
			defer cancel()
			value, err := read(ctx)
			l.finish(key, this, func() { keep(value, err) })
			return value, err
		})
		if l.running == nil {
			l.running = map[K]*load[V]{}
		}
		l.running[key] = this
	}
	l.mu.Unlock()
	return this.result()
}

func (l *loads[K, V]) finish(key K, this *load[V], keep func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.running[key] == this {
		delete(l.running, key)
		keep()
	}
}

// void voids a key's read, and has drop remove what was kept before.
func (l *loads[K, V]) void(key K, drop func(K)) {
	l.mu.Lock()
	defer l.mu.Unlock()
	delete(l.running, key)
	drop(key)
}

func (l *loads[K, V]) voidAll(drop func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	clear(l.running)
	drop()
}
