// Package webhook tells tenants of events, by the Standard Webhooks
// specification. It imports outbox, directory and the packages below them.
package webhook

import (
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/plugins/sdk/outbound"
	"github.com/grantkeep/grantkeep/tenants"
)

const (
	// Max bounds a tenant's webhooks, and with them its share of the outbox.
	Max = 10
	// timeout is the least that the specification recommends.
	timeout = 15 * time.Second
)

var sealedSecrets = keys.Register("webhook:", keys.Column{Table: "webhook_secrets", Name: "sealed", Owner: "webhook_id"})

// Sender signs and sends.
type Sender struct {
	db     *store.DB
	keys   keys.Sealer
	guard  outbound.Policy
	client *http.Client
	now    func() time.Time
}

// New returns a Sender that connects only where the guard permits.
func New(db *store.DB, sealer keys.Sealer, guard outbound.Policy, now func() time.Time) *Sender {
	client := guard.HTTPClient()
	client.Timeout = timeout
	client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return &Sender{db: db, keys: sealer, guard: guard, client: client, now: now}
}

// Check checks what a tenant can set. The guard is asked only about a new URL, so
// that a webhook which the operator has since shut out can still be disabled.
func (s *Sender) Check(w *store.Webhook, oldURL string) error {
	if err := tenants.CheckWebhookURL("url", w.URL); err != nil {
		return err
	}
	if u, err := url.Parse(w.URL); err == nil && w.URL != oldURL {
		if addr, err := netip.ParseAddr(u.Hostname()); err == nil && !s.guard.Permits(addr) {
			return &tenants.FieldError{Field: "url", Problem: "is not a public address; use one, or ask the operator to add it to --outbound-allow"}
		}
	}
	if err := checkEvents(w); err != nil {
		return err
	}
	return tenants.CheckText("description", w.Description, 0, 500)
}

// NewSecret returns a secret as its owner is shown it, and as it is stored.
func (s *Sender) NewSecret(ctx context.Context, tenant tenants.ID, webhookID string) (shown string, sealed []byte, _ error) {
	key := make([]byte, 32)
	_, _ = rand.Read(key) // never fails
	sealed, err := s.keys.Seal(ctx, tenant, sealedSecrets.Of(webhookID), key)
	return "whsec_" + base64.StdEncoding.EncodeToString(key), sealed, err
}

// sign returns the header webhook-signature, with a signature by each living secret.
func (s *Sender) sign(ctx context.Context, data *store.Tenant, webhookID, content string) (string, error) {
	secrets, err := data.Webhooks().Secrets(ctx, webhookID)
	if err != nil {
		return "", err
	}
	if len(secrets) == 0 {
		return "", store.ErrNotFound // the webhook has just been deleted
	}
	var signatures []string
	for _, sealed := range secrets {
		key, err := s.keys.Open(ctx, data.ID(), sealedSecrets.Of(webhookID), sealed)
		if err != nil {
			return "", err
		}
		mac := hmac.New(sha256.New, key)
		mac.Write([]byte(content))
		signatures = append(signatures, "v1,"+base64.StdEncoding.EncodeToString(mac.Sum(nil)))
	}
	return strings.Join(signatures, " "), nil
}
