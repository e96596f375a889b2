package webhook

import (
	"context"
	"slices"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

// SignIn is the data of the event user.signin.
type SignIn struct {
	UserID    string   `json:"user_id"`
	UserName  string   `json:"user_name,omitempty"`
	ClientID  string   `json:"client_id,omitempty"`
	Address   string   `json:"address,omitempty"`
	RequestID string   `json:"request_id,omitempty"`
	Methods   []string `json:"methods,omitempty"`
}

// SignedIn queues the event user.signin. It runs no statement unless one of the
// tenant's webhooks takes it.
func SignedIn(ctx context.Context, t *directory.Tenant, s SignIn) error {
	if !slices.ContainsFunc(t.Catalog.Webhooks, func(w *store.Webhook) bool { return w.Takes(eventSignIn) }) {
		return nil
	}
	return t.Data.Webhooks().Announce(ctx, store.Event{ID: secret.ID(), Type: eventSignIn, Data: s, Routine: true})
}
