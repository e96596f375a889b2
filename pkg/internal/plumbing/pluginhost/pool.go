package pluginhost

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/confine"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/extension"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/fair"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/tenants"
)

const (
	// maxTenantRunners leaves room for a few that are left over from deleted plugins.
	maxTenantRunners = 12
	maxDrafts        = 4
	// maxQueries keeps one tenant's code from taking all connections to the database.
	maxQueries = 4
)

// pool holds the supervisors of tenants' own plugins that have been called lately.
// A runner serves one version of one tenant's plugin, and never another.
type pool struct {
	host       *Host
	confinable func() error
	compiled   *compiledCache
	// slots has an element for each runner that is alive.
	slots chan struct{}
	// turns bounds a tenant's calls to all of its plugins together.
	turns, drafts, queries *fair.Gate[tenants.ID]

	mu      sync.Mutex
	plugins map[poolKey]*plugin
	closed  bool
}

type poolKey struct {
	tenant tenants.ID
	id     string
}

func newPool(h *Host) *pool {
	return &pool{
		host: h, confinable: sync.OnceValue(confine.Available), compiled: &compiledCache{root: h.cfg.Own.CacheDir},
		slots: make(chan struct{}, h.cfg.Own.Runners), plugins: map[poolKey]*plugin{},
		turns:   fair.New[tenants.ID](fair.Limits{Each: h.cfg.MaxTenantCalls}),
		queries: fair.New[tenants.ID](fair.Limits{Each: maxQueries}),
		drafts:  fair.New[tenants.ID](fair.Limits{Each: 1, Total: maxDrafts, Queue: 4}),
	}
}

var errNoRunner = errors.New("every runner for tenants' plugins is busy; raise --plugin-runners")

// with runs use with the supervisor of a tenant's plugin.
func (l *pool) with(t *extension.Tenant, own *extension.OwnPlugin, use func(*plugin) error) error {
	for range 4 {
		p := l.borrow(t, own, l.stored)
		if p == nil {
			break
		}
		err := use(p)
		if l.giveBack(p); !errors.Is(err, errRetired) {
			return err
		}
	}
	return oautherr.Unavailable(errNoRunner)
}

// stored connects code that is in the database.
func (l *pool) stored(c *ownCode) {
	cfg := &l.host.cfg.Own
	c.load = func(ctx context.Context) ([]byte, error) { return cfg.Code(ctx, c.tenant, c.OwnPlugin) }
	c.services = func(t *extension.Tenant) extension.Services { return cfg.Services(t, c.OwnPlugin) }
	c.log = func(entry LogEntry) { cfg.Log(c.tenant, c.OwnPlugin, entry) }
}

// borrow returns nil if there is no room. A request that began before an upload gets
// the newer version, so that two do not take turns to start.
func (l *pool) borrow(t *extension.Tenant, own *extension.OwnPlugin, connect func(*ownCode)) *plugin {
	l.mu.Lock()
	defer l.mu.Unlock()
	key := poolKey{t.ID, own.ID}
	p := l.plugins[key]
	if p != nil && p.own.Version < own.Version {
		l.dropLocked(p)
		p = nil
	}
	if p == nil {
		if l.closed || !l.makeRoom(t.ID) {
			return nil
		}
		p = newPlugin(l.host, &Manifest{Name: own.Name, Description: own.Description})
		p.log, p.turns, p.own = p.log.With("tenant", t.Slug), l.turns, &ownCode{OwnPlugin: own, tenant: t.ID}
		p.own.wanted, p.own.abandon = context.WithCancel(l.host.ctx)
		connect(p.own)
		l.plugins[key] = p
	}
	p.own.users++
	p.own.lastUsed = l.host.cfg.Now()
	return p
}

func (l *pool) giveBack(p *plugin) {
	l.mu.Lock()
	defer l.mu.Unlock()
	p.own.users--
}

// makeRoom drops the supervisor that has been idle longest. If none is idle, it drops one
// of the tenant that has most, unless that would leave it fewer than the newcomer's.
func (l *pool) makeRoom(newcomer tenants.ID) bool {
	held := map[tenants.ID]int{}
	for key := range l.plugins {
		held[key.tenant]++
	}
	atOwnLimit := held[newcomer] >= maxTenantRunners
	if !atOwnLimit && len(l.plugins) < cap(l.slots) {
		return true
	}
	var idle, busy *plugin
	for key, p := range l.plugins {
		switch {
		case atOwnLimit && key.tenant != newcomer:
		case p.own.users == 0:
			if idle == nil || p.own.lastUsed.Before(idle.own.lastUsed) {
				idle = p
			}
		case held[key.tenant] > held[newcomer]+1 && (busy == nil || held[key.tenant] > held[busy.own.tenant]):
			busy = p
		}
	}
	if idle == nil {
		idle = busy
	}
	if idle != nil {
		l.dropLocked(idle)
	}
	return idle != nil
}

func (l *pool) drop(p *plugin) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.dropLocked(p)
}

func (l *pool) dropLocked(p *plugin) {
	delete(l.plugins, poolKey{p.own.tenant, p.own.ID})
	p.retire()
}

// occupy waits for the runners that have been dropped to end, if there is no slot.
func (l *pool) occupy(ctx context.Context) (free func(), _ error) {
	select {
	case l.slots <- struct{}{}:
		return func() { <-l.slots }, nil
	case <-ctx.Done():
		return nil, errNoRunner
	}
}

// peek returns the supervisor of that version, if there is one.
func (l *pool) peek(tenant tenants.ID, own *extension.OwnPlugin) *plugin {
	l.mu.Lock()
	defer l.mu.Unlock()
	if p := l.plugins[poolKey{tenant, own.ID}]; p != nil && p.own.Version == own.Version {
		return p
	}
	return nil
}

func (l *pool) close() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.closed = true
	for _, p := range l.plugins {
		l.dropLocked(p)
	}
}

func (l *pool) watch() {
	often, seldom := time.NewTicker(l.host.cfg.ScanInterval), time.NewTicker(time.Hour)
	defer often.Stop()
	defer seldom.Stop()
	for {
		select {
		case <-l.host.ctx.Done():
			return
		case <-seldom.C:
			l.compiled.forget(func(id tenants.ID) bool { return l.host.cfg.Own.Deleted(l.host.ctx, id) })
			l.compiled.prune()
		case <-often.C:
			for _, proc := range l.sweep() {
				proc.inspect()
			}
		}
	}
}

// sweep drops the idle supervisors, and returns the processes of the others.
func (l *pool) sweep() (running []*process) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, p := range l.plugins {
		if p.own.users == 0 && l.host.cfg.Now().Sub(p.own.lastUsed) > l.host.cfg.Own.Idle {
			l.dropLocked(p)
			continue
		}
		p.mu.Lock()
		if p.current != nil {
			running = append(running, p.current)
		}
		p.mu.Unlock()
	}
	return running
}
