package store

import (
	"context"
	"time"

	"gorm.io/gorm"

	"github.com/grantkeep/grantkeep/tenants"
)

// The kinds of job.
const (
	JobWebhook = "webhook"
	JobMail    = "mail"
	JobLogout  = "logout"
)

// droppedRetention is how long an empty lane remembers that it overflowed.
const droppedRetention = 7 * 24 * time.Hour

// LaneID names one destination of one tenant: a webhook, a client, or its mail.
type LaneID struct {
	TenantID     tenants.ID
	Kind, Target string
}

// DueLanes returns the lanes of a kind that have waited longest for their turn,
// but for those of some tenants.
func (db *DB) DueLanes(ctx context.Context, kind string, except []tenants.ID, limit int) (lanes []LaneID, _ error) {
	q := db.reader.WithContext(ctx).Table("outbox_lanes").Select("tenant_id, kind, target").Where("kind = ? AND due_at <= ?", kind, db.now().UnixMilli())
	if len(except) > 0 {
		q = q.Where("tenant_id NOT IN ?", except)
	}
	err := q.Order("due_at").Limit(limit).Scan(&lanes).Error
	return lanes, wrap(err)
}

// Lane reaches the jobs for one destination. Whatever changes them locks the
// lane's row first, which keeps its counts and its time true.
type Lane struct {
	t            *Tenant
	kind, target string
}

// Lane returns the handle for one of the tenant's lanes, in the same transaction.
func (t *Tenant) Lane(kind, target string) Lane { return Lane{t, kind, target} }

const inLane = "kind = ? AND target = ?"

type laneRow struct {
	Jobs, Bytes int
	// Reported is how many of the Dropped a Claim has told of.
	Dropped, Reported      int
	DroppedAt, PausedUntil int64
	DueAt                  *int64
}

func (r laneRow) decode() (*laneRow, error) { return &r, nil }

func (l Lane) read(ctx context.Context, table string) *gorm.DB {
	return l.t.read(ctx, table).Where(inLane, l.kind, l.target)
}

func (l Lane) lock(ctx context.Context) (*laneRow, error) {
	return first[laneRow](l.t.locking(l.read(ctx, "outbox_lanes")))
}

func (l Lane) save(ctx context.Context, r *laneRow) error {
	var expiry any
	if r.DueAt == nil {
		expiry = max(r.DroppedAt+droppedRetention.Milliseconds(), r.PausedUntil)
	}
	return l.t.update(ctx, "outbox_lanes", columns{
		"jobs": r.Jobs, "bytes": r.Bytes, "dropped": r.Dropped, "reported": r.Reported, "dropped_at": r.DroppedAt,
		"paused_until": r.PausedUntil, "due_at": r.DueAt, "expires_at": expiry,
	}, inLane, l.kind, l.target)
}

// change runs fn on the locked lane, if it exists, and then puts the lane
// behind all that are due already.
func (l Lane) change(ctx context.Context, fn func(l Lane, r *laneRow) error) error {
	return l.t.Transaction(ctx, func(tx *Tenant) error {
		l := tx.Lane(l.kind, l.target)
		r, err := l.lock(ctx)
		if err != nil {
			return Absent(err)
		}
		if err := fn(l, r); err != nil {
			return err
		}
		var next []int64
		if err := l.read(ctx, "outbox_jobs").Order("due_at").Limit(1).Pluck("due_at", &next).Error; err != nil {
			return wrap(err)
		}
		if len(next) == 0 {
			r.Jobs, r.Bytes, r.DueAt = 0, 0, nil
		} else {
			r.DueAt = new(max(next[0], r.PausedUntil, tx.nowMillis()))
		}
		return l.save(ctx, r)
	})
}

// Dropped returns how many jobs have found the lane full, and when the last did.
func (l Lane) Dropped(ctx context.Context) (n int, last time.Time, _ error) {
	r, err := first[laneRow](l.read(ctx, "outbox_lanes"))
	if err != nil || r.DroppedAt+droppedRetention.Milliseconds() <= l.t.nowMillis() {
		return 0, time.Time{}, Absent(err)
	}
	return r.Dropped, fromMillis(r.DroppedAt), nil
}

// clear deletes the lane's jobs, and ends its pause.
func (l Lane) clear(ctx context.Context) error {
	return l.change(ctx, func(l Lane, r *laneRow) error {
		r.PausedUntil = 0
		return Absent(l.t.remove(ctx, "outbox_jobs", inLane, l.kind, l.target))
	})
}

// hurry makes all the lane's jobs due, and ends its pause.
func (l Lane) hurry(ctx context.Context) error {
	defer hintsOf(ctx).wake(l.kind)
	return l.change(ctx, func(l Lane, r *laneRow) error {
		r.PausedUntil = 0
		return l.t.updateAny(ctx, "outbox_jobs", columns{"due_at": l.t.nowMillis()}, inLane, l.kind, l.target)
	})
}
