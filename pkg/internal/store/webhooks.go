package store

import (
	"context"
	"slices"
	"strings"
	"time"

	"gorm.io/gorm"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
)

// KindWebhook is the kind of Definition whose detail is a Webhook, so that the
// statement which loads a tenant's catalog loads its webhooks too.
const KindWebhook = "webhook"

// Webhook is an address at which a tenant is told of events.
type Webhook struct {
	ID  string `json:"id"`
	URL string `json:"url"`
	// Events are names, or prefixes that end in "*".
	Events             []string  `json:"events"`
	Description        string    `json:"description"`
	Disabled           bool      `json:"disabled"`
	OldSecretExpiresAt time.Time `json:"old_secret_expires_at,omitzero"`
	CreatedAt          time.Time `json:"created_at"`
	Version            int64     `json:"-"`
}

// Takes reports whether the webhook is to be told of an event.
func (w *Webhook) Takes(event string) bool {
	return !w.Disabled && slices.ContainsFunc(w.Events, func(name string) bool {
		prefix, many := strings.CutSuffix(name, "*")
		return name == event || (many && strings.HasPrefix(event, prefix))
	})
}

// PublicURL is the URL without its query, which may hold a secret.
func (w *Webhook) PublicURL() string {
	if base, _, cut := strings.Cut(w.URL, "?"); cut {
		return base + "?…"
	}
	return w.URL
}

type webhookRow struct {
	Detail  []byte
	Version int64
}

func (r webhookRow) decode() (*Webhook, error) {
	w := &Webhook{Version: r.Version}
	return w, fromJSON(r.Detail, w)
}

func (w *Webhook) columns() columns {
	return columns{"search": searchText(append([]string{w.ID, w.PublicURL(), w.Description}, w.Events...)...), "detail": toJSON(w), "version": w.Version}
}

// Webhooks reaches one tenant's webhooks.
type Webhooks struct{ t *Tenant }

// Webhooks returns the handle for the tenant's, in the same transaction.
func (t *Tenant) Webhooks() Webhooks { return Webhooks{t} }

func (ws Webhooks) read(ctx context.Context) *gorm.DB {
	return ws.t.read(ctx, "definitions").Where("kind = ?", KindWebhook)
}

// Get finds a webhook.
func (ws Webhooks) Get(ctx context.Context, id string) (*Webhook, error) {
	return first[webhookRow](ws.read(ctx).Where("name = ?", id))
}

// List lists webhooks, oldest first.
func (ws Webhooks) List(ctx context.Context, query Query) (Page[Webhook], error) {
	return page[webhookRow](ws.read(ctx), query, order[Webhook]{column: "name", key: func(w *Webhook) string { return w.ID }})
}

// Count returns how many there are.
func (ws Webhooks) Count(ctx context.Context) (int, error) { return count(ws.read(ctx)) }

// Create stores a webhook, which has its id, and its first secret.
func (ws Webhooks) Create(ctx context.Context, w *Webhook, sealed []byte) error {
	return ws.t.configure(ctx, func(tx *Tenant) error {
		w.CreatedAt, w.Version = fromMillis(tx.nowMillis()), 1
		row := w.columns()
		row["kind"], row["name"], row["id"] = KindWebhook, w.ID, w.ID
		if err := tx.insert(ctx, "definitions", row); err != nil {
			return err
		}
		return tx.Webhooks().addSecret(ctx, w.ID, sealed)
	})
}

// Update stores a webhook that was read in this Change. If it is disabled, what
// it is owed fails. If it has a new URL, what it is owed goes there at once.
func (ws Webhooks) Update(ctx context.Context, w *Webhook) error {
	return ws.t.configure(ctx, func(tx *Tenant) error {
		old, err := tx.Webhooks().Get(ctx, w.ID)
		if err != nil {
			return err
		}
		w.Version = old.Version + 1
		switch err := tx.update(ctx, "definitions", w.columns(), "kind = ? AND name = ?", KindWebhook, w.ID); {
		case err != nil:
			return err
		case w.Disabled:
			return tx.Deliveries(w.ID).cancel(ctx)
		case w.URL != old.URL:
			return tx.Deliveries(w.ID).hurry(ctx)
		}
		return nil
	})
}

// Delete deletes a webhook, its secrets, its log and what it is owed.
func (ws Webhooks) Delete(ctx context.Context, id string) error {
	return ws.t.configure(ctx, func(tx *Tenant) error {
		if err := tx.remove(ctx, "definitions", "kind = ? AND name = ?", KindWebhook, id); err != nil {
			return err
		}
		if err := tx.removeFrom(ctx, []string{"outbox_lanes", "outbox_jobs"}, inLane, JobWebhook, id); err != nil {
			return err
		}
		return tx.removeFrom(ctx, []string{"webhook_secrets", "webhook_deliveries"}, "webhook_id = ?", id)
	})
}

func (ws Webhooks) addSecret(ctx context.Context, id string, sealed []byte) error {
	return ws.t.insert(ctx, "webhook_secrets", columns{"webhook_id": id, "id": secret.ID(), "sealed": sealed})
}

// Rotate gives a webhook that was read in this Change a new secret. The present
// one lasts for the overlap, and any before it ends.
func (ws Webhooks) Rotate(ctx context.Context, w *Webhook, sealed []byte, overlap time.Duration) error {
	return ws.t.configure(ctx, func(tx *Tenant) error {
		ended := "webhook_id = ?"
		if w.OldSecretExpiresAt = (time.Time{}); overlap > 0 {
			w.OldSecretExpiresAt, ended = fromMillis(tx.nowMillis()).Add(overlap), ended+" AND expires_at IS NOT NULL"
		}
		if err := Absent(tx.remove(ctx, "webhook_secrets", ended, w.ID)); err != nil {
			return err
		}
		if err := tx.updateAny(ctx, "webhook_secrets", columns{"expires_at": nullMillis(w.OldSecretExpiresAt)}, "webhook_id = ?", w.ID); err != nil {
			return err
		}
		if err := tx.Webhooks().addSecret(ctx, w.ID, sealed); err != nil {
			return err
		}
		return tx.Webhooks().Update(ctx, w)
	})
}

// Secrets returns the sealed secrets that sign for a webhook, the newest first.
func (ws Webhooks) Secrets(ctx context.Context, id string) (sealed [][]byte, _ error) {
	var rows []struct{ Sealed []byte }
	err := ws.t.read(ctx, "webhook_secrets").Where("webhook_id = ? AND (expires_at IS NULL OR expires_at > ?)", id, ws.t.nowMillis()).
		Order("expires_at").Find(&rows).Error
	for _, r := range rows {
		sealed = append(sealed, r.Sealed)
	}
	return sealed, wrap(err)
}
