package server

import (
	"context"
	"errors"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/custody"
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

const rotateKeys = "rotate keys"

// turnAt names the entry by which a node takes a period of a shared job.
func turnAt(job string) store.Key { return store.NewKey("job", job) }

func (s *Server) jobs() []job {
	const often = 15 * time.Second
	return []job{
		{"follow the change feed", directory.SyncInterval, 3 * time.Second, false, s.directory.Sync},
		{"watch the database", time.Second, 3 * time.Second, false, s.db.Ping},
		{"give back credentials", store.GiveBackInterval, 10 * time.Second, false, s.db.GiveBack},
		{"queue logout notices", time.Second, time.Minute, false, s.db.QueueLogoutNotices},
		{"store activity", time.Second, time.Minute, false, s.activity.Flush},
		{"store plugins' logs", time.Second, time.Minute, false, s.pluginLog.Flush},
		{"store repeats and tallies", often, time.Minute, false, s.activity.FlushAll},
		{"store usage counts", 2 * often, time.Minute, false, s.usage.Flush},
		{"report this node", custody.ReportInterval, 10 * time.Second, false, s.presence.Report},
		{rotateKeys, often, time.Minute, true, s.provider.Keyring.RunSchedule},
		{"destroy loose keys", often, time.Minute, true, s.provider.Keyring.DestroyLoose},
		{"forget dead nodes", often, time.Minute, true, s.db.DeleteDeadNodes},
		{"purge deleted tenants", often, time.Minute, true, s.admin.PurgeDeletedTenants},
		{"index users for search", often, time.Minute, true, s.db.KeyUsers},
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
// and sending. Run does it by itself; this is for a test that has moved the clock.
// A logout notice that fails is among its errors; a webhook or a mail is not.
func (s *Server) Maintain(ctx context.Context) error {
	var errs []error
	for _, j := range s.jobs() {
		errs = append(errs, j.run(ctx))
	}
	return errors.Join(append(errs, s.outbox.Drain(ctx))...)
}

// startJobs returns a function that stops the jobs and waits for them.
func (s *Server) startJobs(ctx context.Context) (stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	var running sync.WaitGroup
	for _, j := range s.jobs() {
		running.Go(func() { s.repeat(ctx, j) })
	}
	running.Go(func() { s.outbox.Run(ctx, s.complainer(ctx, outboxJob)) })
	return func() {
		cancel()
		running.Wait()
	}
}

// complainer returns the function that counts a job's failures, and logs some.
func (s *Server) complainer(ctx context.Context, name string) func(error) {
	sometimes := rate.Sometimes{Interval: 10 * time.Second}
	return func(err error) {
		if err != nil && ctx.Err() == nil {
			s.jobFailed(name)
			sometimes.Do(func() { s.cfg.Logger.Warn("background work failed and will be tried again", "job", name, "cause", err) })
		}
	}
}

func (s *Server) repeat(ctx context.Context, j job) {
	ticker := time.NewTicker(j.every)
	defer ticker.Stop()
	for complain := s.complainer(ctx, j.name); ; {
		complain(s.runJob(ctx, j))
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
		// The first release leaves the value empty, by which rekey knows its nodes.
		turn := &store.Entry{Key: turnAt(j.name), Value: []byte("2"), ExpiresAt: s.cfg.Now().Add(j.every - time.Second)}
		if err := s.db.Platform().AddEntry(ctx, turn); errors.Is(err, store.ErrDuplicate) {
			return nil
		} else if err != nil {
			return err
		}
	}
	return j.run(ctx)
}
