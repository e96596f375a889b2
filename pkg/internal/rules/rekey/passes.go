// Package rekey takes a database's keys and secrets to another back end, master key or
// version of a Vault key, while nodes serve. Each step leaves all of them usable, and
// looks only at what is stored, so that any run can be interrupted and repeated.
// It imports custody, keyring, keys and store.
package rekey

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/custody"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

const (
	// settling outlasts any request that has read or sealed a secret, and has yet to store it.
	settling  = time.Minute
	maxPasses = 10
	workers   = 4
	maxNamed  = 20
)

// Job is one run.
type Job struct {
	Keeper *custody.Keeper
	// Private says that no node can have the database, whatever that says.
	Private bool
	Now     func() time.Time
	Say     func(format string, args ...any)

	// live is set once a node has been seen.
	live bool
}

// Totals counts what was done.
type Totals struct{ Secrets, KeysResealed, KeysMade int }

// pass is one walk through all tenants.
type pass struct {
	*Job

	mu    sync.Mutex
	done  Totals
	again time.Time
	// unopened has the first of the values that do not open.
	unopened []error
}

func (t *Totals) add(more Totals) {
	t.Secrets, t.KeysResealed, t.KeysMade = t.Secrets+more.Secrets, t.KeysResealed+more.KeysResealed, t.KeysMade+more.KeysMade
}

func (p *pass) count(more Totals) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.done.add(more)
}

// comeBack asks for another pass, no sooner than a time that is not zero.
func (p *pass) comeBack(at time.Time) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if at.After(p.again) {
		p.again = at
	}
}

// stuck lets the pass go on, so that one lost secret holds up no other.
func (p *pass) stuck(err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.unopened) < maxNamed {
		p.unopened = append(p.unopened, err)
	}
}

// step does what is left to do for a tenant. The platform has only an ID.
type step func(ctx context.Context, p *pass, tenant *tenants.Tenant) error

// converge makes passes until one finds nothing to do, and no request can undo that.
func (j *Job) converge(ctx context.Context, do step) (total Totals, _ error) {
	for n := range maxPasses {
		if _, err := j.nodes(ctx); err != nil {
			return total, err
		}
		p := &pass{Job: j}
		err := p.walk(ctx, do)
		total.add(p.done)
		switch {
		case err != nil:
			return total, err
		case len(p.unopened) > 0:
			return total, fmt.Errorf("these do not open; replace or delete each, and run this again:\n%w", errors.Join(p.unopened...))
		case p.done == Totals{} && p.again.IsZero() && (n > 0 || !j.live):
			return total, nil
		}
		why := "when the new signing keys have taken over"
		if soonest := j.Now().Add(settling); j.live && soonest.After(p.again) {
			p.again, why = soonest, "when the requests now under way have ended"
		}
		if p.again.After(j.Now()) {
			j.Say("Waiting until %s, %s.", p.again.UTC().Format(time.RFC3339), why)
		}
		if err := await(ctx, func() (bool, error) { return !j.Now().Before(p.again), nil }); err != nil {
			return total, err
		}
	}
	return total, errors.New("secrets are still being sealed in the old way; upgrade every node, and run this again")
}

func (p *pass) walk(ctx context.Context, do step) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(workers)
	for page, after := []*tenants.Tenant{{ID: store.PlatformID, Slug: string(store.PlatformID)}}, tenants.ID(""); len(page) > 0; {
		for _, tenant := range page {
			group.Go(func() error {
				if err := do(ctx, p, tenant); err != nil {
					return fmt.Errorf("the keys of the tenant %s: %w", tenant.Slug, err)
				}
				return nil
			})
		}
		var err error
		if page, err = p.Keeper.DB.TenantsAfter(ctx, after); err != nil {
			return cmp.Or(group.Wait(), err)
		} else if len(page) > 0 {
			after = page[len(page)-1].ID
		}
	}
	return group.Wait()
}

func (j *Job) nodes(ctx context.Context) ([]store.Node, error) {
	if j.Private {
		return nil, nil
	}
	nodes, err := j.Keeper.DB.Nodes(ctx)
	j.live = j.live || len(nodes) > 0
	return nodes, err
}

func await(ctx context.Context, done func() (bool, error)) error {
	for {
		if ok, err := done(); ok || err != nil {
			return err
		}
		select {
		case <-time.After(100 * time.Millisecond):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}
