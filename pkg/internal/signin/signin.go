// Package signin serves a tenant's pages: sign-in, second factors, consent,
// device codes, logout and the user's own account. They are plain forms that
// need JavaScript for passkeys alone. The protocol's rules are in package
// oauth, and the checking of credentials in packages owner and factor.
package signin

import (
	"errors"
	"log/slog"
	"net/http"
	"time"

	"github.com/labstack/echo/v4"
	"golang.org/x/time/rate"

	"github.com/grantkeep/grantkeep/pkg/internal/cache"
	"github.com/grantkeep/grantkeep/pkg/internal/edge"
	"github.com/grantkeep/grantkeep/pkg/internal/factor"
	"github.com/grantkeep/grantkeep/pkg/internal/keys"
	"github.com/grantkeep/grantkeep/pkg/internal/mail"
	"github.com/grantkeep/grantkeep/pkg/internal/oauth"
	"github.com/grantkeep/grantkeep/pkg/internal/owner"
)

// The paths of the pages that are no protocol's endpoints.
const (
	pathFactor   = "/factor"
	pathAccount  = "/account"
	pathSignUp   = "/signup"
	pathWelcome  = "/welcome"
	pathForgot   = "/forgot"
	pathReset    = "/reset"
	pathVerify   = "/verify"
	pathSignIn   = "/signin"
	pathCallback = "/callback"
	pathConsent  = "/consent"
)

// Handler serves the pages.
type Handler struct {
	provider *oauth.Provider
	owners   *owner.Service
	factors  *factor.Service
	mailer   *mail.Sender
	logger   *slog.Logger
	now      func() time.Time
	// starts limits how fast one network can make us store flows.
	starts *cache.Cache[string, *rate.Limiter]
}

// Dependencies are what the pages work with.
type Dependencies struct {
	Provider *oauth.Provider
	Keys     keys.Backend
	// Mailer is nil if the server cannot send mail.
	Mailer *mail.Sender
	Logger *slog.Logger
}

// New returns a Handler.
func New(deps Dependencies) *Handler {
	return &Handler{
		provider: deps.Provider, owners: deps.Provider.Owners, logger: deps.Logger, now: deps.Provider.Now,
		factors: &factor.Service{Keys: deps.Keys, Throttle: deps.Provider.Throttle, Now: deps.Provider.Now}, mailer: deps.Mailer,
		starts: cache.New[string, *rate.Limiter](50_000),
	}
}

// Mount adds the routes to the group of tenants' routes.
func (h *Handler) Mount(g *echo.Group) {
	both := []string{http.MethodGet, http.MethodPost}
	g.Match(both, oauth.PathAuthorize, h.page((*visit).authorize))
	g.GET(pathSignIn, h.page((*visit).continueSignIn))
	g.POST(pathSignIn, h.page((*visit).submitSignIn))
	g.Match(both, pathCallback, h.page((*visit).callback))
	g.GET(pathFactor, h.page((*visit).continueFactor))
	g.POST(pathFactor, h.page((*visit).submitFactor))
	g.GET(pathConsent, h.page((*visit).continueFlow))
	g.POST(pathConsent, h.page((*visit).submitConsent))
	g.GET(oauth.PathDevice, h.page((*visit).askUserCode))
	g.POST(oauth.PathDevice, h.page((*visit).submitUserCode))
	g.Match(both, oauth.PathLogout, h.page((*visit).logout))
	g.GET(pathAccount, h.page((*visit).account))
	g.POST(pathAccount, h.page((*visit).submitAccount))
	g.Match(both, pathSignUp, h.page((*visit).signUp))
	g.Match(both, pathWelcome, h.page((*visit).welcome))
	g.Match(both, pathForgot, h.page((*visit).forgot))
	g.Match(both, pathReset, h.page((*visit).reset))
	g.Match(both, pathVerify, h.page((*visit).verify))
}

func (h *Handler) page(serve func(*visit) error) echo.HandlerFunc {
	return func(c echo.Context) error {
		v := h.newVisit(c)
		if err := v.readParams(); err != nil {
			return v.refuse(err)
		}
		return v.once(func() error { return v.refuse(serve(v)) })
	}
}

// refuse is the one place that chooses between an error redirect and an error page.
func (v *visit) refuse(err error) error {
	if err == nil || v.c.Response().Committed {
		return nil
	}
	e := edge.Explain(v.c, v.logger, err)
	// A flow that is over may have had its answer, and the client gets no second.
	if response := v.request.ErrorResponse(e); response != nil && !errors.Is(err, errFlowOver) {
		return v.deliverError(response)
	}
	if errors.Is(err, errFlowOver) && !errors.Is(err, errOtherBrowser) && v.isPost() && v.params.Has("again") {
		return v.showLate()
	}
	return v.showError(e)
}

// Refuse shows an error that arose before any page was chosen.
func (h *Handler) Refuse(c echo.Context, err error) error {
	return h.newVisit(c).showError(edge.Explain(c, h.logger, err))
}
