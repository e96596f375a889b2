package admin

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"regexp"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/accounts"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
	"github.com/grantkeep/grantkeep/pkg/internal/web/edge"
	"github.com/grantkeep/grantkeep/tenants"
)

// problemError is a refusal in the terms of RFC 9457.
type problemError struct {
	status        int
	field, detail string
	// kind is the problem's type, if the status does not say it all.
	kind string
	// line and column are a place in a plugin's source, or zero.
	line, column int
}

func (p *problemError) Error() string { return p.detail }

// problem returns a refusal. If it has a field, the text continues its name.
func problem(status int, field, format string, args ...any) *problemError {
	detail := fmt.Sprintf(format, args...)
	if field != "" {
		detail = field + " " + detail
	}
	return &problemError{status: status, field: field, detail: detail}
}

func invalid(field, format string, args ...any) error {
	return problem(http.StatusUnprocessableEntity, field, format, args...)
}

// taken names the field behind store.ErrDuplicate.
func taken(field string, err error) error {
	if errors.Is(err, store.ErrDuplicate) {
		return problem(http.StatusConflict, field, "is taken; choose another")
	}
	return err
}

// parameterName finds the name in the generated wrappers' messages.
var parameterName = regexp.MustCompile(`^Invalid format for parameter ([\w-]+)`)

var refusalStatus = map[accounts.Reason]int{
	accounts.Forbidden:   http.StatusForbidden,
	accounts.Conflict:    http.StatusConflict,
	accounts.Missing:     http.StatusNotFound,
	accounts.NeedsFactor: http.StatusForbidden,
}

func (a *API) asProblem(c echo.Context, err error) *problemError {
	if p, ok := errors.AsType[*problemError](err); ok {
		return p
	}
	if r, ok := errors.AsType[*accounts.Refusal](err); ok {
		p := problem(refusalStatus[r.Reason], r.Field, "%s", r.Problem)
		if r.Reason == accounts.NeedsFactor {
			p.kind = problemNeedsFactor
		}
		return p
	}
	if f, ok := errors.AsType[*tenants.FieldError](err); ok {
		return problem(http.StatusUnprocessableEntity, f.Field, "%s", f.Problem)
	}
	if h, ok := errors.AsType[*echo.HTTPError](err); ok {
		if m := parameterName.FindStringSubmatch(fmt.Sprint(h.Message)); m != nil {
			return problem(http.StatusBadRequest, m[1], "is not in the form that the API description gives")
		}
	}
	switch {
	case errors.Is(err, accounts.ErrSignedOut):
		return errUnauthenticated
	case errors.Is(err, store.ErrNotFound):
		return problem(http.StatusNotFound, "", "there is nothing at this path")
	case errors.Is(err, store.ErrCursor):
		return problem(http.StatusBadRequest, "cursor", "must be the next_cursor of the page before")
	case errors.Is(err, store.ErrStale):
		return problem(http.StatusConflict, "", "the resource changed during the request; try again")
	}
	e := edge.Explain(c, a.Logger, err)
	return problem(e.Status, "", "%s", e.Description)
}

// Refuse sends an error as a problem.
func (a *API) Refuse(err error, c echo.Context) {
	if c.Response().Committed {
		return
	}
	p := a.asProblem(c, err)
	body := api.Problem{Type: cmp.Or(p.kind, "about:blank"), Title: http.StatusText(p.status), Status: p.status, Detail: p.detail}
	if p.field != "" {
		body.Field = &p.field
	}
	body.Line, body.Column = optional(p.line), optional(p.column)
	if p.status == http.StatusUnauthorized {
		c.Response().Header().Set("WWW-Authenticate", `Bearer realm="admin"`)
	}
	c.Response().Header().Set("Content-Type", "application/problem+json")
	_ = c.JSON(p.status, body) // the caller has gone if this fails
}

// optional leaves a zero out of a reply.
func optional[T comparable](v T) *T {
	if v == *new(T) {
		return nil
	}
	return &v
}
