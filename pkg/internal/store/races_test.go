package store

import (
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/tenants"
)

func testSingleUse(t *testing.T, b *bench, h *household) {
	ctx, nodes := t.Context(), []*Tenant{h.data, b.open(t).Tenant(h.tenant.ID)}
	same(t, "grants advanced", race(t, ErrStale, func(i int) error { return nodes[i%2].AdvanceGrant(ctx, h.grant) }), 1)
	old := must(h.data.Entry(ctx, "entry"))(t)
	same(t, "entries replaced", race(t, ErrStale, func(i int) error { return nodes[i%2].ReplaceEntry(ctx, new(*old)) }), 1)
	is(t, h.data.ConsumeEntry(ctx, old), ErrStale)
	same(t, "entries taken", race(t, ErrNotFound, func(i int) error { return failure(nodes[i%2].TakeEntry(ctx, "entry")) }), 1)
	for _, key := range []string{"a free key", "an expired key"} {
		same(t, "entries added under "+key, race(t, ErrDuplicate, func(i int) error {
			return nodes[i%2].AddEntry(ctx, &Entry{Key: "once", ExpiresAt: b.now().Add(time.Minute)})
		}), 1)
		b.advance(time.Minute)
	}
}

func testUniqueNames(t *testing.T, b *bench, h *household) {
	ctx := t.Context()
	for name, create := range map[string]func(int) error{
		"slug": func(int) error { return b.Tenant(tenants.NewID()).Create(ctx, newTenant("contested")) },
		"domain": func(i int) error {
			tenant := newTenant(fmt.Sprint("hosted-", i))
			tenant.Domain = "login.example"
			return b.Tenant(tenants.NewID()).Create(ctx, tenant)
		},
		"client": func(int) error { return h.data.CreateClient(ctx, &tenants.Client{ID: "new"}) },
		"username": func(i int) error {
			return h.data.CreateUser(ctx, &tenants.User{Authenticator: tenants.LocalAuthenticator, UserDetails: tenants.UserDetails{Username: []string{"new", "NEW"}[i%2]}})
		},
	} {
		same(t, name, race(t, ErrDuplicate, create), 1)
	}
	facts := make([]string, racers)
	race(t, nil, func(i int) error {
		value, err := b.Establish(ctx, "fact", fmt.Append(nil, i))
		facts[i] = string(value)
		return err
	})
	same(t, "values of one fact", len(slices.Compact(facts)), 1)
}

func testLostUpdates(t *testing.T, b *bench, h *household) {
	ctx := t.Context()
	same(t, "tenants", race(t, ErrStale, func(int) error { return h.data.Update(ctx, new(*h.tenant)) }), 1)
	same(t, "clients", race(t, ErrStale, func(int) error { return h.data.UpdateClient(ctx, new(*h.client)) }), 1)
	same(t, "users", race(t, ErrStale, func(int) error { return h.data.UpdateUser(ctx, new(*h.user), false) }), 1)

	race(t, nil, func(int) error { return h.data.ChargeThrottle(ctx, "guesses", time.Minute) })
	same(t, "debt", must(h.data.Throttles(ctx, []Key{"guesses"}))(t)["guesses"].Sub(b.now()), racers*time.Minute)

	race(t, nil, func(int) error {
		return h.data.Change(ctx, &AuditEvent{Action: "count"}, func(tx *Tenant) error {
			scope, err := tx.Scope(ctx, "read")
			if err != nil {
				return err
			}
			scope.Description += "x"
			return tx.UpdateScope(ctx, scope)
		})
	})
	same(t, "changes made", len(must(h.data.Scope(ctx, "read"))(t).Description), racers)
	same(t, "changes audited", len(must(h.data.AuditEvents(ctx, Query{}, AuditFilter{Action: "count"}))(t).Items), racers)
}

