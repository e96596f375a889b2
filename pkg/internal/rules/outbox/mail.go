package outbox

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/mail"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

var sealedMail = keys.Register("mail:", keys.Column{Table: "outbox_jobs", Name: "payload", Owner: "id", Only: map[string]any{"kind": store.JobMail}})

// Mail keeps mail in the outbox, sealed, since it holds links.
type Mail struct {
	DB   *store.DB
	Keys keys.Sealer
	// Relay is nil on a node without SMTP, which leaves mail to the others.
	Relay *mail.Relay
}

// Queue stores a message.
func (m Mail) Queue(ctx context.Context, message mail.Message) error {
	plaintext, err := json.Marshal(message)
	if err != nil {
		return err
	}
	j := store.Job{ID: secret.ID(), ExpiresAt: message.ExpiresAt}
	if j.Payload, err = m.Keys.Seal(ctx, message.Tenant, sealedMail.Of(j.ID), plaintext); err != nil {
		return err
	}
	_, err = m.DB.Tenant(message.Tenant).Lane(store.JobMail, "").Add(ctx, j)
	return err
}

// Kind says how mail is sent. All of it goes to one server, hence the low bounds.
func (m Mail) Kind() Kind {
	return Kind{Name: store.JobMail, Noun: "a mail", Timeout: 30 * time.Second, PerLane: 2, PerTenant: 2, PerNode: 12, Attempt: m.attempt}
}

func (m Mail) attempt(ctx context.Context, j *store.Job) Result {
	if j.TenantID != store.PlatformID {
		switch t, err := m.DB.Tenant(j.TenantID).Get(ctx); {
		case err != nil:
			return Unable(err)
		case t.Status != tenants.StatusActive:
			return Suspended
		}
	}
	var message mail.Message
	plaintext, err := m.Keys.Open(ctx, j.TenantID, sealedMail.Of(j.ID), j.Payload)
	if err == nil {
		err = json.Unmarshal(plaintext, &message)
	}
	switch {
	case err != nil:
		return Unable(err)
	case message.To == "":
		return Result{Verdict: Void}
	case m.Relay == nil:
		return Unable(errors.New("this node has no SMTP server; set --smtp-url"))
	}
	switch err := m.Relay.Deliver(ctx, message); {
	case errors.Is(err, mail.ErrRefused):
		return Result{Verdict: Failed, Cause: err}
	case err != nil:
		return Result{Verdict: Retry, Cause: err}
	}
	return Result{Verdict: Delivered}
}
