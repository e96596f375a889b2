package signin

import (
	"cmp"
	"context"
	"net/http"
	"net/netip"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/edge"
	"github.com/grantkeep/grantkeep/pkg/internal/locale"
	"github.com/grantkeep/grantkeep/pkg/internal/oauth"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

// visit is one request for a page.
type visit struct {
	*Handler
	c      echo.Context
	ctx    context.Context
	tenant *directory.Tenant
	source netip.Addr
	// params are those of the query for GET, and of the body for POST.
	params oauth.Params
	// request is set once errors can safely go back to the client.
	request *oauth.Authorization
	// browser is the value of the cookie that identifies the browser, once known.
	browser string
	// uiLocales is the client's wish for the language, as carried by a flow or a link.
	uiLocales string
	// again is where the flow can be begun anew, once the flow is known.
	again string
	// advanced is set once the request has done what cannot be done twice; code,
	// if that was to hand out a code.
	advanced bool
	code     string
}

func (h *Handler) newVisit(c echo.Context) *visit {
	header := c.Response().Header()
	header.Set("Cache-Control", "no-store")
	header.Set("Pragma", "no-cache")
	header.Set("X-Frame-Options", "DENY") // RFC 6749 10.13
	// no-referrer would make our own forms arrive with Origin: null.
	header.Set("Referrer-Policy", "same-origin")
	ctx := c.Request().Context()
	return &visit{Handler: h, c: c, ctx: ctx, tenant: edge.Tenant(ctx), source: edge.Source(ctx)}
}

func (v *visit) isPost() bool { return v.c.Request().Method == http.MethodPost }

func (v *visit) readParams() (err error) {
	encoded := v.c.Request().URL.RawQuery
	if v.isPost() {
		if encoded, err = edge.ReadForm(v.c.Request()); err != nil {
			return err
		}
	}
	v.params, err = oauth.ParseParams(encoded)
	return err
}

func (v *visit) language() *locale.Language {
	return locale.Choose(cmp.Or(v.uiLocales, v.params.Get("ui_locales")), v.c.Request().Header.Get("Accept-Language"))
}

// event describes what a user does to their own account, for the audit log.
func (v *visit) event(action, userID string) *store.AuditEvent {
	return &store.AuditEvent{Actor: "user:" + userID, Address: v.source.String(), Action: action, Target: userID}
}

func (v *visit) protocolRequest() *oauth.Request {
	return &oauth.Request{Tenant: v.tenant, Source: v.source, Params: v.params}
}

// redirect never lets a browser repeat a POST, with its password, to the new
// address (RFC 9700 section 4.12).
func (v *visit) redirect(location string) error {
	if v.isPost() {
		v.advanced = true
		return v.c.Redirect(http.StatusSeeOther, location)
	}
	return v.c.Redirect(http.StatusFound, location)
}

// asGet returns the address at which to repeat a cross-site POST as a GET. A
// browser sends our cookies with the one but not the other.
func (v *visit) asGet() (string, bool) {
	if !v.isPost() || v.c.Request().Header.Get("Sec-Fetch-Site") != "cross-site" {
		return "", false
	}
	location := v.tenant.Issuer + strings.TrimPrefix(v.c.Path(), edge.TenantPrefix) + "?" + v.params.Encode()
	return location, len(location) <= edge.MaxURL
}

// deliver sends the browser to the client with a response.
func (v *visit) deliver(response *oauth.Response) error {
	v.code = response.Values.Get("code")
	if response.Mode == oauth.ModeFormPost {
		return v.showFormPost(response)
	}
	return v.redirect(response.Location())
}
