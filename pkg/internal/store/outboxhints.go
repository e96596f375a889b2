package store

import (
	"context"

	"github.com/grantkeep/grantkeep/tenants"
)

// OutboxHints save time in a request. Nothing is lost without them.
type OutboxHints struct {
	// Wake is told of each new job, perhaps before that is committed.
	Wake func(kind string)
	// Unheard is a tenant that is known to have no webhook.
	Unheard tenants.ID
}

type hintsKey struct{}

// WithOutboxHints returns a context that carries hints.
func WithOutboxHints(ctx context.Context, hints OutboxHints) context.Context {
	return context.WithValue(ctx, hintsKey{}, hints)
}

func hintsOf(ctx context.Context) OutboxHints {
	hints, _ := ctx.Value(hintsKey{}).(OutboxHints)
	return hints
}

func (h OutboxHints) wake(kind string) {
	if h.Wake != nil {
		h.Wake(kind)
	}
}
