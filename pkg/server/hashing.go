package server

import (
	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/web/edge"
)

// reportWork tells the hasher of tenants' requests, for which it keeps cores free.
func reportWork(hasher *secret.Hasher) echo.MiddlewareFunc {
	return func(next echo.HandlerFunc) echo.HandlerFunc {
		return func(c echo.Context) error {
			if t := edge.Tenant(c.Request().Context()); t != nil {
				defer hasher.Served(t.ID)
			}
			return next(c)
		}
	}
}
