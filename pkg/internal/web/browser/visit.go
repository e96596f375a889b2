package browser

import (
	"cmp"
	"context"
	"net/http"
	"net/netip"
	"strings"

	"github.com/labstack/echo/v4"
	"golang.org/x/time/rate"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/locale"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/trail"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauth"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauthreq"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/throttle"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/edge"
)

// Visit is one request for a page.
type Visit struct {
	*Site
	Echo   echo.Context
	Ctx    context.Context
	Tenant *directory.Tenant
	Source netip.Addr
	// Params are those of the query for GET, and of the body for POST.
	Params oauthreq.Params
	// Request is set once errors can safely go back to the client.
	Request *oauth.Authorization
	// browser is the value of the cookie that identifies the browser, once known.
	browser string
	// UILocales is the client's wish for the language, as carried by a flow or a link.
	UILocales string
	// Again is where the flow can be begun anew, once the flow is known.
	Again string
	// Advanced is set once the request has done what cannot be done twice.
	Advanced bool
	// code is the authorization code that it has handed out, if any.
	code string
	// newSession is the hash of the session cookie that it has set, if any.
	newSession string
}

func (s *Site) newVisit(c echo.Context) *Visit {
	header := c.Response().Header()
	header.Set("Cache-Control", "no-store")
	header.Set("Pragma", "no-cache")
	header.Set("X-Frame-Options", "DENY") // RFC 6749 10.13
	// no-referrer would make our own forms arrive with Origin: null.
	header.Set("Referrer-Policy", "same-origin")
	ctx := c.Request().Context()
	return &Visit{Site: s, Echo: c, Ctx: ctx, Tenant: edge.Tenant(ctx), Source: edge.Source(ctx)}
}

// IsPost reports whether the visit sends a form.
func (v *Visit) IsPost() bool { return v.Echo.Request().Method == http.MethodPost }

func (v *Visit) readParams() (err error) {
	encoded := v.Echo.Request().URL.RawQuery
	if v.IsPost() {
		if encoded, err = edge.ReadForm(v.Echo.Request()); err != nil {
			return err
		}
	}
	v.Params, err = oauthreq.ParseParams(encoded)
	trail.Of(v.Ctx).Params(v.Params)
	return err
}

// Language is that of the page.
func (v *Visit) Language() *locale.Language {
	return locale.Choose(cmp.Or(v.UILocales, v.Params.Get("ui_locales")), v.Echo.Request().Header.Get("Accept-Language"))
}

// Event describes what a user does to their own account, for the audit log.
func (v *Visit) Event(action, userID string) *store.AuditEvent {
	return &store.AuditEvent{Actor: "user:" + userID, Address: v.Source.String(), Action: action, Target: userID}
}

// ProtocolRequest is the visit as package oauth takes it.
func (v *Visit) ProtocolRequest() *oauthreq.Request {
	return &oauthreq.Request{Tenant: v.Tenant, Source: v.Source, Params: v.Params}
}

// Redirect never lets a browser repeat a POST, with its password, to the new
// address (RFC 9700 section 4.12).
func (v *Visit) Redirect(location string) error {
	if v.IsPost() {
		v.Advanced = true
		return v.Echo.Redirect(http.StatusSeeOther, location)
	}
	return v.Echo.Redirect(http.StatusFound, location)
}

// AsGet returns the address at which to repeat a cross-site POST as a GET. A
// browser sends our cookies with the one but not the other.
func (v *Visit) AsGet() (string, bool) {
	if !v.IsPost() || v.Echo.Request().Header.Get("Sec-Fetch-Site") != "cross-site" {
		return "", false
	}
	location := v.Tenant.Issuer + strings.TrimPrefix(v.Echo.Path(), edge.TenantPrefix) + "?" + v.Params.Encode()
	return location, len(location) <= edge.MaxURL
}

// Deliver sends the browser to the client with a response.
func (v *Visit) Deliver(response *oauth.Response) error {
	v.code = response.Code
	if response.Mode == oauth.ModeFormPost {
		return v.showFormPost(response)
	}
	return v.Redirect(response.Location())
}

// MayStore limits how fast one network can make us store things of a kind.
func (v *Visit) MayStore(kind string, size int) bool {
	const perSecond, burst = 100, 1000 // things, or KiB of large ones
	limiter := v.writes.Ensure(kind+string(v.Tenant.ID)+throttle.Source(v.Source), func() *rate.Limiter {
		return rate.NewLimiter(perSecond, burst)
	})
	return limiter.AllowN(v.Now(), 1+size>>10)
}
