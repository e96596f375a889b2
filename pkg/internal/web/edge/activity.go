package edge

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/activity"
)

// typeOfPath gives the type in the activity log of a refusal, by the first part of its path.
var typeOfPath = map[string]string{
	"authorize": "authorize", "token": "token", "revoke": "revoke", "introspect": "introspect", "userinfo": "userinfo",
	"par": "par", "device_authorization": "device", "device": "device", "register": "register",
	"jwks": "discovery", ".well-known": "discovery",
	"signin": activity.SignIn, "callback": activity.SignIn, "factor": activity.SecondFactor, "consent": activity.Consent, "logout": activity.Logout,
	"signup": "account", "welcome": "account", "forgot": "account", "reset": "account", "password": "account", "verify": "account", "account": "account",
}

// otherPath is the type of a refusal at a path that is none of ours.
const otherPath = "other"

// ActivityTypes lists every type that a row of the activity log can have.
func ActivityTypes() []string {
	return slices.Compact(slices.Sorted(slices.Values(append(slices.Collect(maps.Values(typeOfPath)), activity.Throttle, otherPath))))
}

// record adds a refusal to the activity log of the request's tenant.
func record(c echo.Context, e *oautherr.Error) {
	r := c.Request()
	v := visitOf(r.Context())
	if v.tenant == nil || errors.Is(e.Cause, context.Canceled) {
		return
	}
	first, _, _ := strings.Cut(strings.TrimPrefix(v.path, "/"), "/")
	page := strings.Contains(r.Header.Get("Accept"), "text/html")
	// Browsers ask for icons by themselves, but an error page's request id must find a row.
	if kind, known := typeOfPath[first]; known || page {
		v.activity.Refused(r.Context(), v.tenant.ID, cmp.Or(kind, otherPath), e, page)
	}
}
