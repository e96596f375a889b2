package admin

import (
	"net/http"
	"time"

	"github.com/labstack/echo/v4"
	"golang.org/x/time/rate"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/cache"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/fair"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/throttle"
	"github.com/grantkeep/grantkeep/tenants"
)

const (
	// burstSeconds of the rate may be used at once, as applying a large file does.
	burstSeconds = 60
	// atOnce bounds the reads, and the writes, that one share has in memory.
	atOnce = 8
)

// share is whom a request is counted against: a tenant, or else an account.
type share struct {
	tenant  tenants.ID
	account string
	// apart is set for operators and signed-in owners, who must be able to revoke
	// the key that is using up the tenant's share.
	apart tenants.Role
}

func shareOf(c *call) (s share) {
	who := c.caller
	switch {
	case c.tenant != nil:
		s.tenant = c.tenant.ID
	case who.account != nil:
		s.account = who.account.ID
	default:
		s.tenant = who.home
	}
	if who.operator() || (who.account != nil && who.role == tenants.RoleOwner) {
		s.apart = who.role
	}
	return s
}

type lane struct {
	share
	reading bool
}

// shares keeps one tenant's use of the API from taking the whole node.
type shares struct {
	perSecond int
	now       func() time.Time
	limiters  *cache.Cache[share, *rate.Limiter]
	running   *fair.Gate[lane]
}

func newShares(perSecond int, now func() time.Time) *shares {
	return &shares{perSecond, now, cache.New[share, *rate.Limiter](100_000), fair.New[lane](fair.Limits{Each: atOnce})}
}

func (s *shares) admit(next echo.HandlerFunc) echo.HandlerFunc {
	return func(e echo.Context) error {
		c := callOf(e)
		whose := shareOf(c)
		if whose == (share{}) {
			return next(e) // public operations are throttled by their source
		}
		if !c.caller.operator() && !s.allow(whose) {
			refusal := throttle.TooMany(time.Second)
			refusal.Description = "too many requests to the admin API; slow down, and try again shortly"
			return refusal
		}
		leave, ok := s.running.Enter(c.ctx, lane{whose, e.Request().Method == http.MethodGet})
		if !ok {
			return oautherr.Unavailable(c.ctx.Err())
		}
		defer leave()
		return next(e)
	}
}

func (s *shares) allow(whose share) bool {
	create := func() *rate.Limiter { return rate.NewLimiter(rate.Limit(s.perSecond), burstSeconds*s.perSecond) }
	return s.perSecond < 1 || s.limiters.Ensure(whose, create).AllowN(s.now(), 1)
}
