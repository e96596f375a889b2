package admin

import (
	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
)

// ListAuditEvents reads a tenant's audit log.
func (*API) ListAuditEvents(e echo.Context, _ api.Slug, p api.ListAuditEventsParams) error {
	c := callOf(e)
	filter := store.AuditFilter{Action: value(p.Action), Actor: value(p.Actor), Since: value(p.Since), Until: value(p.Until)}
	find := func(q store.Query) (store.Page[store.AuditEvent], error) { return c.data.AuditEvents(c.ctx, q, filter) }
	return list(c, p.Q, p.Cursor, p.Limit, find, converter[api.AuditEvent, store.AuditEvent])
}

// ListOperatorAuditEvents reads the operator's audit log.
func (a *API) ListOperatorAuditEvents(e echo.Context, p api.ListOperatorAuditEventsParams) error {
	return a.ListAuditEvents(e, "", api.ListAuditEventsParams(p))
}
