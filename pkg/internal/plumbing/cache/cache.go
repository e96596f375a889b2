// Package cache is a bounded, concurrent map. It imports nothing else of Grantkeep.
//
// It wraps otter behind an interface, so that otter's generic code is compiled
// once. Used directly, it is compiled again for each type of key and in each
// package that can reach one, which multiplies build time and binary size.
package cache

import (
	"context"
	"time"

	"github.com/maypok86/otter/v2"
)

// Cache holds the entries that are used most, up to its bound.
type Cache[K comparable, V any] struct{ entries entries }

type entries interface {
	GetIfPresent(key any) (any, bool)
	Set(key, value any) (any, bool)
	Invalidate(key any) (any, bool)
	InvalidateAll()
	load(ctx context.Context, key any, load func(context.Context) (any, error)) (any, error)
}

type otterEntries struct{ *otter.Cache[any, any] }

func (e otterEntries) load(ctx context.Context, key any, load func(context.Context) (any, error)) (any, error) {
	return e.Get(ctx, key, otter.LoaderFunc[any, any](func(ctx context.Context, _ any) (any, error) { return load(ctx) }))
}

// newEntries must not be inlined, or its callers would compile otter after all.
//
//go:noinline
func newEntries(bound int, weigh func(any) uint32, idle time.Duration) entries {
	options := &otter.Options[any, any]{MaximumSize: bound, Logger: &otter.NoopLogger{}}
	if weigh != nil {
		options.MaximumSize, options.MaximumWeight = 0, uint64(bound)
		options.Weigher = func(_, value any) uint32 { return weigh(value) }
	}
	if idle > 0 {
		options.ExpiryCalculator = otter.ExpiryAccessing[any, any](idle)
	}
	return otterEntries{otter.Must(options)}
}

// New returns a cache of at most size entries.
func New[K comparable, V any](size int) *Cache[K, V] {
	return &Cache[K, V]{newEntries(size, nil, 0)}
}

// NewWeighed returns a cache whose values weigh at most limit together. If idle
// is not zero, an entry also goes when it has not been used for that long.
func NewWeighed[K comparable, V any](limit int, weigh func(V) uint32, idle time.Duration) *Cache[K, V] {
	return &Cache[K, V]{newEntries(limit, func(value any) uint32 { return weigh(value.(V)) }, idle)}
}

// Get returns a key's value, if it is there.
func (c *Cache[K, V]) Get(key K) (V, bool) {
	found, _ := c.entries.GetIfPresent(key)
	value, ok := found.(V)
	return value, ok
}

// Load is Get that fills a missing value in. Concurrent calls share one load,
// and an error is not kept.
func (c *Cache[K, V]) Load(ctx context.Context, key K, load func(context.Context) (V, error)) (V, error) {
	if value, ok := c.Get(key); ok {
		return value, nil
	}
	found, err := c.entries.load(ctx, key, func(ctx context.Context) (any, error) { return load(ctx) })
	value, _ := found.(V)
	return value, err
}

// Ensure is Load for a value that can always be made.
func (c *Cache[K, V]) Ensure(key K, create func() V) V {
	value, _ := c.Load(context.Background(), key, func(context.Context) (V, error) { return create(), nil })
	return value
}

// Set stores a value.
func (c *Cache[K, V]) Set(key K, value V) { c.entries.Set(key, value) }

// Delete removes a key.
func (c *Cache[K, V]) Delete(key K) { c.entries.Invalidate(key) }

// Clear removes every key.
func (c *Cache[K, V]) Clear() { c.entries.InvalidateAll() }
