package endpoint

import (
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/dpop"
	"github.com/grantkeep/grantkeep/pkg/internal/web/edge"
)

// commonHeaders forbid caching (RFC 6749 section 5.1) and let any origin call.
// These endpoints take no cookies, so an origin gains nothing by that.
var commonHeaders = http.Header{
	"Cache-Control":                 {"no-store"},
	"Pragma":                        {"no-cache"},
	"Access-Control-Allow-Origin":   {"*"},
	"Access-Control-Expose-Headers": {"WWW-Authenticate, DPoP-Nonce, Retry-After"},
}

// serve adds what every endpoint's replies have in common.
func (h *Handler) serve(handler echo.HandlerFunc, challenge challenger) echo.HandlerFunc {
	return func(c echo.Context) error {
		maps.Copy(c.Response().Header(), commonHeaders)
		err := handler(c)
		if err == nil || c.Response().Committed {
			return nil
		}
		refusal := oautherr.From(err)
		h.Telemetry.Refused(refusal.Code)
		if challenge != nil {
			if value := challenge(c, refusal); value != "" {
				c.Response().Header().Set("WWW-Authenticate", value)
			}
		}
		return h.Refuse(c, err)
	}
}

// Refuse sends an error as RFC 6749 section 5.2 describes.
func (h *Handler) Refuse(c echo.Context, err error) error {
	e := edge.Explain(c, h.Logger, err)
	maps.Copy(c.Response().Header(), commonHeaders)
	body := map[string]any{}
	maps.Copy(body, e.Extra)
	body["error"] = e.Code
	if e.Description != "" {
		body["error_description"] = e.Description
	}
	return c.JSON(e.Status, body)
}

func preflight(methods []string) echo.HandlerFunc {
	slices.Sort(methods)
	allowed := strings.Join(methods, ", ")
	return func(c echo.Context) error {
		header := c.Response().Header()
		header.Set("Access-Control-Allow-Origin", "*")
		header.Set("Access-Control-Allow-Methods", allowed)
		// The wildcard does not cover Authorization.
		header.Set("Access-Control-Allow-Headers", "Authorization, Content-Type, DPoP, *")
		header.Set("Access-Control-Max-Age", "7200")
		return c.NoContent(http.StatusNoContent)
	}
}

// challenger returns the WWW-Authenticate header for an error, if it has one.
type challenger func(c echo.Context, e *oautherr.Error) string

func realm(c echo.Context) string {
	return `realm="` + edge.Tenant(c.Request().Context()).Issuer + `"`
}

func basicChallenge(c echo.Context, e *oautherr.Error) string {
	if e.Status != http.StatusUnauthorized {
		return ""
	}
	return "Basic " + realm(c)
}

// tokenChallenge follows RFC 6750 section 3 and RFC 9449 section 7.1.
func tokenChallenge(c echo.Context, e *oautherr.Error) string {
	switch {
	case errors.Is(e, oautherr.ErrNoToken):
		return "Bearer " + realm(c)
	case e.Status != http.StatusUnauthorized && e.Code != oautherr.InsufficientScope && (e.Code != oautherr.InvalidRequest || e.Status != http.StatusBadRequest):
		return ""
	}
	// A description has neither quotes nor backslashes.
	params := fmt.Sprintf(`%s, error="%s", error_description="%s"`, realm(c), e.Code, e.Description)
	if strings.HasPrefix(strings.ToLower(c.Request().Header.Get("Authorization")), "dpop ") {
		return fmt.Sprintf(`DPoP %s, algs="%s"`, params, strings.Join(dpop.Algorithms, " "))
	}
	return "Bearer " + params
}
