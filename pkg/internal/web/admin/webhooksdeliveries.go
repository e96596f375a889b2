package admin

import (
	"net/http"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/throttle"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
	"github.com/grantkeep/grantkeep/tenants"
)

// These are for the whole tenant, which could else make us flood an address.
var (
	testLimit   = throttle.Limit{Key: store.NewKey("webhook-test"), Burst: 20, Every: 6 * time.Second}
	replayLimit = throttle.Limit{Key: store.NewKey("webhook-replay"), Burst: 100, Every: time.Second}
)

var viewDelivery = converter[api.Delivery, store.Delivery]

// ListDeliveries reads a webhook's delivery log.
func (*API) ListDeliveries(e echo.Context, _ api.Slug, id api.ID, p api.ListDeliveriesParams) error {
	c, status := callOf(e), value(p.Status)
	switch status {
	case "", store.DeliveryPending, store.DeliveryDelivered, store.DeliveryFailed:
	default:
		return problem(http.StatusBadRequest, "status", "must be pending, delivered or failed")
	}
	if _, err := c.data.Webhooks().Get(c.ctx, id); err != nil {
		return err
	}
	find := func(q store.Query) (store.Page[store.Delivery], error) {
		return c.data.Deliveries(id).List(c.ctx, q, status)
	}
	return list(c, nil, p.Cursor, p.Limit, find, viewDelivery)
}

// readyWebhook returns a webhook that may be sent something now, at the cost of a limit.
func (a *API) readyWebhook(c *call, id string, limit throttle.Limit) (*store.Webhook, error) {
	w, err := c.data.Webhooks().Get(c.ctx, id)
	switch {
	case err != nil:
		return nil, err
	case w.Disabled:
		return nil, problem(http.StatusConflict, "", "this webhook is disabled; enable it first")
	case c.tenant.Status != tenants.StatusActive:
		return nil, problem(http.StatusConflict, "", "this tenant is suspended, so its webhooks are sent nothing")
	}
	return w, a.Throttle.Spend(c.ctx, c.data, limit)
}

// TestWebhook sends the event webhook.test once.
func (a *API) TestWebhook(e echo.Context, _ api.Slug, id api.ID) error {
	c := callOf(e)
	w, err := a.readyWebhook(c, id, testLimit)
	if err != nil {
		return err
	}
	d, err := a.Webhooks.Test(c.ctx, c.data, w)
	if err != nil {
		return err
	}
	return c.sendDelivery(http.StatusOK, d)
}

// ReplayDelivery queues a delivery's event again, as a new delivery.
func (a *API) ReplayDelivery(e echo.Context, _ api.Slug, id api.ID, deliveryID string) error {
	c := callOf(e)
	old, err := c.data.Deliveries(id).Get(c.ctx, deliveryID)
	if err != nil {
		return err
	}
	if _, err := a.readyWebhook(c, id, replayLimit); err != nil {
		return err
	}
	var d *store.Delivery
	detail := map[string]string{"delivery_id": old.ID, "event_id": old.EventID, "event": old.Event}
	_, err = c.changeWebhook("webhook.replay", id, detail, func(tx *store.Tenant, _ *store.Webhook) (err error) {
		if d, err = tx.Deliveries(id).Queue(c.ctx, store.Message{ID: old.EventID, Type: old.Event, Body: old.Body}); err == nil && d == nil {
			return problem(http.StatusConflict, "", "this webhook's queue is full; try again when its receiver has caught up")
		}
		return err
	})
	if err != nil {
		return err
	}
	return c.sendDelivery(http.StatusAccepted, d)
}

func (c *call) sendDelivery(status int, d *store.Delivery) error {
	view, err := viewDelivery(d)
	if err != nil {
		return err
	}
	return c.JSON(status, view)
}
