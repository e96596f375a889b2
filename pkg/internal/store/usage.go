package store

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/grantkeep/grantkeep/tenants"
)

const usageRetention = 35 * 24 * time.Hour

// Usage counts a day's replies of the token endpoint.
type Usage struct {
	Day      time.Time `json:"day"`
	Tokens   int64     `json:"tokens"`
	Failures int64     `json:"failures"`
}

type usageRow struct{ StartsAt, Tokens, Failures int64 }

func (r usageRow) decode() (*Usage, error) {
	return &Usage{Day: fromMillis(r.StartsAt), Tokens: r.Tokens, Failures: r.Failures}, nil
}

// AddUsage adds to the counts of those of some tenants that still exist.
func (db *DB) AddUsage(ctx context.Context, usage map[tenants.ID]Usage) error {
	var rows []columns
	for _, id := range slices.Sorted(maps.Keys(usage)) {
		u := usage[id]
		rows = append(rows, columns{
			"tenant_id": string(id), "starts_at": u.Day.UnixMilli(),
			"tokens": u.Tokens, "failures": u.Failures, "expires_at": u.Day.Add(usageRetention).UnixMilli(),
		})
	}
	return db.writeCounts(ctx, "usage_counts", rows, []string{"starts_at"}, columns{"tokens": db.plus("tokens"), "failures": db.plus("failures")})
}

// UsageSince returns the days that have counts, from a day on.
func (t *Tenant) UsageSince(ctx context.Context, day time.Time) ([]*Usage, error) {
	return all[usageRow](t.read(ctx, "usage_counts").Where("starts_at >= ?", day.UnixMilli()))
}
