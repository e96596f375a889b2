package store

import (
	"cmp"
	"context"
	"slices"
	"time"

	"gorm.io/gorm"

	"github.com/grantkeep/grantkeep/tenants"
)

// Session is one browser's sign-in to one tenant.
type Session struct {
	ID        string
	TokenHash string
	UserID    string
	// Epochs has no client.
	Epochs Epochs
	SessionDetail
	CreatedAt time.Time
	ExpiresAt time.Time
}

// SessionDetail says how and where the user signed in.
type SessionDetail struct {
	Login Login `json:"login"`
	// RenewedAt is when the user last signed in here. Format 1 has none.
	RenewedAt time.Time `json:"renewed_at,omitzero"`
	// Claims come from the authenticator, for access tokens.
	Claims    Claims `json:"claims,omitempty"`
	Address   string `json:"address,omitempty"`
	UserAgent string `json:"user_agent,omitempty"`
}

// Outlived reports whether the session is older than a lifetime, which may be
// shorter than the one that it began with.
func (s *Session) Outlived(lifetime time.Duration, now time.Time) bool {
	return now.Sub(cmp.Or(s.RenewedAt, s.Login.Time)) >= lifetime
}

type sessionRow struct {
	ID, TokenHash, UserID  string
	TenantEpoch, UserEpoch int64
	Detail                 []byte
	CreatedAt, ExpiresAt   int64
}

const sessionColumns = "id, token_hash, user_id, tenant_epoch, user_epoch, detail, created_at, expires_at"

func (r *sessionRow) fields() []any {
	return []any{&r.ID, &r.TokenHash, &r.UserID, &r.TenantEpoch, &r.UserEpoch, &r.Detail, &r.CreatedAt, &r.ExpiresAt}
}

func (r sessionRow) decode() (*Session, error) {
	s := &Session{
		ID: r.ID, TokenHash: r.TokenHash, UserID: r.UserID, Epochs: Epochs{Tenant: r.TenantEpoch, User: r.UserEpoch},
		CreatedAt: fromMillis(r.CreatedAt), ExpiresAt: fromMillis(r.ExpiresAt),
	}
	return s, fromJSON(r.Detail, &s.SessionDetail)
}

// sessionIsAlive has the time as its parameter.
const sessionIsAlive = `expires_at > ?
	AND sessions.tenant_epoch = (SELECT epoch FROM tenants t WHERE t.tenant_id = sessions.tenant_id)
	AND sessions.user_epoch = (SELECT epoch FROM users u WHERE u.tenant_id = sessions.tenant_id AND u.id = sessions.user_id)`

func (t *Tenant) livingSessions(ctx context.Context) *gorm.DB {
	return t.read(ctx, "sessions").Where(sessionIsAlive, t.nowMillis())
}

// Session finds a living session by its id.
func (t *Tenant) Session(ctx context.Context, id string) (*Session, error) {
	return first[sessionRow](t.livingSessions(ctx).Where("id = ?", id))
}

// SessionByToken finds a living session by the hash of its cookie.
func (t *Tenant) SessionByToken(ctx context.Context, tokenHash string) (*Session, error) {
	return readShared(ctx, t, t.db.shared.sessions, tokenHash, "")
}

// Sessions lists a user's living sessions, newest first.
func (t *Tenant) Sessions(ctx context.Context, query Query, userID string) (Page[Session], error) {
	return page[sessionRow](t.livingSessions(ctx).Where("user_id = ?", userID), query,
		order[Session]{column: "id", descending: true, key: func(s *Session) string { return s.ID }})
}

// CreateSession stores a new session.
func (t *Tenant) CreateSession(ctx context.Context, s *Session) error {
	return t.insert(ctx, "sessions", columns{
		"id": s.ID, "token_hash": s.TokenHash, "user_id": s.UserID, "tenant_epoch": s.Epochs.Tenant, "user_epoch": s.Epochs.User,
		"detail": toJSON(s.SessionDetail), "created_at": s.CreatedAt.UnixMilli(), "expires_at": s.ExpiresAt.UnixMilli(),
	})
}

