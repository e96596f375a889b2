// Package browser is what all of a tenant's pages share: the visit, its cookies,
// the defence of its forms, the frame, and the choice between an error page and
// an error redirect. Pages are plain forms that need JavaScript for passkeys
// alone. It imports edge and the rules.
package browser

import (
	"log/slog"
	"net/http"
	"time"

	"github.com/labstack/echo/v4"
	"golang.org/x/time/rate"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/cache"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/mail"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/activity"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/factor"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauth"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/owner"
	"github.com/grantkeep/grantkeep/pkg/internal/web/edge"
)

// The paths of the pages that are no protocol's endpoints.
const (
	PathSignIn   = "/signin"
	PathCallback = "/callback"
	PathFactor   = "/factor"
	PathConsent  = "/consent"
	PathSignUp   = "/signup"
	PathWelcome  = "/welcome"
	PathForgot   = "/forgot"
	PathReset    = "/reset"
	PathAccount  = "/account"
	PathVerify   = "/verify"
)

// GetAndPost is for a page that is also its form's action.
var GetAndPost = []string{http.MethodGet, http.MethodPost}

// Dependencies are what the pages work with.
type Dependencies struct {
	Provider *oauth.Provider
	Owners   *owner.Service
	Factors  *factor.Service
	Activity *activity.Log
	// Mailer is nil if the server cannot send mail.
	Mailer *mail.Sender
	Logger *slog.Logger
	Now    func() time.Time
}

// Site serves the pages of every tenant.
type Site struct {
	Dependencies
	// writes limits how fast one network can make us store things.
	writes *cache.Cache[string, *rate.Limiter]
}

// New returns a Site.
func New(deps Dependencies) *Site {
	return &Site{Dependencies: deps, writes: cache.New[string, *rate.Limiter](50_000)}
}

// Page returns the handler of a page.
func (s *Site) Page(serve func(*Visit) error) echo.HandlerFunc {
	return func(c echo.Context) error {
		v := s.newVisit(c)
		if err := v.readParams(); err != nil {
			return v.refuse(err)
		}
		return v.once(func() error { return v.refuse(serve(v)) })
	}
}

// Refuse shows an error that arose before any page was chosen.
func (s *Site) Refuse(c echo.Context, err error) error {
	return s.newVisit(c).showError(edge.Explain(c, s.Logger, err))
}
