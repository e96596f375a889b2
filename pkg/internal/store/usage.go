package store

import (
	"context"
	"maps"
	"slices"
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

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
	// Nodes that lock rows in one order do not deadlock.
	ids := slices.Sorted(maps.Keys(usage))
	for _, id := range ids {
		u := usage[id]
		rows = append(rows, columns{
			"tenant_id": string(id), "starts_at": u.Day.UnixMilli(),
			"tokens": u.Tokens, "failures": u.Failures, "expires_at": u.Day.Add(usageRetention).UnixMilli(),
		})
	}
	add := func(column string) clause.Expr { return gorm.Expr(column + " + " + db.engine.proposed(column)) }
	conflict := clause.OnConflict{
		Columns:   []clause.Column{{Name: "tenant_id"}, {Name: "starts_at"}},
		DoUpdates: clause.Assignments(columns{"tokens": add("tokens"), "failures": add("failures")}),
	}
	return db.transaction(ctx, func(tx *gorm.DB) error {
		if err := tx.Model(noModel).Table("usage_counts").Clauses(conflict).Create(rows).Error; err != nil {
			return wrap(err)
		}
		// Asked after the write, so that a purge which starts later finds the rows.
		var living []tenants.ID
		if err := tx.Table("tenants").Where("tenant_id IN ? AND status <> ?", ids, tenants.StatusDeleting).Pluck("tenant_id", &living).Error; err != nil || len(living) == len(ids) {
			return wrap(err)
		}
		gone := slices.DeleteFunc(slices.Clone(ids), func(id tenants.ID) bool { return slices.Contains(living, id) })
		return wrap(tx.Exec("DELETE FROM usage_counts WHERE tenant_id IN ?", gone).Error)
	})
}

// UsageSince returns the days that have counts, from a day on.
func (t *Tenant) UsageSince(ctx context.Context, day time.Time) ([]*Usage, error) {
	return all[usageRow](t.read(ctx, "usage_counts").Where("starts_at >= ?", day.UnixMilli()))
}
