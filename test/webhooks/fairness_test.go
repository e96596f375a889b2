package webhooks

import (
	"fmt"
	"log/slog"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/pkg/server"
	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func TestAHangingReceiverDelaysNobodyElse(t *testing.T) {
	inbox := kit.NewInbox(t)
	s := kit.Start(t, inbox.Use)
	slow := newHook(s.NewTenant(), "scope.create")
	sibling, neighbour := newHook(slow.Tenant, "scope.create"), newHook(s.NewTenant(), "scope.create")
	release := slow.hangs()
	for range 20 {
		slow.cause()
	}
	slow.await(4)
	sibling.await(20)
	equal(t, "calls under way at one webhook", len(slow.got()), 4)

	for range 8 {
		slow.Create("/webhooks", kit.JSON{"url": slow.receiver.URL, "events": []string{"scope.create"}})
	}
	for range 5 {
		slow.cause()
	}
	slow.await(16)
	neighbour.cause()
	neighbour.await(1)
	askForReset(slow.Tenant, "a@example.com")
	inbox.Next("a@example.com")
	equal(t, "calls under way for one tenant", len(slow.got()), 16)

	release()
	s.Maintain()
	equal(t, "calls in the end", len(slow.got()), 25+8*5)
}

func TestALongQueueDelaysNobodyElse(t *testing.T) {
	s := kit.Start(t)
	busy, neighbour, db := newHook(s.NewTenant(), "scope.create"), newHook(s.NewTenant(), "scope.create"), database(s)
	release := busy.hangs()
	busy.cause()
	busy.await(1)
	// 100,000 copies of that job, long overdue. They have no delivery, so each ends at its turn.
	digits := "(SELECT 0 AS n" + strings.Repeat(" UNION ALL SELECT %d", 9) + ")"
	digits = fmt.Sprintf(digits, 1, 2, 3, 4, 5, 6, 7, 8, 9)
	must(db.Exec("INSERT INTO outbox_jobs SELECT tenant_id, a.n + 10*b.n + 100*c.n + 1000*d.n + 10000*e.n, kind, target, payload, 0, 0, 1, expires_at FROM outbox_jobs, " +
		digits + " a, " + digits + " b, " + digits + " c, " + digits + " d, " + digits + " e"))
	must(db.Exec("UPDATE outbox_lanes SET jobs = 100001, due_at = 1"))
	release()
	kit.Eventually(t, "the long queue moves", func() bool { return count(t, db, "outbox_jobs") < 99_990 })
	neighbour.cause()
	neighbour.await(1)
	if left := count(t, db, "outbox_jobs"); left < 90_000 {
		t.Errorf("the neighbour waited until %d were left", left)
	}
}

func TestAFullQueueIsShownAndFailsNoChange(t *testing.T) {
	for column, full := range map[string]int{"jobs": 10_000, "bytes": 16 << 20} {
		var log kit.Output
		s := kit.Start(t, func(cfg *server.Config) { cfg.Logger = slog.New(slog.NewTextHandler(&log, nil)) })
		h := newHook(s.NewTenant(), "scope.create")
		sibling := newHook(h.Tenant, "scope.create")
		h.says(http.StatusServiceUnavailable, "Retry-After", "600")
		h.cause()
		s.Maintain()
		must(database(s).Exec("UPDATE outbox_lanes SET "+column+" = ? WHERE target = ?", full, h.id))
		h.cause()
		h.cause()
		h.Call(http.MethodPost, h.path+"/deliveries/"+h.log()[0].String("id")+"/replay", nil).Want(http.StatusConflict)
		h.says(http.StatusOK)
		later(s, time.Hour)
		equal(t, "calls", []int{len(h.got()), len(sibling.got())}, []int{2, 3})
		contains(t, h.Call(http.MethodGet, h.path, nil).Body, "2 events were dropped")
		contains(t, log.String(), "their queue is full")
		h.cause()
		h.await(3)
		later(s, 8*24*time.Hour)
		equal(t, "warnings a week later", h.Call(http.MethodGet, h.path, nil).Get("warnings"), nil)
		s.Maintain()
		equal(t, "idle lanes", count(t, database(s), "outbox_lanes"), 0)
	}
}
