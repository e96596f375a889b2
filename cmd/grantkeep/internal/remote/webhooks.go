package remote

import (
	"context"
	"io"
	"net/http"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
)

// Webhooks are named by id.
func (s *Server) Webhooks(slug string) Collection {
	return Collection{
		List: func(ctx context.Context) ([]Object, error) {
			return noneIfAbsent(all(func(cursor *string) (*http.Response, error) {
				return s.api.ListWebhooks(ctx, slug, &adminclient.ListWebhooksParams{Cursor: cursor, Limit: &pageSize})
			}))
		},
		Create: func(ctx context.Context, body any) (Object, error) {
			return send(body, func(r io.Reader) (*http.Response, error) { return s.api.CreateWebhookWithBody(ctx, slug, jsonType, r) })
		},
		Update: func(ctx context.Context, id string, body any) (Object, error) {
			return send(body, func(r io.Reader) (*http.Response, error) {
				return s.api.UpdateWebhookWithBody(ctx, slug, id, nil, jsonType, r)
			})
		},
		Delete: func(ctx context.Context, id string) error { return discard(s.api.DeleteWebhook(ctx, slug, id, nil)) },
	}
}

// EventTypes lists the events that a webhook can take.
func (s *Server) EventTypes(ctx context.Context) ([]Object, error) {
	return noneIfAbsent(all(func(*string) (*http.Response, error) { return s.api.ListEventTypes(ctx) }))
}
