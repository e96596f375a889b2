package ownplugin

import (
	"context"
	"fmt"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/cache"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/extension"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

const (
	maxEntries    = 50_000
	maxEntryBytes = 16 << 20
	// A node measures a tenant's entries again after writing one such part of a
	// bound, so that is the most by which it can overshoot.
	parts = 50
	// fullFor is how long a node takes a full store to stay so.
	fullFor = time.Second
)

var errFull = fmt.Errorf("%w: a tenant's plugins may keep %d entries and %d MiB together; store less, or for less time",
	extension.ErrStoreFull, maxEntries, maxEntryBytes>>20)

// Stores bounds what each tenant's own plugins keep.
type Stores struct {
	db         *store.DB
	now        func() time.Time
	allowances *cache.Cache[tenants.ID, *allowance]
}

// NewStores returns a Stores.
func NewStores(db *store.DB, now func() time.Time) *Stores {
	return &Stores{db, now, cache.New[tenants.ID, *allowance](10_000)}
}

// allowance is what this node may write for a tenant before it measures again.
type allowance struct {
	// turn is a lock for the rest that a caller can give up waiting for.
	turn           chan struct{}
	entries, bytes int
	fullUntil      time.Time
}

// reserve reports whether the tenant has room for one more value.
func (s *Stores) reserve(ctx context.Context, tenant tenants.ID, size int) (bool, error) {
	a := s.allowances.Ensure(tenant, func() *allowance { return &allowance{turn: make(chan struct{}, 1)} })
	select {
	case a.turn <- struct{}{}:
		defer func() { <-a.turn }()
	case <-ctx.Done():
		return false, ctx.Err()
	}
	if s.now().Before(a.fullUntil) {
		return false, nil
	}
	if a.entries == 0 || a.bytes < size {
		entries, bytes, err := s.db.Tenant(tenant).OwnPlugins().EntryUse(ctx)
		if err != nil {
			return false, err
		}
		if entries >= maxEntries || bytes >= maxEntryBytes {
			a.entries, a.fullUntil = 0, s.now().Add(fullFor)
			return false, nil
		}
		a.entries, a.bytes = maxEntries/parts, maxEntryBytes/parts
	}
	a.entries, a.bytes = a.entries-1, a.bytes-size
	return true, nil
}

// Bound returns services whose Put and Add keep to the tenant's bounds.
func (s *Stores) Bound(tenant tenants.ID, services extension.Services) extension.Services {
	return bounded{services, s, tenant}
}

type bounded struct {
	extension.Services
	stores *Stores
	tenant tenants.ID
}

// Put can replace a value even in a full store, with one that is no larger.
func (b bounded) Put(ctx context.Context, key string, value []byte, ttl time.Duration) error {
	if room, err := b.stores.reserve(ctx, b.tenant, len(value)); err != nil {
		return err
	} else if !room {
		if old, found, err := b.Get(ctx, key); err != nil {
			return err
		} else if !found || len(value) > len(old) {
			return errFull
		}
	}
	return b.Services.Put(ctx, key, value, ttl)
}

// Add says of a key that is taken just that, even in a full store.
func (b bounded) Add(ctx context.Context, key string, value []byte, ttl time.Duration) (bool, error) {
	if room, err := b.stores.reserve(ctx, b.tenant, len(value)); err != nil {
		return false, err
	} else if room {
		return b.Services.Add(ctx, key, value, ttl)
	}
	if _, found, err := b.Get(ctx, key); err != nil || found {
		return false, err
	}
	return false, errFull
}
