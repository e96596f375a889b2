package admin

import (
	"cmp"
	"net/http"
	"slices"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/activity"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
	"github.com/grantkeep/grantkeep/pkg/internal/web/edge"
)

// ListActivity reads a tenant's activity log.
func (a *API) ListActivity(e echo.Context, _ api.Slug, p api.ListActivityParams) error {
	c := callOf(e)
	filter := store.ActivityFilter{
		Type: value(p.Type), Outcome: value(p.Outcome), Reason: value(p.Reason), ClientID: value(p.ClientID), UserID: value(p.UserID),
		Plugin: value(p.Plugin), RequestID: strings.TrimSpace(value(p.RequestID)), Since: value(p.Since), Until: value(p.Until),
	}
	if !slices.Contains([]string{"", activity.Success, activity.Failure}, filter.Outcome) {
		return problem(http.StatusBadRequest, "outcome", "must be success or failure")
	}
	if types := edge.ActivityTypes(); filter.Type != "" && !slices.Contains(types, filter.Type) {
		return problem(http.StatusBadRequest, "type", "must be one of %s", strings.Join(types, ", "))
	}
	query, err := pageQuery(p.Q, p.Cursor, p.Limit)
	if err != nil {
		return err
	}
	page, err := a.Activity.Rows(c.ctx, c.tenant.ID, query, filter)
	if err != nil {
		return err
	}
	dropped, err := a.Activity.Dropped(c.ctx, c.tenant.ID)
	if err != nil {
		return err
	}
	body := api.ActivityList{NextCursor: cursorAfter(page.Next), Dropped: api.ActivityDropped{Successes: dropped[activity.Success], Failures: dropped[activity.Failure]}}
	if page.Partial {
		body.Partial = &page.Partial
	}
	if body.Items, err = viewActivity(c, page.Items, filter.RequestID); err != nil {
		return err
	}
	return c.JSON(http.StatusOK, body)
}

func viewActivity(c *call, rows []*store.Activity, askedFor string) ([]api.Activity, error) {
	ids := make([]string, len(rows))
	for i, row := range rows {
		ids[i] = row.UserID
	}
	names, err := c.data.UserNames(c.ctx, ids)
	items := make([]api.Activity, len(rows))
	for i := 0; i < len(rows) && err == nil; i++ {
		items[i], err = convert[api.Activity](rows[i])
		items[i].UserName, items[i].RequestID = optionalText(names[rows[i].UserID]), cmp.Or(askedFor, rows[i].RequestID)
	}
	return items, err
}

// ListClientUsage counts a client's tokens by day.
func (a *API) ListClientUsage(e echo.Context, _ api.Slug, id api.ClientID) error {
	c := callOf(e)
	client, err := c.data.Client(c.ctx, id)
	if err != nil {
		return err
	}
	days, err := a.Activity.ClientDays(c.ctx, c.tenant.ID, client)
	if err != nil {
		return err
	}
	return sendAll(c, days, converter[api.ClientUsage, activity.ClientDay])
}