// RenewSession records that the session's user signed in again. It returns
// ErrStale if the session has ended.
func (t *Tenant) RenewSession(ctx context.Context, s *Session) error {
	return t.Transaction(ctx, func(tx *Tenant) error {
		expiry := s.ExpiresAt.UnixMilli()
		err := tx.update(ctx, "sessions", columns{"token_hash": s.TokenHash, "detail": toJSON(s.SessionDetail), "expires_at": expiry}, "id = ?", s.ID)
		if err != nil {
			return err
		}
		return tx.updateAny(ctx, "logout_notices", columns{"expires_at": expiry}, "session_id = ?", s.ID)
	})
}

// SessionHasGrants reports whether any living grant is bound to a session.
func (t *Tenant) SessionHasGrants(ctx context.Context, s *Session) (bool, error) {
	n, err := count(t.livingGrants(ctx).Where("user_id = ? AND session_id = ?", s.UserID, s.ID))
	return n > 0, err
}

// SucceedSession stores a new session in place of the same user's lapsed one,
// whose grants then end with the new.
func (t *Tenant) SucceedSession(ctx context.Context, lapsed, s *Session) error {
	return t.Transaction(ctx, func(tx *Tenant) error {
		if err := Absent(tx.remove(ctx, "sessions", "id = ?", lapsed.ID)); err != nil {
			return err
		}
		if err := tx.updateAny(ctx, "grants", columns{"session_id": s.ID}, "user_id = ? AND session_id = ?", s.UserID, lapsed.ID); err != nil {
			return err
		}
		return tx.CreateSession(ctx, s)
	})
}

// EndSession ends a session, which may have lapsed, and the grants that end with
// it, and makes its logout notices due.
func (t *Tenant) EndSession(ctx context.Context, s *Session) error {
	return t.Transaction(ctx, func(tx *Tenant) error {
		swept := tx.remove(ctx, "sessions", "id = ?", s.ID)
		if Absent(swept) != nil {
			return swept
		}
		if err := tx.endStrayGrants(ctx, s, swept != nil); err != nil {
			return err
		}
		if err := Absent(tx.remove(ctx, "grants", "user_id = ? AND session_id = ?", s.UserID, s.ID)); err != nil {
			return err
		}
		return tx.releaseLogoutNotices(ctx, "session_id", s.ID)
	})
}

// endStrayGrants ends the grants that came from a session but are not bound to it,
// having moved on to its successor or come from a device in format 1; and those
// that are bound to it but whose logout notices went with a lapsed session.
func (t *Tenant) endStrayGrants(ctx context.Context, s *Session, swept bool) error {
	q := t.read(ctx, "grants").Where("user_id = ? AND (session_id = ? OR INSTR(detail, ?) > 0)", s.UserID, s.ID, []byte(`"sid":"`+s.ID+`"`)).
		Session(&gorm.Session{})
	for query := (Query{Limit: batchSize}); ; {
		p, err := page[grantRow](q, query, order[Grant]{column: "id", key: func(g *Grant) string { return g.ID }})
		if err != nil {
			return err
		}
		for _, g := range p.Items {
			online := g.SessionID != "" ||
				(g.Type == tenants.GrantDeviceCode && slices.Contains(g.Scope, tenants.ScopeOpenID) && !slices.Contains(g.Scope, tenants.ScopeOfflineAccess))
			cameFrom, boundTo := g.Login.SessionID == s.ID, g.SessionID == s.ID
			if !online || (!cameFrom && !boundTo) || (cameFrom && boundTo && !swept) {
				continue
			}
			if err := cmp.Or(Absent(t.DeleteGrant(ctx, g.ID)), t.oweLogoutNotice(ctx, g)); err != nil {
				return err
			}
		}
		if query.After = p.Next; p.Next == "" {
			return nil
		}
	}
}
