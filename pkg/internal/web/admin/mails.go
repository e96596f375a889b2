package admin

import (
	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
)

// ListMailKinds is not built yet.
func (*API) ListMailKinds(_ echo.Context, _ api.Slug) error { return echo.ErrNotImplemented }

// PreviewMail is not built yet.
func (*API) PreviewMail(_ echo.Context, _ api.Slug, _ api.Name) error { return echo.ErrNotImplemented }
