package admin

import (
	"net/http"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/webhook"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
	"github.com/grantkeep/grantkeep/tenants"
)

const (
	defaultOverlap = 24 * 60 * 60
	maxOverlap     = 30 * defaultOverlap
)

// ListEventTypes lists the events that a webhook can take.
func (*API) ListEventTypes(e echo.Context) error {
	return sendAll(callOf(e), webhook.EventTypes(), func(name *string) (api.EventType, error) { return api.EventType{Name: *name}, nil })
}

func (a *API) viewWebhook(c *call, w *store.Webhook) (api.Webhook, error) {
	view, err := convert[api.Webhook](w)
	if c.caller.role == tenants.RoleViewer {
		view.URL = w.PublicURL()
	}
	if !w.OldSecretExpiresAt.After(a.Now()) {
		view.OldSecretExpiresAt = nil
	}
	return view, err
}

// replyWebhook sends one webhook, with its secret if that has just been made.
func (a *API) replyWebhook(c *call, status int, w *store.Webhook, secret string) error {
	return reply(c, status, w, w.Version, func(w *store.Webhook) (api.Webhook, error) {
		dropped, last, err := c.data.Lane(store.JobWebhook, w.ID).Dropped(c.ctx)
		a.afterwards(c, "look for warnings", err)
		r := a.review(c)
		r.warn(dropped > 0, "url", "has not kept up: %d events were dropped while its queue was full, the last at %s; the audit log has the changes among them",
			dropped, last.Format(time.RFC3339))
		view, err := a.viewWebhook(c, w)
		view.Secret, view.Warnings = optionalText(secret), r.result()
		return view, err
	})
}

// ListWebhooks lists webhooks.
func (a *API) ListWebhooks(e echo.Context, _ api.Slug, p api.ListWebhooksParams) error {
	c := callOf(e)
	find := func(q store.Query) (store.Page[store.Webhook], error) { return c.data.Webhooks().List(c.ctx, q) }
	return list(c, p.Q, p.Cursor, p.Limit, find, func(w *store.Webhook) (api.Webhook, error) { return a.viewWebhook(c, w) })
}

// CreateWebhook creates a webhook.
func (a *API) CreateWebhook(e echo.Context, _ api.Slug) error {
	c := callOf(e)
	var input api.WebhookCreate
	if _, err := c.decode(&input); err != nil {
		return err
	}
	w := &store.Webhook{ID: secret.ID(), URL: input.URL, Events: input.Events, Description: value(input.Description), Disabled: value(input.Disabled)}
	if err := a.Webhooks.Check(w, ""); err != nil {
		return err
	}
	shown, sealed, err := a.Webhooks.NewSecret(c.ctx, c.tenant.ID, w.ID)
	if err != nil {
		return err
	}
	event := c.event("webhook.create", w.ID, nil)
	webhook.Describe(event, nil, w)
	err = c.data.Change(c.ctx, event, func(tx *store.Tenant) error {
		if err := checkRoom("webhooks", webhook.Max, func() (int, error) { return tx.Webhooks().Count(c.ctx) }); err != nil {
			return err
		}
		return tx.Webhooks().Create(c.ctx, w, sealed)
	})
	if err != nil {
		return err
	}
	return a.replyWebhook(c, http.StatusCreated, w, shown)
}

// GetWebhook reads a webhook.
func (a *API) GetWebhook(e echo.Context, _ api.Slug, id api.ID) error {
	c := callOf(e)
	w, err := c.data.Webhooks().Get(c.ctx, id)
	if err != nil {
		return err
	}
	return a.replyWebhook(c, http.StatusOK, w, "")
}

// changeWebhook runs fn on a webhook, in a change that logs what fn makes of it.
func (c *call) changeWebhook(action, id string, detail map[string]string, fn func(*store.Tenant, *store.Webhook) error) (w *store.Webhook, err error) {
	event := c.event(action, id, detail)
	err = c.data.Change(c.ctx, event, func(tx *store.Tenant) (err error) {
		if w, err = tx.Webhooks().Get(c.ctx, id); err != nil {
			return err
		}
		if err := c.checkVersion(w.Version); err != nil {
			return err
		}
		before := *w
		err = fn(tx, w)
		webhook.Describe(event, &before, w)
		return err
	})
	return w, err
}

// UpdateWebhook changes a webhook.
func (a *API) UpdateWebhook(e echo.Context, _ api.Slug, id api.ID, _ api.UpdateWebhookParams) error {
	c := callOf(e)
	body, err := c.readObject()
	if err != nil {
		return err
	}
	w, err := c.changeWebhook("webhook.update", id, body.fields(), func(tx *store.Tenant, w *store.Webhook) error {
		var fields api.WebhookPatch
		if err := body.patch(w, w, &fields); err != nil {
			return err
		}
		oldURL := w.URL
		w.URL, w.Events, w.Description, w.Disabled = value(fields.URL), value(fields.Events), value(fields.Description), value(fields.Disabled)
		if err := a.Webhooks.Check(w, oldURL); err != nil {
			return err
		}
		return tx.Webhooks().Update(c.ctx, w)
	})
	if err != nil {
		return err
	}
	return a.replyWebhook(c, http.StatusOK, w, "")
}

// DeleteWebhook deletes a webhook.
func (*API) DeleteWebhook(e echo.Context, _ api.Slug, id api.ID, _ api.DeleteWebhookParams) error {
	c := callOf(e)
	_, err := c.changeWebhook("webhook.delete", id, nil, func(tx *store.Tenant, _ *store.Webhook) error { return tx.Webhooks().Delete(c.ctx, id) })
	return c.done(err)
}

// RotateWebhookSecret gives a webhook a new secret.
func (a *API) RotateWebhookSecret(e echo.Context, _ api.Slug, id api.ID) error {
	c := callOf(e)
	input := api.WebhookRotation{Overlap: new(defaultOverlap)}
	if _, err := c.decode(&input); err != nil {
		return err
	}
	overlap := value(input.Overlap)
	if overlap < 0 || overlap > maxOverlap {
		return invalid("overlap", "must be between 0 and %d seconds", maxOverlap)
	}
	if _, err := c.data.Webhooks().Get(c.ctx, id); err != nil {
		return err
	}
	shown, sealed, err := a.Webhooks.NewSecret(c.ctx, c.tenant.ID, id)
	if err != nil {
		return err
	}
	duration := time.Duration(overlap) * time.Second
	w, err := c.changeWebhook("webhook.rotate", id, map[string]string{"overlap": duration.String()}, func(tx *store.Tenant, w *store.Webhook) error {
		return tx.Webhooks().Rotate(c.ctx, w, sealed, duration)
	})
	if err != nil {
		return err
	}
	return a.replyWebhook(c, http.StatusOK, w, shown)
}
