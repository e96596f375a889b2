package directory

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

const (
	// SyncInterval is how often Sync should be called.
	SyncInterval = 500 * time.Millisecond
	// maxUnconfirmed is how long the cache is trusted without word from the database.
	maxUnconfirmed = 10 * time.Second
	// Past maxDomainChecks changed tenants, or domainCheckTimeout, it is cheaper
	// to look the strangers up again.
	maxDomainChecks    = 16
	domainCheckTimeout = 250 * time.Millisecond
)

type feed struct {
	mu  sync.Mutex
	seq int64
	// confirmed is when the last successful Sync began.
	confirmed atomic.Pointer[time.Time]
}

// Sync drops from the cache whatever other nodes have changed.
func (d *Directory) Sync(ctx context.Context) error {
	d.feed.mu.Lock()
	defer d.feed.mu.Unlock()
	began := d.now()
	changes, err := d.db.ChangesSince(ctx, d.feed.seq)
	if err != nil {
		return err
	}
	if changes.Incomplete {
		d.invalidateAll()
	}
	d.invalidate(ctx, slices.Compact(slices.Sorted(slices.Values(changes.Tenants)))...)
	d.feed.seq = changes.Seq
	d.feed.confirmed.Store(&began)
	return nil
}

// invalidate drops what is known of tenants that have changed, and of no other.
func (d *Directory) invalidate(ctx context.Context, ids ...tenants.ID) {
	if len(ids) == 0 {
		return
	}
	for _, id := range ids {
		d.tenantLoads.void(id, d.tenants.Delete)
	}
	d.slugLoads.voidAll(func() {})
	if d.usesDomains.Load() && (len(ids) > maxDomainChecks || d.voidDomains(ctx, ids) != nil) {
		d.domainLoads.voidAll(d.strangers.Clear)
	}
}

// voidDomains sees that the tenants' domains are not taken for strangers.
func (d *Directory) voidDomains(ctx context.Context, ids []tenants.ID) error {
	ctx, cancel := context.WithTimeout(ctx, domainCheckTimeout)
	defer cancel()
	for _, id := range ids {
		if record, err := d.db.Tenant(id).Get(ctx); err == nil {
			d.domainLoads.void(record.Domain, d.strangers.Delete)
		} else if store.Absent(err) != nil {
			return err
		}
	}
	return nil
}

func (d *Directory) invalidateAll() {
	d.tenantLoads.voidAll(d.tenants.Clear)
	d.slugLoads.voidAll(func() {})
	d.domainLoads.voidAll(d.strangers.Clear)
}

type staleError struct{}

func (staleError) Error() string {
	return "the database has not confirmed this node's cache for " + maxUnconfirmed.String()
}
func (staleError) Temporary() bool { return true }

// Age is how long ago the database last confirmed the cache.
func (d *Directory) Age() time.Duration { return d.now().Sub(*d.feed.confirmed.Load()) }

// Fresh returns a temporary error if the cache can no longer be trusted.
func (d *Directory) Fresh() error {
	if d.Age() > maxUnconfirmed {
		return staleError{}
	}
	return nil
}
