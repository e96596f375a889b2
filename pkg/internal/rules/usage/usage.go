// Package usage counts each tenant's tokens and failures in memory, and adds
// them to the database now and then. It imports store.
package usage

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

const (
	day                 = 24 * time.Hour
	tenantsPerStatement = 250
)

type counts struct{ tokens, failures int64 }

// Meter holds what has been counted since the last flush.
type Meter struct {
	db  *store.DB
	now func() time.Time

	mu      sync.Mutex
	pending map[tenants.ID]counts
}

// New returns a Meter.
func New(db *store.DB, now func() time.Time) *Meter {
	return &Meter{db: db, now: now, pending: map[tenants.ID]counts{}}
}

// Issued counts a token.
func (m *Meter) Issued(id tenants.ID) { m.add(id, counts{tokens: 1}) }

// Failed counts a refusal.
func (m *Meter) Failed(id tenants.ID) { m.add(id, counts{failures: 1}) }

func (m *Meter) add(id tenants.ID, more counts) {
	m.mu.Lock()
	defer m.mu.Unlock()
	c := m.pending[id]
	m.pending[id] = counts{c.tokens + more.tokens, c.failures + more.failures}
}

func (m *Meter) today() time.Time { return m.now().UTC().Truncate(day) }

// Flush adds the counts to today's rows. What it cannot write it keeps.
func (m *Meter) Flush(ctx context.Context) (err error) {
	m.mu.Lock()
	taken := m.pending
	m.pending = map[tenants.ID]counts{}
	m.mu.Unlock()
	for ids := range slices.Chunk(slices.Collect(maps.Keys(taken)), tenantsPerStatement) {
		if err == nil {
			usage := make(map[tenants.ID]store.Usage, len(ids))
			for _, id := range ids {
				usage[id] = store.Usage{Day: m.today(), Tokens: taken[id].tokens, Failures: taken[id].failures}
			}
			err = m.db.AddUsage(ctx, usage)
		}
		if err != nil {
			for _, id := range ids {
				m.add(id, taken[id])
			}
		}
	}
	return err
}

// Days returns a tenant's last n days, oldest first, with what this node has
// not yet flushed.
func (m *Meter) Days(ctx context.Context, id tenants.ID, n int) ([]store.Usage, error) {
	start := m.today().AddDate(0, 0, 1-n)
	stored, err := m.db.Tenant(id).UsageSince(ctx, start)
	if err != nil {
		return nil, err
	}
	days := make([]store.Usage, n)
	for i := range days {
		days[i].Day = start.AddDate(0, 0, i)
	}
	for _, u := range stored {
		if i := int(u.Day.Sub(start) / day); i < n {
			days[i] = *u
		}
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	days[n-1].Tokens += m.pending[id].tokens
	days[n-1].Failures += m.pending[id].failures
	return days, nil
}
