package directory

import (
	"context"
	"errors"
	"path/filepath"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// cluster is a node with a Directory, and another node's hold on the tenant acme.
type cluster struct {
	*Directory
	t         *testing.T
	clock     time.Time
	elsewhere *store.Tenant
	acme      *tenants.Tenant
}

var acmeRoute = tenants.Route{Routing: tenants.RoutingPath, Name: "acme"}

func newCluster(t *testing.T) *cluster {
	c := &cluster{t: t, clock: time.Now()}
	cfg := store.Config{File: filepath.Join(t.TempDir(), "db"), Now: func() time.Time { return c.clock }}
	open := func() *store.DB {
		db, err := store.Open(t.Context(), cfg)
		c.is(err, nil)
		t.Cleanup(func() { _ = db.Close() })
		_, err = db.Migrate(t.Context())
		c.is(err, nil)
		return db
	}
	c.elsewhere = open().Tenant(tenants.NewID())
	c.acme = &tenants.Tenant{Slug: "acme", Hosting: tenants.Hosting{Status: tenants.StatusActive, Routing: tenants.RoutingPath}}
	site, err := tenants.NewSite("https://auth.example.com", "")
	c.is(errors.Join(err, c.elsewhere.Create(t.Context(), c.acme), c.elsewhere.CreateClient(t.Context(), &tenants.Client{ID: "app"})), nil)
	c.Directory, err = New(t.Context(), open(), site, cfg.Now)
	c.is(err, nil)
	return c
}

func (c *cluster) is(err, want error) {
	c.t.Helper()
	if !errors.Is(err, want) {
		c.t.Fatalf("got the error %v, want %v", err, want)
	}
}

// find looks a client up as a request would.
func (c *cluster) find(route tenants.Route, id string) error {
	tenant, err := c.ByRoute(c.t.Context(), route)
	if err == nil {
		_, err = c.Client(c.t.Context(), tenant, id)
	}
	return err
}

func TestAWarmLookupCostsNoStatement(t *testing.T) {
	c, proxy := newCluster(t), tenants.Route{Routing: tenants.RoutingDomain, Name: "node.internal"}
	var counts [2]int64
	for i := range counts {
		c.is(c.find(acmeRoute, "app"), nil)
		c.is(c.find(proxy, "app"), store.ErrNotFound)
		counts[i] = c.db.Statements()
	}
	if counts[0] == 0 || counts[1] != counts[0] {
		t.Errorf("statements after each round: %v", counts)
	}
}

func TestAChangeHoldsAtOnceOnItsOwnNode(t *testing.T) {
	c := newCluster(t)
	c.is(c.find(acmeRoute, "app"), nil)
	c.is(c.db.Tenant(c.acme.ID).DeleteClient(t.Context(), "app"), nil)
	c.is(c.find(acmeRoute, "app"), store.ErrNotFound)
}

func TestAnotherNodesChangeHoldsAfterOneSync(t *testing.T) {
	c, ctx, domain := newCluster(t), t.Context(), tenants.Route{Routing: tenants.RoutingDomain, Name: "login.acme.example"}
	c.is(c.find(acmeRoute, "new"), store.ErrNotFound)
	c.is(c.elsewhere.CreateClient(ctx, &tenants.Client{ID: "new"}), nil)
	c.is(c.find(acmeRoute, "new"), nil) // a new client needs no sync

	c.is(c.find(domain, "app"), store.ErrNotFound)
	c.acme.Routing, c.acme.Domain = domain.Routing, domain.Name
	c.is(errors.Join(c.elsewhere.Update(ctx, c.acme), c.Sync(ctx)), nil)
	c.is(c.find(domain, "app"), nil)
	c.is(c.find(acmeRoute, "app"), store.ErrNotFound)
	if SyncInterval > time.Second {
		t.Errorf("a sync every %s cannot promise two seconds", SyncInterval)
	}
}

func TestAGapInTheFeedEmptiesTheCache(t *testing.T) {
	c := newCluster(t)
	c.is(c.find(acmeRoute, "app"), nil)
	c.is(c.elsewhere.DeleteClient(t.Context(), "app"), nil)
	c.clock = c.clock.Add(24 * time.Hour)
	c.is(errors.Join(c.db.DeleteExpired(t.Context()), c.Sync(t.Context())), nil)
	c.is(c.find(acmeRoute, "app"), store.ErrNotFound)
}

func TestACacheUnconfirmedForTenSecondsIsNotUsed(t *testing.T) {
	c := newCluster(t)
	c.is(c.find(acmeRoute, "app"), nil)
	c.clock = c.clock.Add(time.Minute)
	c.is(c.find(acmeRoute, "app"), staleError{})
	c.is(errors.Join(c.Sync(t.Context()), c.db.Close()), nil)

	c.clock = c.clock.Add(10 * time.Second)
	if c.Sync(t.Context()) == nil {
		t.Fatal("synced without a database")
	}
	c.is(c.find(acmeRoute, "app"), nil)
	c.clock = c.clock.Add(time.Millisecond)
	_, byID := c.ByID(t.Context(), c.acme.ID)
	for _, err := range []error{c.find(acmeRoute, "app"), byID} {
		if err == nil || oautherr.From(err).Status != 503 {
			t.Errorf("got %v, want a 503", err)
		}
	}
}

// neighbour makes a tenant on the Directory's own node, and returns a function
// that changes it there and on another node.
func (c *cluster) neighbour() (change func()) {
	ctx, data := c.t.Context(), c.db.Tenant(tenants.NewID())
	c.is(data.Create(ctx, &tenants.Tenant{Slug: "busy", Hosting: tenants.Hosting{
		Status: tenants.StatusActive, Routing: tenants.RoutingDomain, Domain: "busy.example",
	}}), nil)
	c.is(c.Sync(ctx), nil)
	return func() {
		c.is(errors.Join(data.CreateClient(ctx, &tenants.Client{ID: "c"}), data.DeleteClient(ctx, "c"), c.Sync(ctx)), nil)
	}
}

// cachedAfter loads acme with a change in mid-load, and reports whether it was kept.
func (c *cluster) cachedAfter(change func()) bool {
	_, err := c.load(c.t.Context(), c.acme.ID, func(ctx context.Context) (*tenants.Tenant, error) {
		defer change()
		return c.elsewhere.Get(ctx)
	})
	c.is(err, nil)
	_, cached := c.tenants.Get(c.acme.ID)
	return cached
}

func TestOnlyATenantsOwnChangeVoidsItsLoad(t *testing.T) {
	c := newCluster(t)
	if c.cachedAfter(func() { c.is(c.db.Tenant(c.acme.ID).DeleteClient(t.Context(), "app"), nil) }) {
		t.Error("what was read before the tenant's change is cached")
	}
	if c.cachedAfter(c.invalidateAll) {
		t.Error("what was read before a gap in the feed is cached")
	}
	if !c.cachedAfter(c.neighbour()) {
		t.Error("another tenant's change kept the load from being cached")
	}
}

func TestARequestAfterAChangeJoinsNoOlderLoad(t *testing.T) {
	c := newCluster(t)
	c.cachedAfter(func() {
		c.acme.Name = "Renamed"
		c.is(c.db.Tenant(c.acme.ID).Update(t.Context(), c.acme), nil)
		_, err := c.ByRoute(t.Context(), acmeRoute)
		c.is(err, nil)
	})
	if got, _ := c.tenants.Get(c.acme.ID); got == nil || got.Name != "Renamed" {
		t.Errorf("the cache has %v", got)
	}
}

func TestAHostNameIsAStrangerUntilATenantTakesIt(t *testing.T) {
	c, host := newCluster(t), tenants.Route{Routing: tenants.RoutingDomain, Name: "login.acme.example"}
	change := c.neighbour()
	c.is(c.find(host, "app"), store.ErrNotFound)
	change()
	before := c.db.Statements()
	c.is(c.find(host, "app"), store.ErrNotFound)
	if n := c.db.Statements() - before; n != 0 {
		t.Errorf("another tenant's change cost the request %d statements", n)
	}
	c.acme.Routing, c.acme.Domain = host.Routing, host.Name
	c.is(c.db.Tenant(c.acme.ID).Update(t.Context(), c.acme), nil)
	c.is(c.find(host, "app"), nil)
}

func TestANewRouteWorksBeforeTheNextSync(t *testing.T) {
	c, host := newCluster(t), tenants.Route{Routing: tenants.RoutingDomain, Name: "login.acme.example"}
	c.is(c.find(acmeRoute, "app"), nil)
	c.acme.Routing, c.acme.Domain = host.Routing, host.Name
	c.is(c.elsewhere.Update(t.Context(), c.acme), nil)
	c.is(c.find(host, "app"), nil)
}
