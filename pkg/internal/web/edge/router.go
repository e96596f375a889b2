package edge

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/labstack/echo/v4"
	"golang.org/x/time/rate"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/cache"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/activity"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/throttle"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// TenantPrefix is where tenants' routes are mounted in Echo. The Router moves
// a request there however it named its tenant; no request can name the path
// itself, since "-" is no slug.
const TenantPrefix = "/t/-"

// The paths that probes use, which answer on any host and transport.
const (
	PathHealth = "/healthz"
	PathReady  = "/readyz"
)

const (
	tenantTimeout   = 10 * time.Second
	platformTimeout = 55 * time.Second
)

// Router sends each request to its tenant.
type Router struct {
	directory *directory.Directory
	activity  *activity.Log
	proxies   Proxies
	now       func() time.Time
	limiters  *cache.Cache[limiterKey, *rate.Limiter]
	// site is where the listener is reached, and tenantless is set if no issuer is.
	site       tenants.Site
	tenantless bool
}

type limiterKey struct {
	tenant    tenants.ID
	perSecond int
}

// NewRouter returns a Router.
func NewRouter(dir *directory.Directory, log *activity.Log, proxies Proxies, now func() time.Time) *Router {
	return &Router{
		directory: dir, activity: log, proxies: proxies, now: now, site: dir.Site(),
		limiters: cache.New[limiterKey, *rate.Limiter](100_000),
	}
}

func refusal(status int, code, description string) error {
	e := oautherr.New(code, "%s", description)
	e.Status = status
	return e
}

var (
	errLongURL   = refusal(http.StatusRequestURITooLong, oautherr.InvalidRequest, "the URL is longer than 16 KiB")
	errPlainHTTP = refusal(http.StatusBadRequest, oautherr.InvalidRequest, "this server must be reached over https")
	errNoTenant  = refusal(http.StatusNotFound, oautherr.InvalidRequest, "there is no issuer at this address")
	errSuspended = refusal(http.StatusForbidden, oautherr.AccessDenied, "this issuer is suspended")
)

// Route is the middleware that runs before Echo picks a handler.
func (rt *Router) Route(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) error {
		r := c.Request()
		c.Response().Header().Set("X-Content-Type-Options", "nosniff")
		if r.URL.Path == PathHealth || r.URL.Path == PathReady {
			return next(c)
		}
		peer, _ := parseAddr(r.RemoteAddr)
		if err := rt.checkTransport(c, rt.proxies.encrypted(r, peer)); err != nil {
			return err
		}
		find := rt.findTenant
		header, aliased := r.Context().Value(aliasKey{}).(string)
		if aliased {
			find = rt.findAliased
		}
		tenant, path, err := find(r)
		if err != nil {
			return err
		}
		timeout := platformTimeout
		if tenant != nil {
			timeout = tenantTimeout
		}
		ctx, cancel := context.WithTimeout(r.Context(), timeout)
		defer cancel()
		v := &visit{Context: ctx, source: rt.proxies.source(r, peer), tenant: tenant, path: path, activity: rt.activity}
		v.trail.Begin(RequestID(c), v.source, r.Header["Authorization"])
		c.SetRequest(r.WithContext(v))
		if tenant != nil {
			if err := rt.admit(tenant); err != nil {
				return err
			}
			r.URL.Path, r.URL.RawPath = TenantPrefix+path, ""
		}
		if aliased {
			if v.certificates, err = rt.proxies.certificates(r, peer, header); err != nil {
				return err
			}
		}
		return next(c)
	}
}

func (rt *Router) checkTransport(c echo.Context, encrypted bool) error {
	if len(c.Request().RequestURI) > MaxURL {
		return errLongURL
	}
	if rt.site.Secure() {
		if !encrypted {
			return errPlainHTTP
		}
		if !rt.site.Loopback() {
			c.Response().Header().Set("Strict-Transport-Security", "max-age=31536000")
		}
	}
	return nil
}

// findTenant returns the request's tenant and the path under its issuer, or
// nil if the request is for the platform. A tenant's host serves nothing else.
func (rt *Router) findTenant(r *http.Request) (*directory.Tenant, string, error) {
	if rt.tenantless {
		return nil, r.URL.Path, nil
	}
	route, path := rt.site.HostRoute(r.Host), r.URL.Path
	if route.Routing != "" {
		tenant, err := rt.directory.ByRoute(r.Context(), route)
		if !errors.Is(err, store.ErrNotFound) {
			return tenant, path, err
		}
		if route.Routing == tenants.RoutingSubdomain {
			return nil, "", errNoTenant
		}
		// A name that is nobody's, such as a proxy's for this node.
	}
	if route, path = tenants.PathRoute(path); route.Routing == "" {
		return nil, path, nil
	}
	tenant, err := rt.directory.ByRoute(r.Context(), route)
	if errors.Is(err, store.ErrNotFound) {
		err = errNoTenant
	}
	return tenant, path, err
}

// admit applies the tenant's status and request quota.
func (rt *Router) admit(t *directory.Tenant) error {
	if t.Status != tenants.StatusActive {
		return errSuspended
	}
	perSecond := t.Quota.RequestsPerSecond
	if perSecond == 0 {
		return nil
	}
	limiter := rt.limiters.Ensure(limiterKey{t.ID, perSecond}, func() *rate.Limiter {
		return rate.NewLimiter(rate.Limit(perSecond), 2*perSecond)
	})
	if !limiter.AllowN(rt.now(), 1) {
		return errOverQuota
	}
	return nil
}

var errOverQuota = func() error {
	e := throttle.TooMany(time.Second)
	e.Description = "this issuer is over its request rate; try again shortly"
	return e
}()
