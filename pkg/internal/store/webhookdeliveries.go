package store

import (
	"context"
	"time"

	"gorm.io/gorm"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
)

// The states of a Delivery.
const (
	DeliveryPending   = "pending"
	DeliveryDelivered = "delivered"
	DeliveryFailed    = "failed"
)

const (
	deliveryRetention = 7 * 24 * time.Hour
	// keptDeliveries is for each finished state, so successes push out no failure.
	keptDeliveries = 1000
)

// Delivery is one event on its way to one webhook.
type Delivery struct {
	ID             string    `json:"id"`
	EventID        string    `json:"event_id"`
	Event          string    `json:"event"`
	Body           string    `json:"body"`
	Status         string    `json:"status"`
	Attempts       int       `json:"attempts"`
	ResponseStatus int       `json:"response_status,omitempty"`
	Error          string    `json:"error,omitempty"`
	CreatedAt      time.Time `json:"created_at"`
	LastAttemptAt  time.Time `json:"last_attempt_at,omitzero"`
	NextAttemptAt  time.Time `json:"next_attempt_at,omitzero"`
}

type deliveryRow struct {
	ID, EventID, Event, Body, Status, Error string
	Attempts, ResponseStatus                int
	CreatedAt                               int64
	LastAttemptAt, NextAttemptAt            *int64
}

func (r deliveryRow) decode() (*Delivery, error) {
	return &Delivery{
		ID: r.ID, EventID: r.EventID, Event: r.Event, Body: r.Body, Status: r.Status, Attempts: r.Attempts, ResponseStatus: r.ResponseStatus, Error: r.Error,
		CreatedAt: fromMillis(r.CreatedAt), LastAttemptAt: fromNullMillis(r.LastAttemptAt), NextAttemptAt: fromNullMillis(r.NextAttemptAt),
	}, nil
}

func (d *Delivery) progress() columns {
	return columns{
		"status": d.Status, "attempts": d.Attempts, "response_status": d.ResponseStatus, "error": []byte(d.Error),
		"last_attempt_at": nullMillis(d.LastAttemptAt), "next_attempt_at": nullMillis(d.NextAttemptAt),
	}
}

// Deliveries reaches the delivery log of one webhook.
type Deliveries struct {
	t       *Tenant
	webhook string
}

// Deliveries returns the handle for a webhook's, in the same transaction.
func (t *Tenant) Deliveries(webhookID string) Deliveries { return Deliveries{t, webhookID} }

func (ds Deliveries) read(ctx context.Context) *gorm.DB {
	return ds.t.read(ctx, "webhook_deliveries").Where("webhook_id = ?", ds.webhook)
}

// Get finds a delivery.
func (ds Deliveries) Get(ctx context.Context, id string) (*Delivery, error) {
	return first[deliveryRow](ds.read(ctx).Where("id = ?", id))
}

// List lists the deliveries in a state, or in any, newest first.
func (ds Deliveries) List(ctx context.Context, query Query, status string) (Page[Delivery], error) {
	q := ds.read(ctx)
	if status != "" {
		q = q.Where("status = ?", status)
	}
	return page[deliveryRow](q, query, order[Delivery]{column: "id", descending: true, key: func(d *Delivery) string { return d.ID }})
}

// Queue adds a pending delivery of an event. It returns nil if the lane is full.
func (ds Deliveries) Queue(ctx context.Context, m Message) (d *Delivery, _ error) {
	err := ds.t.Transaction(ctx, func(tx *Tenant) error {
		d = &Delivery{ID: secret.ID(), EventID: m.ID, Event: m.Type, Body: m.Body, Status: DeliveryPending, NextAttemptAt: fromMillis(tx.nowMillis())}
		if queued, err := tx.Lane(JobWebhook, ds.webhook).Add(ctx, Job{ID: d.ID, bytes: len(d.Body), routine: m.routine}); !queued {
			d = nil
			return err
		}
		return tx.Deliveries(ds.webhook).Log(ctx, d)
	})
	return d, err
}

// Log adds a delivery, which has its id, to the log.
func (ds Deliveries) Log(ctx context.Context, d *Delivery) error {
	d.CreatedAt = fromMillis(ds.t.nowMillis())
	row := d.progress()
	row["webhook_id"], row["id"], row["event_id"], row["event"], row["body"] = ds.webhook, d.ID, d.EventID, d.Event, []byte(d.Body)
	row["created_at"], row["expires_at"] = d.CreatedAt.UnixMilli(), d.CreatedAt.Add(deliveryRetention).UnixMilli()
	if err := ds.t.insert(ctx, "webhook_deliveries", row); err != nil {
		return err
	}
	return ds.trim(ctx, d.Status)
}

// Record stores how a delivery stands, unless it is known to have arrived.
func (ds Deliveries) Record(ctx context.Context, d *Delivery) error {
	if err := ds.t.updateAny(ctx, "webhook_deliveries", d.progress(), "webhook_id = ? AND id = ? AND status <> ?", ds.webhook, d.ID, DeliveryDelivered); err != nil {
		return err
	}
	return ds.trim(ctx, d.Status)
}

// trim keeps the newest deliveries of a finished state. The lane bounds the others.
func (ds Deliveries) trim(ctx context.Context, status string) error {
	if status == DeliveryPending {
		return nil
	}
	var beyond []string
	err := ds.read(ctx).Where("status = ?", status).Order("id DESC").Offset(keptDeliveries).Limit(1).Pluck("id", &beyond).Error
	if err != nil || len(beyond) == 0 {
		return wrap(err)
	}
	return Absent(ds.t.remove(ctx, "webhook_deliveries", "webhook_id = ? AND status = ? AND id <= ?", ds.webhook, status, beyond[0]))
}

func (ds Deliveries) setPending(ctx context.Context, values columns) error {
	return ds.t.updateAny(ctx, "webhook_deliveries", values, "webhook_id = ? AND status = ?", ds.webhook, DeliveryPending)
}

// cancel fails what is pending, which stays in the log to be replayed.
func (ds Deliveries) cancel(ctx context.Context) error {
	if err := ds.t.Lane(JobWebhook, ds.webhook).clear(ctx); err != nil {
		return err
	}
	if err := ds.setPending(ctx, columns{"status": DeliveryFailed, "error": []byte("the webhook was disabled"), "next_attempt_at": nil}); err != nil {
		return err
	}
	return ds.trim(ctx, DeliveryFailed)
}

func (ds Deliveries) hurry(ctx context.Context) error {
	if err := ds.t.Lane(JobWebhook, ds.webhook).hurry(ctx); err != nil {
		return err
	}
	return ds.setPending(ctx, columns{"next_attempt_at": ds.t.nowMillis()})
}
