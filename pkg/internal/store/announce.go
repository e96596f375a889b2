package store

import "context"

// announce queues an audit event for the tenant's webhooks, in the event's transaction.
func (t *Tenant) announce(ctx context.Context, e *AuditEvent) error {
	return t.Webhooks().Announce(ctx, Event{ID: e.ID, Type: e.Action, Time: e.Time, Data: e, Routine: e.byOutsider()})
}
