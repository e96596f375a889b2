package store

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"gorm.io/gorm"

	"github.com/grantkeep/grantkeep/tenants"
)

// ActivityFilter narrows the activity log. A zero field matches all.
type ActivityFilter struct {
	Type, Outcome, ClientID, UserID, Plugin, RequestID string
	// Reason is text that the reason contains.
	Reason       string
	Since, Until time.Time
}

// ActivityOrder is the Latest of a row, for the time of its last repeat and a number that tells it apart.
func ActivityOrder(last time.Time, serial uint64) string {
	return fmt.Sprintf("%012x%014x", min(max(last.UnixMilli(), 0), 1<<48-1), serial<<8>>8)
}

// equality is a filter on a column that leads an index.
type equality struct{ index, column, value string }

func (f ActivityFilter) equalities() (set []equality) {
	for _, e := range []equality{
		{"activity_user", "user_id", f.UserID}, {"activity_plugin", "plugin", f.Plugin}, {"activity_client", "client_id", f.ClientID},
		{"activity_type", "type", f.Type}, {"activity_outcome", "outcome", f.Outcome},
	} {
		if e.value != "" {
			set = append(set, e)
		}
	}
	return set
}

// Activity lists rows, by their last repeat and the latest first. The search also
// finds a request id, and the rows of the user who has that name.
func (t *Tenant) Activity(ctx context.Context, query Query, f ActivityFilter) (Page[Activity], error) {
	wanted, err := t.wantedActivity(ctx, query.Search, f)
	if err != nil {
		return Page[Activity]{}, err
	}
	// The end of the period is a place to start from like any other.
	first, from := query.After == "", placeOf(query.After)
	if end := ActivityOrder(f.Until, 0); !f.Until.IsZero() && (from.ID == "" || end < from.ID) {
		from.ID = end
	}
	by := func(index string) route {
		r := route{rows: t.readBy(ctx, "activity", index), wanted: wanted, columns: "latest, detail", id: "latest", descending: true}
		if !f.Since.IsZero() {
			r.floor = ActivityOrder(f.Since, 0)
		}
		return r
	}
	best, set := by("activity_latest"), f.equalities()
	// Of several indexes, the one on which a stride reaches furthest back has the fewest rows to pass over.
	var furthest place
	for i, e := range set {
		r, reach := by(e.index), place{}
		if r.rows = r.rows.Where(e.column+" = ?", e.value); len(set) > 1 {
			if reach, err = r.ahead(from, max(1, t.db.searches.stride/10)); err != nil {
				return Page[Activity]{}, err
			}
		}
		if i == 0 || reach.ID < furthest.ID {
			best, furthest = r, reach
		}
		if reach.ID == "" {
			break
		}
	}
	if query.After = from.ID; len(set) > 1 || f.RequestID != "" || f.Reason != "" || query.Search != "" {
		return search[activityRow](ctx, t, query, first && f.RequestID != "", best)
	}
	return page[activityRow](wanted(best.upTo(place{})).Select(best.columns), Query{After: from.ID, Limit: query.Limit},
		order[Activity]{column: "latest", descending: true, key: func(a *Activity) string { return a.Latest }})
}

func (t *Tenant) wantedActivity(ctx context.Context, text string, f ActivityFilter) (func(*gorm.DB) *gorm.DB, error) {
	named := "-"
	if text != "" {
		user, err := t.UserByUsername(ctx, text)
		if Absent(err) != nil {
			return nil, err
		}
		named = cmp.Or(user, &tenants.User{ID: named}).ID
	}
	mark := func(id string) []byte { m := MarkRequest(id); return m[:] }
	return func(q *gorm.DB) *gorm.DB {
		q = q.Where("expires_at > ?", t.nowMillis())
		for _, e := range f.equalities() {
			q = q.Where(e.column+" = ?", e.value)
		}
		if f.RequestID != "" {
			q = q.Where("INSTR(requests, ?) > 0", mark(f.RequestID))
		}
		if f.Reason != "" {
			q = q.Where("INSTR(reason, ?) > 0", searchText(f.Reason))
		}
		if text != "" {
			q = q.Where("(INSTR(search, ?) > 0 OR INSTR(requests, ?) > 0 OR user_id = ?)", searchText(text), mark(text), named)
		}
		return q
	}, nil
}
