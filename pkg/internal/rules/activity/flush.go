package activity

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

const (
	// A row has at most 6 KB, which keeps a statement under any server's largest packet.
	rowsPerStatement = 250
	// trimEvery is by how many rows one node lets a tenant exceed its bound.
	trimEvery = 200
	// roomy is how many rows a node holds before it closes those that are written.
	roomy = 20_000
)

// all stands for every tenant.
const all tenants.ID = ""

// rewrites is how many of a tenant's failures Flush writes anew. A flood changes many rows
// all the time, and the rest of those wait for FlushAll.
const rewrites = 3

// FlushAll writes everything that has changed, the tallies too.
func (l *Log) FlushAll(ctx context.Context) error {
	return errors.Join(l.flush(ctx, all, math.MaxInt), l.flushTallies(ctx))
}

// Flush writes the new rows, and most of those that have changed. What it cannot write it keeps.
func (l *Log) Flush(ctx context.Context) error {
	if err := l.flush(ctx, all, rewrites); err != nil {
		return err
	}
	for _, key := range l.tidy() {
		if err := l.trim(ctx, key); err != nil {
			return err
		}
	}
	return nil
}

func (l *Log) flush(ctx context.Context, tenant tenants.ID, rewrites int) (err error) {
	select {
	case l.writing <- struct{}{}:
		defer func() { <-l.writing }()
	case <-ctx.Done():
		return ctx.Err()
	}
	for batch := range slices.Chunk(l.changed(tenant, rewrites), rowsPerStatement) {
		states := make([]store.Activity, len(batch))
		for i, c := range batch {
			states[i] = c.state
		}
		if err := l.db.PutActivity(ctx, states); err != nil {
			return err
		}
		l.mu.Lock()
		for _, c := range batch {
			if c.row.written = true; c.row.Count == c.state.Count {
				delete(c.page.dirty, c.row)
			}
		}
		l.mu.Unlock()
	}
	return nil
}

// change is a row as it was when a flush began.
type change struct {
	page  *page
	row   *row
	state store.Activity
}

func (l *Log) changed(tenant tenants.ID, rewrites int) (changes []change) {
	l.mu.Lock()
	defer l.mu.Unlock()
	pages := l.pages
	if tenant != all {
		pages = map[pageKey]*page{}
		for outcome := range l.bounds {
			if key := (pageKey{tenant, outcome}); l.pages[key] != nil {
				pages[key] = l.pages[key]
			}
		}
	}
	for _, p := range pages {
		left := rewrites
		for r := range p.dirty {
			if r.written && r.Outcome == Failure {
				if left--; left < 0 {
					continue
				}
			}
			c := change{p, r, r.Activity}
			c.state.Requests = slices.Clone(r.Requests)
			changes = append(changes, c)
		}
	}
	return changes
}

// tidy forgets what nothing will fold into, and returns the pages that are due for a trim.
func (l *Log) tidy() (due []pageKey) {
	now := l.now()
	l.mu.Lock()
	defer l.mu.Unlock()
	crowded, share := l.open > roomy, roomy/max(1, len(l.pages))
	l.open = 0
	for key, p := range l.pages {
		over := now.Sub(p.since).Abs() >= window
		if over || (crowded && len(p.rows) > share) {
			p.restart(p.since)
		}
		if p.untrimmed >= trimEvery {
			due, p.untrimmed = append(due, key), 0
		}
		if over && len(p.dirty) == 0 {
			delete(l.pages, key)
		}
		l.open += len(p.rows) + len(p.dirty)
	}
	return due
}

// trim holds a tenant's rows to their bound, and counts what it pushes out as dropped.
func (l *Log) trim(ctx context.Context, key pageKey) error {
	for {
		requests, err := l.db.Tenant(key.tenant).TrimActivity(ctx, key.outcome, l.bounds[key.outcome].rows)
		if requests == 0 {
			return err
		}
		l.mu.Lock()
		l.count(tallyKey{tenant: key.tenant, kind: kindDropped, name: key.outcome}, l.now(), requests)
		l.mu.Unlock()
	}
}

// Rows lists a tenant's rows, with what this node had not yet written.
func (l *Log) Rows(ctx context.Context, tenant tenants.ID, query store.Query, filter store.ActivityFilter) (store.Page[store.Activity], error) {
	if err := l.flush(ctx, tenant, math.MaxInt); err != nil {
		return store.Page[store.Activity]{}, err
	}
	return l.db.Tenant(tenant).Activity(ctx, query, filter)
}
