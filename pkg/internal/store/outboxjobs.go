package store

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/tenants"
)

const (
	// JobPatience is how long a job is tried, unless it expires sooner.
	JobPatience = 24 * time.Hour
	// Each lane has bounds of its own, so a dead receiver crowds out nothing else.
	maxLaneJobs  = 10_000
	maxLaneBytes = 16 << 20
	// A tenant has few webhooks, but may have a lane for each of its clients.
	maxLogoutJobs = 100_000
)

// Job is something that is to be sent at least once.
type Job struct {
	LaneID
	ID      string
	Payload []byte
	// Attempts includes the one that Claim has begun.
	Attempts         int
	DueAt, ExpiresAt time.Time

	// bytes includes what is kept for the job elsewhere.
	bytes       int
	leasedUntil int64
	// routine jobs leave a fifth of the lane to the others.
	routine bool
}

type jobRow struct {
	TenantID         tenants.ID
	Kind, Target, ID string
	Payload          []byte
	Attempts, Bytes  int
	DueAt, ExpiresAt int64
}

func (r jobRow) decode() (*Job, error) {
	return &Job{
		LaneID: LaneID{r.TenantID, r.Kind, r.Target}, ID: r.ID, Payload: r.Payload, Attempts: r.Attempts,
		DueAt: fromMillis(r.DueAt), ExpiresAt: fromMillis(r.ExpiresAt), bytes: r.Bytes,
	}, nil
}

// Add queues a job, of which it reads ID, Payload and ExpiresAt, all optional.
// A full lane counts it as dropped, which is no error: its cause must not fail.
func (l Lane) Add(ctx context.Context, j Job) (queued bool, _ error) {
	now, size := l.t.nowMillis(), j.bytes+len(j.Payload)
	expiry := now + JobPatience.Milliseconds()
	if !j.ExpiresAt.IsZero() {
		expiry = min(expiry, j.ExpiresAt.UnixMilli())
	}
	err := l.t.Transaction(ctx, func(tx *Tenant) error {
		l := tx.Lane(l.kind, l.target)
		if err := tx.upsert(ctx, "outbox_lanes", columns{"kind": l.kind, "target": l.target}, nil, columns{"expires_at": nil}); err != nil {
			return err
		}
		r, err := l.lock(ctx)
		if err != nil {
			return err
		}
		if queued, err = l.hasRoom(ctx, r, size, j.routine); err != nil {
			return err
		}
		if due := max(now, r.PausedUntil); r.DueAt == nil || *r.DueAt > due {
			r.DueAt = &due
		}
		if !queued {
			r.Dropped, r.DroppedAt = r.Dropped+1, now
			return l.save(ctx, r)
		}
		r.Jobs, r.Bytes = r.Jobs+1, r.Bytes+size
		if err := l.save(ctx, r); err != nil {
			return err
		}
		return tx.insert(ctx, "outbox_jobs", columns{
			"id": cmp.Or(j.ID, secret.ID()), "kind": l.kind, "target": l.target, "payload": append([]byte{}, j.Payload...),
			"bytes": size, "attempts": 0, "due_at": now, "expires_at": expiry,
		})
	})
	if err != nil || !queued {
		return false, err
	}
	hintsOf(ctx).wake(l.kind)
	return true, nil
}

func (l Lane) hasRoom(ctx context.Context, r *laneRow, size int, routine bool) (bool, error) {
	fifths := 5
	if routine {
		fifths = 4
	}
	room := r.Jobs < maxLaneJobs/5*fifths && r.Bytes+size <= maxLaneBytes/5*fifths
	if !room || l.kind != JobLogout {
		return room, nil
	}
	var jobs int
	err := l.t.read(ctx, "outbox_lanes").Where("kind = ?", l.kind).Select("COALESCE(SUM(jobs), 0)").Scan(&jobs).Error
	return jobs < maxLogoutJobs, wrap(err)
}

// Claim takes some due jobs, which nobody else gets until the lease is over. It
// also returns how many were dropped since the last Claim.
func (l Lane) Claim(ctx context.Context, most int, lease time.Duration) (jobs []*Job, dropped int, _ error) {
	err := l.change(ctx, func(l Lane, r *laneRow) (err error) {
		now := l.t.nowMillis()
		if jobs, dropped, r.Reported = nil, r.Dropped-r.Reported, r.Dropped; r.PausedUntil > now {
			return nil
		}
		jobs, err = all[jobRow](l.read(ctx, "outbox_jobs").Where("due_at <= ?", now).Order("due_at, id").Limit(most))
		for _, j := range jobs {
			j.Attempts, j.leasedUntil = j.Attempts+1, now+lease.Milliseconds()
			if err := l.t.update(ctx, "outbox_jobs", columns{"attempts": j.Attempts, "due_at": j.leasedUntil}, "id = ?", j.ID); err != nil {
				return err
			}
		}
		return err
	})
	if err != nil {
		return nil, 0, err
	}
	return jobs, dropped, nil
}

// Settlement is what becomes of a claimed job.
type Settlement struct {
	// Next is when it is due again. The zero time erases it.
	Next time.Time
	// PauseUntil holds back the whole lane.
	PauseUntil time.Time
	// Untried takes back the attempt that Claim counted.
	Untried bool
}

// Settle ends a claim, and runs record in the same transaction. A job that has
// been claimed again or cancelled meanwhile can still be finished, but not put off.
func (l Lane) Settle(ctx context.Context, j *Job, s Settlement, record func(tx *Tenant) error) error {
	return l.change(ctx, func(l Lane, r *laneRow) error {
		if s.Next.IsZero() {
			if err := l.t.remove(ctx, "outbox_jobs", "id = ?", j.ID); err == nil {
				r.Jobs, r.Bytes = r.Jobs-1, r.Bytes-j.bytes
			} else if Absent(err) != nil {
				return err
			}
		} else {
			values := columns{"due_at": s.Next.UnixMilli()}
			if s.Untried {
				values["attempts"] = j.Attempts - 1
			}
			if err := l.t.update(ctx, "outbox_jobs", values, "id = ? AND due_at = ?", j.ID, j.leasedUntil); errors.Is(err, ErrStale) {
				return nil
			} else if err != nil {
				return err
			}
		}
		r.PausedUntil = max(r.PausedUntil, s.PauseUntil.UnixMilli())
		return record(l.t)
	})
}
