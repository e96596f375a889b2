package store

import (
	"encoding/json"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
)

func claim(t *testing.T, l Lane, most int) []*Job {
	t.Helper()
	jobs, _, err := l.Claim(t.Context(), most, time.Minute)
	is(t, err, nil)
	return jobs
}

func testLeases(t *testing.T, b *bench, h *household) {
	ctx, lane := t.Context(), h.data.Lane(JobMail, "")
	same(t, "adders", race(t, ErrStale, func(int) error { return failure(lane.Add(ctx, Job{Payload: []byte("abc")})) }), racers)
	var claimed atomic.Int32
	race(t, ErrStale, func(int) error {
		jobs, _, err := lane.Claim(ctx, 3, time.Minute)
		claimed.Add(int32(len(jobs)))
		return err
	})
	same(t, "claims", claimed.Load(), racers)

	b.advance(time.Minute)
	lapsed := claim(t, lane, 100)
	b.advance(time.Minute)
	same(t, "claims after two leases", len(claim(t, lane, 100)), racers)
	recorded := 0
	record := func(*Tenant) error {
		recorded++
		return nil
	}
	is(t, lane.Settle(ctx, lapsed[0], Settlement{Next: b.now()}, record), nil)
	same(t, "what a lapsed claim puts off", recorded+len(claim(t, lane, 100)), 0)
	for range 2 {
		is(t, lane.Settle(ctx, lapsed[0], Settlement{}, record), nil)
	}
	r := must(lane.lock(ctx))(t)
	same(t, "jobs and bytes after one is finished twice", [2]int{r.Jobs, r.Bytes}, [2]int{racers - 1, 3 * (racers - 1)})
}

func testLogoutBound(t *testing.T, _ *bench, h *household) {
	ctx := t.Context()
	same(t, "the first is queued", must(h.data.Lane(JobLogout, "one").Add(ctx, Job{}))(t), true)
	is(t, h.data.update(ctx, "outbox_lanes", columns{"jobs": maxLogoutJobs}, "target = 'one'"), nil)
	same(t, "another client's is queued", must(h.data.Lane(JobLogout, "two").Add(ctx, Job{}))(t), false)
	same(t, "mail is queued", must(h.data.Lane(JobMail, "").Add(ctx, Job{}))(t), true)
	for _, want := range []int{1, 0} {
		_, dropped, err := h.data.Lane(JobLogout, "two").Claim(ctx, 1, time.Minute)
		is(t, err, nil)
		same(t, "drops to report", dropped, want)
	}
}

func testOutsidersLeaveRoom(t *testing.T, _ *bench, h *household) {
	ctx := t.Context()
	is(t, h.data.update(ctx, "outbox_lanes", columns{"jobs": maxLaneJobs * 4 / 5}, "target = 'webhook'"), nil)
	large := []AuditChange{{Field: "redirect_uris", New: strings.Repeat("x", 2000)}}
	for _, actor := range []string{"user:someone", "client:app", "operator-token"} {
		is(t, h.data.Audit(ctx, &AuditEvent{Actor: actor, Action: "queued", Changes: large}), nil)
	}
	lane := must(h.data.Lane(JobWebhook, "webhook").lock(ctx))(t)
	same(t, "queued and dropped", [2]int{lane.Jobs - maxLaneJobs*4/5, lane.Dropped}, [2]int{1, 2})
	events := must(h.data.AuditEvents(ctx, Query{}, AuditFilter{Actor: "client:app"}))(t)
	same(t, "a client's large change", events.Items[0].Changes[0].Withheld, withheldSize)
}

func testDeletedClientsNotices(t *testing.T, _ *bench, h *household) {
	ctx, lane := t.Context(), h.data.Lane(JobLogout, "app")
	must(lane.Add(ctx, Job{}))(t)
	is(t, h.data.DeleteClient(ctx, "app"), nil)
	is(t, h.data.EndSession(ctx, h.session), nil)
	same(t, "notices", len(claim(t, lane, 10)), 0)
}

func testDeliveryLogBound(t *testing.T, _ *bench, h *household) {
	ctx := t.Context()
	is(t, h.data.Transaction(ctx, func(tx *Tenant) error {
		log := tx.Deliveries("hook")
		is(t, log.Log(ctx, &Delivery{ID: "0", Status: DeliveryFailed}), nil)
		for i := range keptDeliveries + 5 {
			is(t, log.Log(ctx, &Delivery{ID: fmt.Sprint(10_000 + i), Status: DeliveryDelivered}), nil)
		}
		return nil
	}), nil)
	log := h.data.Deliveries("hook")
	same(t, "rows", must(count(log.read(ctx)))(t), keptDeliveries+1)
	is(t, failure(log.Get(ctx, "0")), nil)
	is(t, failure(log.Get(ctx, "10004")), ErrNotFound)
}

func TestALargeEventLosesItsLargestMembers(t *testing.T) {
	m := Event{ID: secret.ID(), Type: "a.b", Data: map[string]string{"id": "1", "changes": strings.Repeat("<", 9000), "detail": strings.Repeat("x", 5000)}}.Message()
	var body struct {
		Data struct {
			ID, Changes, Detail string
			Omitted             []string
		}
	}
	is(t, json.Unmarshal([]byte(m.Body), &body), nil)
	same(t, "what is left", fmt.Sprintf("%s %d %d %v", body.Data.ID, len(body.Data.Changes), len(body.Data.Detail), body.Data.Omitted), "1 0 5000 [changes]")
}
