package edge

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"strconv"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
)

// Explain turns any error into one that can be shown, logs the cause that will
// not be shown, records the refusal for the tenant, and sets Retry-After.
func Explain(c echo.Context, logger *slog.Logger, err error) *oautherr.Error {
	e := oautherr.From(err)
	if routing, ok := errors.AsType[*echo.HTTPError](err); ok && routing.Code < http.StatusInternalServerError {
		e = oautherr.New(oautherr.InvalidRequest, "%s", http.StatusText(routing.Code))
		e.Status = routing.Code
	}
	ctx := c.Request().Context()
	if e.Cause != nil && !errors.Is(e.Cause, context.Canceled) {
		level, slug := slog.LevelWarn, ""
		if e.Status == http.StatusInternalServerError {
			level = slog.LevelError
		}
		if t := Tenant(ctx); t != nil {
			slug = t.Slug
		}
		// The route, not the URL, which may hold a secret.
		logger.Log(ctx, level, "request failed", "tenant", slug, "route", c.Path(), "error", e.Code, "cause", e.Cause)
	}
	record(c, e)
	if e.RetryAfter > 0 {
		c.Response().Header().Set("Retry-After", strconv.FormatInt(int64((e.RetryAfter+time.Second-1)/time.Second), 10))
	}
	return e
}
