package store

import (
	"context"
	"slices"

	"gorm.io/gorm"
)

// SessionClient is a client that takes part in a session.
type SessionClient struct {
	ClientID string
	// SessionID is the one that the client was given, which may be a predecessor's.
	SessionID string
}

// SessionClients returns the first of the clients that are to hear of a session's end.
// Their notices go when a session lapses, so the grants that are bound to it count too.
func (t *Tenant) SessionClients(ctx context.Context, s *Session, most int) (members []SessionClient, _ error) {
	err := t.read(ctx, "logout_notices").Select("client_id, session_id").Where("session_id = ?", s.ID).Order("client_id").Limit(most).Find(&members).Error
	if err != nil {
		return nil, wrap(err)
	}
	bound := t.livingGrants(ctx).Where("user_id = ? AND session_id = ?", s.UserID, s.ID).Session(&gorm.Session{})
	for query := (Query{Limit: batchSize}); len(members) < most; {
		p, err := page[grantRow](bound, query, order[Grant]{column: "id", descending: true, key: func(g *Grant) string { return g.ID }})
		if err != nil {
			return nil, err
		}
		for _, g := range p.Items {
			if member := (SessionClient{g.ClientID, g.Login.SessionID}); len(members) < most && !slices.Contains(members, member) {
				members = append(members, member)
			}
		}
		if query.After = p.Next; p.Next == "" {
			break
		}
	}
	return members, nil
}
