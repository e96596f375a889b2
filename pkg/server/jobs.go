package server

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

// job is background work. Each is safe to run on several nodes at once, and
// finds its work by an index, so that idle tenants cost it nothing.
type job struct {
	name    string
	every   time.Duration
	timeout time.Duration
	// shared work is done by one node in each period.
	shared bool
	run    func(context.Context) error
}

func (s *Server) jobs() []job {
	const often = 15 * time.Second
	return []job{
		{"follow the change feed", directory.SyncInterval, 3 * time.Second, false, s.directory.Sync},
		{"send logout notices", time.Second, 2 * time.Minute, false, s.provider.SendLogoutNotices},
		{"store activity", time.Second, time.Minute, false, s.activity.Flush},
		{"store tallies", often, time.Minute, false, s.activity.FlushTallies},
		{"store usage counts", 2 * often, time.Minute, false, s.usage.Flush},
		{"rotate keys", often, time.Minute, true, s.provider.Keyring.RunSchedule},
		{"purge deleted tenants", often, time.Minute, true, s.admin.PurgeDeletedTenants},
		{"delete expired rows", often, time.Minute, true, s.db.DeleteExpired},
		{"delete unused clients", often, time.Minute, true, s.provider.Clients.DeleteUnused},
		{"delete old audit events", often, time.Minute, true, s.deleteOldAuditEvents},
	}
}

func (s *Server) deleteOldAuditEvents(ctx context.Context) error {
	if s.cfg.AuditRetentionDays == 0 {
		return nil
	}
	return s.db.DeleteAuditEvents(ctx, s.cfg.Now().AddDate(0, 0, -s.cfg.AuditRetentionDays))
}

// Maintain does one round of all the background work now: rotation, clean-up
// and notices. Run does it by itself; this is for a test that has moved the clock.
func (s *Server) Maintain(ctx context.Context) error {
	var errs []error
	for _, j := range s.jobs() {
		errs = append(errs, j.run(ctx))
	}
	return errors.Join(errs...)
}

// startJobs returns a function that stops the jobs and waits for them.
func (s *Server) startJobs(ctx context.Context) (stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	var running sync.WaitGroup
	for _, j := range s.jobs() {
		running.Go(func() { s.repeat(ctx, j) })
	}
	return func() {
		cancel()
		running.Wait()
	}
}

func (s *Server) repeat(ctx context.Context, j job) {
	ticker := time.NewTicker(j.every)
	defer ticker.Stop()
	var complained time.Time
	for {
		if err := s.runJob(ctx, j); err != nil && ctx.Err() == nil {
			s.jobFailed(j.name)
			if time.Since(complained) > 10*time.Second {
				complained = time.Now()
				s.cfg.Logger.Warn("background work failed and will be tried again", "job", j.name, "cause", err)
			}
		}
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
	}
}

func (s *Server) runJob(ctx context.Context, j job) error {
	ctx, cancel := context.WithTimeout(ctx, j.timeout)
	defer cancel()
	if j.shared {
		turn := &store.Entry{Key: store.NewKey("job", j.name), ExpiresAt: s.cfg.Now().Add(j.every - time.Second)}
		if err := s.db.Platform().AddEntry(ctx, turn); errors.Is(err, store.ErrDuplicate) {
			return nil
		} else if err != nil {
			return err
		}
	}
	return j.run(ctx)
}
