package store

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/grantkeep/grantkeep/tenants"
)

// Tally counts how often something of a tenant's has happened, and when last.
type Tally struct {
	TenantID tenants.ID
	// Kind says what is counted, and Name of whom.
	Kind, Name string
	// Day is zero for a tally that is not kept by day.
	Day       time.Time
	Amount    int64
	Last      time.Time
	ExpiresAt time.Time
}

type tallyRow struct {
	Kind, Name               string
	StartsAt, Amount, LastAt int64
}

func (r tallyRow) decode() (*Tally, error) {
	t := &Tally{Kind: r.Kind, Name: r.Name, Amount: r.Amount, Last: fromMillis(r.LastAt)}
	if r.StartsAt != 0 {
		t.Day = fromMillis(r.StartsAt)
	}
	return t, nil
}

// AddTallies adds to the tallies of those tenants that still exist.
func (db *DB) AddTallies(ctx context.Context, tallies []Tally) error {
	var rows []columns
	for _, t := range slices.SortedFunc(slices.Values(tallies), func(a, b Tally) int {
		return cmp.Or(cmp.Compare(a.TenantID, b.TenantID), cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.Name, b.Name), a.Day.Compare(b.Day))
	}) {
		rows = append(rows, columns{
			"tenant_id": string(t.TenantID), "kind": t.Kind, "name": t.Name, "starts_at": max(0, t.Day.UnixMilli()),
			"amount": t.Amount, "last_at": t.Last.UnixMilli(), "expires_at": t.ExpiresAt.UnixMilli(),
		})
	}
	return db.writeCounts(ctx, "tallies", rows, []string{"kind", "name", "starts_at"},
		columns{"amount": db.plus("amount"), "last_at": db.greater("last_at"), "expires_at": db.greater("expires_at")})
}

// Tallies returns the living tallies of some kinds and names.
func (t *Tenant) Tallies(ctx context.Context, kinds, names []string) ([]*Tally, error) {
	return all[tallyRow](t.read(ctx, "tallies").Where("kind IN ? AND name IN ? AND expires_at > ?", kinds, names, t.nowMillis()))
}

// TrimTallies deletes all but the latest keep tallies of a kind.
func (t *Tenant) TrimTallies(ctx context.Context, kind string, keep int) error {
	var cut []int64
	if err := t.read(ctx, "tallies").Where("kind = ?", kind).Order("last_at DESC").Offset(keep).Limit(1).Pluck("last_at", &cut).Error; err != nil || len(cut) == 0 {
		return wrap(err)
	}
	return t.db.deleteInBatches(ctx, "tallies", "tenant_id = ? AND kind = ? AND last_at <= ?", string(t.id), kind, cut[0])
}
