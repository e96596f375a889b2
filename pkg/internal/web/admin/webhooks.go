package admin

import (
	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
)

// ListEventTypes is not built yet.
func (*API) ListEventTypes(_ echo.Context) error { return echo.ErrNotImplemented }

// ListWebhooks is not built yet.
func (*API) ListWebhooks(_ echo.Context, _ api.Slug, _ api.ListWebhooksParams) error {
	return echo.ErrNotImplemented
}

// CreateWebhook is not built yet.
func (*API) CreateWebhook(_ echo.Context, _ api.Slug) error { return echo.ErrNotImplemented }

// DeleteWebhook is not built yet.
func (*API) DeleteWebhook(_ echo.Context, _ api.Slug, _ api.ID, _ api.DeleteWebhookParams) error {
	return echo.ErrNotImplemented
}

// GetWebhook is not built yet.
func (*API) GetWebhook(_ echo.Context, _ api.Slug, _ api.ID) error { return echo.ErrNotImplemented }

// UpdateWebhook is not built yet.
func (*API) UpdateWebhook(_ echo.Context, _ api.Slug, _ api.ID, _ api.UpdateWebhookParams) error {
	return echo.ErrNotImplemented
}

// ListDeliveries is not built yet.
func (*API) ListDeliveries(_ echo.Context, _ api.Slug, _ api.ID, _ api.ListDeliveriesParams) error {
	return echo.ErrNotImplemented
}

// ReplayDelivery is not built yet.
func (*API) ReplayDelivery(_ echo.Context, _ api.Slug, _ api.ID, _ string) error {
	return echo.ErrNotImplemented
}

// RotateWebhookSecret is not built yet.
func (*API) RotateWebhookSecret(_ echo.Context, _ api.Slug, _ api.ID) error {
	return echo.ErrNotImplemented
}

// TestWebhook is not built yet.
func (*API) TestWebhook(_ echo.Context, _ api.Slug, _ api.ID) error { return echo.ErrNotImplemented }
