// Package directory gives each request its tenant's configuration. It loads on
// demand into a bounded cache, and follows the database's change feed to keep
// that fresh. It imports store, keyring and extension.
package directory

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/cache"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

const (
	maxTenantsKiB = 128 << 10
	maxClientsKiB = 64 << 10
	maxRoutes     = 100_000
)

// Directory is one node's view of the tenants.
type Directory struct {
	db   *store.DB
	site tenants.Site
	now  func() time.Time

	routes  *cache.Cache[tenants.Route, tenants.ID]
	tenants *cache.Cache[tenants.ID, *Tenant]
	clients *cache.Cache[clientKey, *tenants.Client]
	// strangers are host names that are no tenant's. usesDomains is set before
	// the first host name is looked up.
	strangers   *cache.Cache[string, struct{}]
	usesDomains atomic.Bool
	serials     atomic.Uint64

	tenantLoads loads[tenants.ID, *Tenant]
	domainLoads loads[string, tenants.ID]
	// slugLoads keep nothing, so any change may void them all.
	slugLoads loads[string, tenants.ID]

	feed feed
}

type clientKey struct {
	serial uint64
	id     string
}

// New returns a Directory that has confirmed its empty cache.
func New(ctx context.Context, db *store.DB, site tenants.Site, now func() time.Time) (*Directory, error) {
	d := &Directory{
		db: db, site: site, now: now,
		routes:    cache.New[tenants.Route, tenants.ID](maxRoutes),
		strangers: cache.New[string, struct{}](1000),
		tenants:   cache.NewWeighed[tenants.ID](maxTenantsKiB, (*Tenant).weight, 0),
		clients:   cache.NewWeighed[clientKey](maxClientsKiB, clientWeight, 0),
	}
	db.OnChange(func(id tenants.ID) { d.invalidate(context.Background(), id) })
	return d, d.Sync(ctx)
}

func clientWeight(c *tenants.Client) uint32 {
	size := 1024 + len(c.JWKS) + len(c.Scope) + len(c.Attributes) + len(c.Description) + len(c.LogoURI) + len(c.PolicyURI) + len(c.TermsURI)
	for _, list := range [][]string{c.RedirectURIs, c.PostLogoutRedirectURIs, c.GrantTypes, c.AllowedGroups} {
		for _, item := range list {
			size += len(item)
		}
	}
	return uint32(size >> 10)
}

// Site is the site that the tenants are served on.
func (d *Directory) Site() tenants.Site { return d.site }

// ByRoute returns the tenant, active or suspended, that a route reaches, or
// store.ErrNotFound.
func (d *Directory) ByRoute(ctx context.Context, route tenants.Route) (*Tenant, error) {
	if err := d.Fresh(); err != nil {
		return nil, err
	}
	if id, ok := d.routes.Get(route); ok {
		if t, err := d.reach(ctx, route, id); !errors.Is(err, store.ErrNotFound) {
			return t, err
		}
		d.routes.Delete(route)
	}
	id, err := d.resolve(ctx, route)
	if err != nil {
		return nil, err
	}
	if t, ok := d.tenants.Get(id); ok && !d.site.Reaches(route, t.Tenant) {
		d.tenantLoads.void(id, d.tenants.Delete) // the feed has yet to tell of its new route
	}
	t, err := d.reach(ctx, route, id)
	if err == nil {
		d.routes.Set(route, id)
	}
	return t, err
}

// reach returns a tenant if the route leads to it.
func (d *Directory) reach(ctx context.Context, route tenants.Route, id tenants.ID) (*Tenant, error) {
	t, err := d.get(ctx, id)
	if err == nil && !d.site.Reaches(route, t.Tenant) {
		return nil, store.ErrNotFound
	}
	return t, err
}

// resolve finds whose route this is.
func (d *Directory) resolve(ctx context.Context, route tenants.Route) (tenants.ID, error) {
	find, running, keep := d.db.TenantBySlug, &d.slugLoads, func(tenants.ID, error) {}
	key := route.Routing + " " + route.Name
	if route.Routing == tenants.RoutingDomain {
		// Behind a proxy every request may carry a host name that is nobody's.
		if _, ok := d.strangers.Get(route.Name); ok {
			return "", store.ErrNotFound
		}
		d.usesDomains.Store(true)
		find, running, key = d.db.TenantByDomain, &d.domainLoads, route.Name
		keep = func(_ tenants.ID, err error) {
			if errors.Is(err, store.ErrNotFound) {
				d.strangers.Set(route.Name, struct{}{})
			}
		}
	} else if tenants.CheckSlug(route.Name) != nil {
		return "", store.ErrNotFound
	}
	return running.do(ctx, key, func(ctx context.Context) (tenants.ID, error) {
		record, err := find(ctx, route.Name)
		if err != nil {
			return "", err
		}
		if !d.site.Reaches(route, record) {
			return "", store.ErrNotFound
		}
		return record.ID, nil
	}, keep)
}

// ByID returns a tenant, active or suspended, or store.ErrNotFound.
func (d *Directory) ByID(ctx context.Context, id tenants.ID) (*Tenant, error) {
	if err := d.Fresh(); err != nil {
		return nil, err
	}
	return d.get(ctx, id)
}

func (d *Directory) get(ctx context.Context, id tenants.ID) (*Tenant, error) {
	if t, ok := d.tenants.Get(id); ok {
		return t, nil
	}
	return d.load(ctx, id, d.db.Tenant(id).Get)
}

func (d *Directory) load(ctx context.Context, id tenants.ID, find func(context.Context) (*tenants.Tenant, error)) (*Tenant, error) {
	return d.tenantLoads.do(ctx, id, func(ctx context.Context) (*Tenant, error) {
		record, err := find(ctx)
		if err != nil {
			return nil, err
		} else if record.Status == tenants.StatusDeleted {
			return nil, store.ErrNotFound
		}
		t, err := Assemble(ctx, d.site, d.db.Tenant(id), record)
		if err != nil {
			return nil, err
		}
		t.serial = d.serials.Add(1)
		return t, nil
	}, func(t *Tenant, err error) {
		if err == nil {
			d.tenants.Set(id, t)
		}
	})
}

// Client returns one of the tenant's clients, or store.ErrNotFound. The result
// is shared and must not be changed. That a client is missing is never cached.
func (d *Directory) Client(ctx context.Context, t *Tenant, id string) (*tenants.Client, error) {
	key := clientKey{t.serial, id}
	if c, ok := d.clients.Get(key); ok {
		return c, nil
	}
	if tenants.CheckClientID(id) != nil {
		return nil, store.ErrNotFound
	}
	c, err := t.Data.Client(ctx, id)
	if err == nil && t.serial != 0 {
		d.clients.Set(clientKey{t.serial, c.ID}, c)
	}
	return c, err
}
