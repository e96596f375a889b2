package edge

import (
	"net/http"
	"net/netip"
	"slices"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/tenants"
)

// ForConsole returns the Router for a listener that has only the console and the admin API.
func (rt *Router) ForConsole() *Router {
	console := *rt
	console.site, console.tenantless = rt.site.Console(), true
	return &console
}

// ConsoleHosts says under which host names the console and the admin API answer.
// The zero value allows all.
type ConsoleHosts struct {
	// Only, unless it is empty, lists them in the form of tenants.HostName.
	Only []string
	// Local is for a server that only its own machine reaches, with no proxy. A browser
	// that comes to it by another's name is showing a page that has rebound that name.
	// A program may have a reason to, as one in a container does.
	Local bool
}

var errForeignHost = refusal(http.StatusMisdirectedRequest, oautherr.InvalidRequest,
	"the console and the admin API do not answer under this host name; use their own, or have the operator list it in --admin-hosts")

// Guard is the middleware of the console's and the admin API's routes.
func (h ConsoleHosts) Guard(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) error {
		if !h.allow(c.Request()) {
			return errForeignHost
		}
		return next(c)
	}
}

func (h ConsoleHosts) allow(r *http.Request) bool {
	name := tenants.HostName(r.Host)
	if len(h.Only) > 0 {
		return slices.Contains(h.Only, name)
	}
	if _, err := netip.ParseAddr(name); !h.Local || err == nil || tenants.IsLoopbackHost(name) {
		return true
	}
	// A browser sends Origin with every request that can change something.
	return strings.HasPrefix(r.URL.Path, "/admin/") && r.Header.Get("Origin") == ""
}
