package store

import (
	"context"
	"time"

	"github.com/grantkeep/grantkeep/tenants"
)

// logoutPatience is how long delivery of a logout notice is tried.
const logoutPatience = 24 * time.Hour

// LogoutNotice is a back-channel logout that a client is owed. It is written
// when the client joins a session, and becomes due when the session ends.
type LogoutNotice struct {
	TenantID  tenants.ID
	SessionID string
	ClientID  string
	UserID    string
	Attempts  int
}

// PrepareLogoutNotice records that a client takes part in a session.
func (t *Tenant) PrepareLogoutNotice(ctx context.Context, s *Session, clientID string) error {
	return t.upsert(ctx, "logout_notices", columns{"session_id": s.ID, "client_id": clientID},
		columns{"user_id": s.UserID, "attempts": 0, "expires_at": s.ExpiresAt.UnixMilli()}, columns{"user_id": s.UserID})
}

// oweLogoutNotice makes a notice due for the session that a grant came from.
func (t *Tenant) oweLogoutNotice(ctx context.Context, g *Grant) error {
	due := columns{"user_id": g.UserID, "attempts": 0, "due_at": t.nowMillis(), "expires_at": t.nowMillis() + logoutPatience.Milliseconds()}
	return t.upsert(ctx, "logout_notices", columns{"session_id": g.Login.SessionID, "client_id": g.ClientID}, due, due)
}

func (t *Tenant) releaseLogoutNotices(ctx context.Context, column, id string) error {
	now := t.nowMillis()
	return t.updateAny(ctx, "logout_notices", columns{"due_at": now, "expires_at": now + logoutPatience.Milliseconds()},
		column+" = ? AND due_at IS NULL", id)
}

// DueLogoutNotices returns the notices that have waited longest.
func (db *DB) DueLogoutNotices(ctx context.Context, limit int) ([]LogoutNotice, error) {
	var notices []LogoutNotice
	err := db.reader.WithContext(ctx).Table("logout_notices").Where("due_at <= ?", db.now().UnixMilli()).
		Order("due_at").Limit(limit).Find(&notices).Error
	return notices, wrap(err)
}

// ClaimLogoutNotice counts an attempt and sets the time of the next. It
// returns ErrStale if another node has claimed this attempt.
func (t *Tenant) ClaimLogoutNotice(ctx context.Context, n LogoutNotice, next time.Time) error {
	return t.update(ctx, "logout_notices", columns{"attempts": n.Attempts + 1, "due_at": next.UnixMilli()},
		"session_id = ? AND client_id = ? AND attempts = ?", n.SessionID, n.ClientID, n.Attempts)
}

// DeleteLogoutNotice forgets a notice that needs no more attempts.
func (t *Tenant) DeleteLogoutNotice(ctx context.Context, n LogoutNotice) error {
	return Absent(t.remove(ctx, "logout_notices", "session_id = ? AND client_id = ?", n.SessionID, n.ClientID))
}
