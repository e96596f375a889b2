package admin

import (
	"cmp"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
)

func viewSession(s *store.Session) (api.Session, error) {
	return api.Session{
		ID: s.ID, UserID: s.UserID, Authenticator: s.Login.Authenticator, AuthenticatedAt: cmp.Or(s.RenewedAt, s.Login.Time).UTC(),
		Address: s.Address, UserAgent: s.UserAgent, CreatedAt: s.CreatedAt, ExpiresAt: s.ExpiresAt,
	}, nil
}

// ListSessions lists a user's sessions.
func (*API) ListSessions(e echo.Context, _ api.Slug, id api.ID, p api.ListSessionsParams) error {
	c := callOf(e)
	if _, err := c.data.User(c.ctx, id); err != nil {
		return err
	}
	find := func(q store.Query) (store.Page[store.Session], error) { return c.data.Sessions(c.ctx, q, id) }
	return list(c, nil, p.Cursor, p.Limit, find, viewSession)
}

// DeleteSession ends a session.
func (*API) DeleteSession(e echo.Context, _ api.Slug, id api.ID) error {
	c, detail := callOf(e), map[string]string{}
	event := c.event("session.delete", id, detail)
	return c.done(c.data.Change(c.ctx, event, func(tx *store.Tenant) error {
		session, err := tx.Session(c.ctx, id)
		if err != nil {
			return err
		}
		detail["user_id"] = session.UserID
		view, err := viewSession(session)
		if err != nil {
			return err
		}
		event.Compare(store.StateOf(view), nil)
		return tx.EndSession(c.ctx, session)
	}))
}