// On MySQL the two hold one row each before they ask for the other's, which is
// a deadlock. SQLite runs them in turn.
func testOpposedTransactions(t *testing.T, b *bench, h *household) {
	ctx, keys := t.Context(), []Key{"left", "right"}
	holding, done := []chan struct{}{make(chan struct{}), make(chan struct{})}, make(chan error)
	for i := range 2 {
		first := b.Engine() == "mysql"
		go func() {
			done <- h.data.Transaction(ctx, func(tx *Tenant) error {
				err := tx.ChargeThrottle(ctx, keys[i], time.Minute)
				if first {
					first = false
					close(holding[i])
					<-holding[1-i]
				}
				if err != nil {
					return err
				}
				return tx.ChargeThrottle(ctx, keys[1-i], time.Minute)
			})
		}()
	}
	is(t, errors.Join(<-done, <-done), nil)
	debts := must(h.data.Throttles(ctx, keys))(t)
	for _, key := range keys {
		same(t, string(key), debts[key].Sub(b.now()), 2*time.Minute)
	}
}

func testFeedUnderLoad(t *testing.T, b *bench, _ *household) {
	const each = 5
	ctx, reader := t.Context(), b.open(t)
	seq, seen := must(reader.ChangesSince(ctx, 0))(t).Seq, map[tenants.ID]bool{}
	var finished atomic.Int32
	race(t, nil, func(i int) (err error) {
		if i > 0 {
			defer finished.Add(1)
			for n := 0; n < each && err == nil; n++ {
				err = b.Tenant(tenants.NewID()).CreateScope(ctx, &tenants.Scope{Name: "x"})
			}
			return err
		}
		for last := false; !last; {
			last = finished.Load() == racers-1
			changes, err := reader.ChangesSince(ctx, seq)
			if err != nil || changes.Incomplete {
				return errors.Join(errors.New("the feed has a gap"), err)
			}
			seq = changes.Seq
			for _, id := range changes.Tenants {
				seen[id] = true
			}
		}
		return nil
	})
	same(t, "tenants seen", len(seen), each*(racers-1))
}

func testFeedGaps(t *testing.T, b *bench, h *household) {
	ctx := t.Context()
	since := func(seq int64) Changes { return must(b.ChangesSince(ctx, seq))(t) }
	seq := since(0).Seq
	is(t, h.data.AdvanceGrant(ctx, h.grant), nil)
	same(t, "position after a token request", since(seq).Seq, seq)
	is(t, h.data.DeleteScope(ctx, "read"), nil)
	same(t, "changes", fmt.Sprint(since(seq)), fmt.Sprint(Changes{Seq: seq + 1, Tenants: []tenants.ID{h.tenant.ID}}))
	same(t, "after a restore from backup", since(seq+5).Incomplete, true)
	b.advance(changeRetention)
	is(t, b.DeleteExpired(ctx), nil)
	same(t, "after a long absence", since(seq).Incomplete, true)
}

// Change relies on this: what it reads after taking its lock must be current.
func testReadCommitted(t *testing.T, b *bench, h *household) {
	if b.Engine() != "mysql" {
		return // SQLite has one writer, so nothing commits during a transaction
	}
	ctx := t.Context()
	is(t, h.data.Transaction(ctx, func(tx *Tenant) error {
		is(t, failure(tx.Entry(ctx, "later")), ErrNotFound)
		is(t, h.data.PutEntry(ctx, &Entry{Key: "later", ExpiresAt: h.grant.ExpiresAt}), nil)
		return failure(tx.Entry(ctx, "later"))
	}), nil)
}

// contested is an engine on which errContested is a lost race.
type contested struct{ engine }

var errContested = errors.New("another node was first")

func (contested) retryable(err error) bool { return errors.Is(err, errContested) }

func testSecondTry(t *testing.T, b *bench, h *household) {
	ctx, db, tries := t.Context(), b.open(t), 0
	db.engine = contested{db.engine}
	entry, plugin := must(h.data.Entry(ctx, "entry"))(t), &OwnPlugin{Name: "second", Current: PluginVersion{Checksum: "sum"}}
	is(t, db.Tenant(h.tenant.ID).Transaction(ctx, func(tx *Tenant) error {
		err := errors.Join(tx.Update(ctx, h.tenant), tx.UpdateClient(ctx, h.client), tx.UpdateUser(ctx, h.user, true),
			tx.ReplaceEntry(ctx, entry), tx.OwnPlugins().Put(ctx, plugin, []byte{0}))
		if tries++; err == nil && tries < transactionTries {
			return errContested
		}
		return err
	}), nil)
	same(t, "versions", fmt.Sprint(h.tenant.Version, h.client.Version, h.user.Version, h.user.Epoch, plugin.Current.Version), "2 2 2 2 1")
}
