package admin

import (
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
)

func (a *API) viewGrant(c *call, t *directory.Tenant, g *store.Grant) (api.Grant, error) {
	now, err := a.Provider.Standing(c.ctx, t, g)
	view := api.Grant{
		ID: g.ID, ClientID: g.ClientID, Subject: g.Subject, GrantType: g.Type, Scope: strings.Join(now.Scope, " "),
		Refreshable: now.Refreshable, CreatedAt: g.CreatedAt, ExpiresAt: g.ExpiresAt,
	}
	if g.UserID != "" {
		view.UserID = &g.UserID
	}
	if len(g.Resources) > 0 {
		view.Resources = &g.Resources
	}
	if g.Details != nil && err == nil {
		view.AuthorizationDetails, err = convert[*api.AuthorizationDetails](g.Details)
	}
	if now.Refusal != "" {
		view.Refusal = &now.Refusal
	}
	return view, err
}

// ListGrants lists grants.
func (a *API) ListGrants(e echo.Context, _ api.Slug, p api.ListGrantsParams) error {
	c, filter := callOf(e), store.GrantFilter{UserID: value(p.UserID), ClientID: value(p.ClientID)}
	find := func(q store.Query) (store.Page[store.Grant], error) { return c.data.Grants(c.ctx, q, filter) }
	t, err := a.Provider.Directory.ByID(c.ctx, c.tenant.ID)
	if err != nil {
		return err
	}
	return list(c, nil, p.Cursor, p.Limit, find, func(g *store.Grant) (api.Grant, error) { return a.viewGrant(c, t, g) })
}

// RevokeGrant revokes a grant. The consent goes too, or the client could get
// a new grant without the user seeing a page.
func (*API) RevokeGrant(e echo.Context, _ api.Slug, id api.ID) error {
	c, detail := callOf(e), map[string]string{}
	event := c.event("grant.revoke", id, detail)
	return c.done(c.data.Change(c.ctx, event, func(tx *store.Tenant) error {
		g, err := tx.Grant(c.ctx, id)
		if err != nil {
			return err
		}
		detail["client_id"], detail["subject"] = g.ClientID, g.Subject
		event.Compare(store.StateOf(object{"grant_type": g.Type, "scope": strings.Join(g.Scope, " "), "resources": g.Resources, "expires_at": g.ExpiresAt}), nil)
		if err := tx.ForgetConsent(c.ctx, g.UserID, g.ClientID); err != nil {
			return err
		}
		return tx.DeleteGrant(c.ctx, id)
	}))
}
