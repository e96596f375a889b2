package webhook

import (
	"context"
	"errors"
	"net/http"
	"strconv"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/outbox"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// Kind says how the outbox sends deliveries.
func (s *Sender) Kind() outbox.Kind {
	return outbox.Kind{
		Name: store.JobWebhook, Noun: "a webhook delivery", Timeout: timeout,
		PerLane: 4, PerTenant: 16, PerNode: 512, Attempt: s.attempt, Record: s.record,
	}
}

// attempt reads past the cache, so that a change on any node counts at once.
func (s *Sender) attempt(ctx context.Context, j *store.Job) outbox.Result {
	data := s.db.Tenant(j.TenantID)
	t, err := data.Get(ctx)
	if err != nil {
		return outbox.Unable(err)
	}
	w, err := data.Webhooks().Get(ctx, j.Target)
	switch {
	case err != nil:
		return outbox.Unable(err)
	case w.Disabled:
		return outbox.Result{Verdict: outbox.Void, Cause: outbox.Trouble("the webhook was disabled")}
	case t.Status != tenants.StatusActive:
		return outbox.Suspended
	}
	d, err := data.Deliveries(w.ID).Get(ctx, j.ID)
	if err != nil {
		return outbox.Unable(err)
	}
	r := s.post(ctx, data, w, d)
	if r.Status == http.StatusGone && disable(ctx, data, w) == nil {
		r.Verdict, r.Cause = outbox.Failed, outbox.Trouble("the reply has status 410, so the webhook was disabled")
	}
	return r
}

func (s *Sender) post(ctx context.Context, data *store.Tenant, w *store.Webhook, d *store.Delivery) outbox.Result {
	now := s.now()
	timestamp := strconv.FormatInt(now.Unix(), 10)
	signature, err := s.sign(ctx, data, w.ID, d.EventID+"."+timestamp+"."+d.Body)
	if err != nil {
		return outbox.Unable(err)
	}
	return outbox.Post(ctx, s.client, w.URL, http.Header{
		"Content-Type": {"application/json"}, "User-Agent": {"Grantkeep"},
		"Webhook-Id": {d.EventID}, "Webhook-Timestamp": {timestamp}, "Webhook-Signature": {signature},
	}, d.Body, now)
}

// disable honours a 410, unless the webhook has moved on from the URL that gave it.
func disable(ctx context.Context, data *store.Tenant, gone *store.Webhook) error {
	event := &store.AuditEvent{
		Actor: store.SystemActor, Action: "webhook.update", Target: gone.ID,
		Detail: map[string]string{"fields": "disabled", "reason": "the receiver answered 410 Gone"},
	}
	return data.Change(ctx, event, func(tx *store.Tenant) error {
		w, err := tx.Webhooks().Get(ctx, gone.ID)
		if err != nil {
			return err
		}
		if w.URL != gone.URL || w.Disabled {
			return store.ErrStale
		}
		before := *w
		w.Disabled = true
		Describe(event, &before, w)
		return tx.Webhooks().Update(ctx, w)
	})
}

func (s *Sender) record(ctx context.Context, tx *store.Tenant, j *store.Job, r outbox.Result, next time.Time) error {
	log := tx.Deliveries(j.Target)
	d, err := log.Get(ctx, j.ID)
	if err != nil {
		return store.Absent(err)
	}
	s.note(d, r, j.Attempts, next)
	return log.Record(ctx, d)
}

// note writes a result into a delivery.
func (s *Sender) note(d *store.Delivery, r outbox.Result, attempts int, next time.Time) {
	trouble, shown := errors.AsType[outbox.Trouble](r.Cause)
	if !shown && r.Cause != nil {
		trouble = "the server could not make the attempt; the operator's log has the cause"
	}
	switch r.Verdict {
	case outbox.Delivered, outbox.Retry, outbox.Failed:
		d.Attempts, d.ResponseStatus, d.Error, d.LastAttemptAt = attempts, r.Status, string(trouble), s.now().UTC().Truncate(time.Millisecond)
	case outbox.Expired:
		if d.Error == "" {
			d.Error = string(trouble)
		}
	default:
		d.Error = string(trouble)
	}
	switch d.NextAttemptAt = next; {
	case r.Verdict == outbox.Delivered:
		d.Status = store.DeliveryDelivered
	case next.IsZero():
		d.Status = store.DeliveryFailed
	}
}

// Test sends the event webhook.test once, at once, and logs how that went.
func (s *Sender) Test(ctx context.Context, data *store.Tenant, w *store.Webhook) (*store.Delivery, error) {
	m := store.Event{ID: secret.ID(), Type: eventTest, Time: s.now().Truncate(time.Millisecond), Data: map[string]string{"webhook_id": w.ID}}.Message()
	d := &store.Delivery{ID: secret.ID(), EventID: m.ID, Event: m.Type, Body: m.Body}
	r := s.post(ctx, data, w, d)
	if r.Verdict == outbox.Void {
		return nil, store.ErrNotFound
	}
	if _, theirs := errors.AsType[outbox.Trouble](r.Cause); r.Cause != nil && !theirs {
		return nil, r.Cause
	}
	s.note(d, r, 1, time.Time{})
	return d, data.Deliveries(w.ID).Log(ctx, d)
}
