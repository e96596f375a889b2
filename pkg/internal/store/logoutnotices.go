package store

import (
	"context"

	"github.com/grantkeep/grantkeep/tenants"
)

// LogoutNotice is a back-channel logout that a client is owed. It is written when
// the client joins a session, and moves to the outbox, as the payload of a job
// whose target is the client, when the session ends.
type LogoutNotice struct {
	SessionID string `json:"sid"`
	UserID    string `json:"sub"`
}

// PrepareLogoutNotice records that a client takes part in a session.
func (t *Tenant) PrepareLogoutNotice(ctx context.Context, s *Session, clientID string) error {
	return t.upsert(ctx, "logout_notices", columns{"session_id": s.ID, "client_id": clientID},
		columns{"user_id": s.UserID, "attempts": 0, "expires_at": s.ExpiresAt.UnixMilli()}, columns{"user_id": s.UserID})
}

// oweLogoutNotice makes a notice due for the session that a grant came from.
func (t *Tenant) oweLogoutNotice(ctx context.Context, g *Grant) error {
	due := columns{"user_id": g.UserID, "attempts": 0, "due_at": t.nowMillis(), "expires_at": t.nowMillis() + JobPatience.Milliseconds()}
	return t.upsert(ctx, "logout_notices", columns{"session_id": g.Login.SessionID, "client_id": g.ClientID}, due, due)
}

func (t *Tenant) releaseLogoutNotices(ctx context.Context, column, id string) error {
	return t.queueLogoutNotices(ctx, column+" = ?", id)
}

// queueLogoutNotices moves the matching notices to the outbox.
func (t *Tenant) queueLogoutNotices(ctx context.Context, where string, args ...any) error {
	return t.Transaction(ctx, func(tx *Tenant) error {
		var rows []struct {
			SessionID, ClientID, UserID string
			DueAt                       *int64
			ExpiresAt                   int64
		}
		if err := tx.locking(tx.read(ctx, "logout_notices")).Where(where, args...).Order("client_id").Find(&rows).Error; err != nil {
			return wrap(err)
		}
		for _, r := range rows {
			j := Job{Payload: toJSON(LogoutNotice{r.SessionID, r.UserID})}
			if r.DueAt != nil {
				j.ExpiresAt = fromMillis(r.ExpiresAt) // its day has begun
			}
			if _, err := tx.Lane(JobLogout, r.ClientID).Add(ctx, j); err != nil {
				return err
			}
			if err := tx.remove(ctx, "logout_notices", "session_id = ? AND client_id = ?", r.SessionID, r.ClientID); err != nil {
				return err
			}
		}
		return nil
	})
}

// QueueLogoutNotices moves to the outbox the notices that are marked due: by
// oweLogoutNotice, or by a node of format 1.
func (db *DB) QueueLogoutNotices(ctx context.Context) error {
	for {
		var due []struct {
			TenantID            tenants.ID
			SessionID, ClientID string
		}
		err := db.reader.WithContext(ctx).Table("logout_notices").Where("due_at <= ?", db.now().UnixMilli()).Order("due_at").Limit(batchSize).Find(&due).Error
		if err != nil {
			return wrap(err)
		}
		for _, n := range due {
			if err := db.Tenant(n.TenantID).queueLogoutNotices(ctx, "session_id = ? AND client_id = ? AND due_at IS NOT NULL", n.SessionID, n.ClientID); err != nil {
				return err
			}
		}
		if len(due) < batchSize {
			return nil
		}
	}
}
