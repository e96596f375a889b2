package store

import "context"

// SessionClients returns the first of the clients that are to hear of a session's end.
func (t *Tenant) SessionClients(ctx context.Context, sessionID string, most int) (ids []string, _ error) {
	err := t.read(ctx, "logout_notices").Where("session_id = ?", sessionID).Order("client_id").Limit(most).Pluck("client_id", &ids).Error
	return ids, wrap(err)
}
