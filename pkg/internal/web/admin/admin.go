// Package admin is the admin API that openapi.yaml describes. Who may call an
// operation is decided in one place, authorize, from its x-role there.
//
// It imports accounts, oauth, pluginhost and the packages below them.
package admin

import (
	"context"
	"log/slog"
	"net/http"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/mail"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/pluginhost"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/accounts"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/activity"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/keyring"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauth"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/ownplugin"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/passwordlink"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/throttle"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/usage"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/webhook"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
	"github.com/grantkeep/grantkeep/tenants"
)

// Dependencies are what the API works with.
type Dependencies struct {
	DB        *store.DB
	Site      tenants.Site
	Keyring   *keyring.Keyring
	Hasher    *secret.Hasher
	Accounts  *accounts.Rules
	Provider  *oauth.Provider
	Plugins   *pluginhost.Host
	PluginLog *ownplugin.Log
	Throttle  *throttle.Throttle
	Usage     *usage.Meter
	Activity  *activity.Log
	Webhooks  *webhook.Sender
	// PasswordLinks invites users and resets their passwords.
	PasswordLinks passwordlink.Issuer
	// Mailer is nil without SMTP.
	Mailer *mail.Sender
	Probes []Probe
	// OperatorTokens maps each token with operator rights that is not an API
	// key to its name in the audit log.
	OperatorTokens map[string]string
	// Rate is how many requests a second one tenant or account may make on this
	// node. Below one, there is no bound.
	Rate int
	// RestoreDays is how long a deleted tenant can be restored.
	RestoreDays int
	// UploadDir holds large uploads until they are imported.
	UploadDir string
	Logger    *slog.Logger
	Now       func() time.Time
}

// API serves the admin API.
type API struct {
	Dependencies
	// roles holds the x-role of each operation, by method and route.
	roles        map[string]tenants.Role
	echo         *echo.Echo
	largeImports *importPlaces
	largeModules *importPlaces
}

// New returns an API.
func New(deps Dependencies) (*API, error) {
	roles, err := requiredRoles()
	if err != nil {
		return nil, err
	}
	queries, err := describedQueries()
	if err != nil {
		return nil, err
	}
	a := &API{Dependencies: deps, roles: roles, echo: echo.New(), largeImports: newImportPlaces(deps.UploadDir)}
	a.largeModules = newImportPlaces(deps.UploadDir)
	a.echo.HTTPErrorHandler = a.Refuse
	a.echo.Use(a.authorize, newShares(deps.Rate, deps.Now).admit, queries.check)
	api.RegisterHandlers(a.echo, a)
	return a, nil
}

func (a *API) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Cache-Control", "no-store")
	a.echo.ServeHTTP(w, r)
}

// call is one authorized request.
type call struct {
	echo.Context
	ctx    context.Context
	caller *caller
	// tenant is the one in the path, if there is one. data reaches its rows, or
	// else the operator's.
	tenant *tenants.Tenant
	data   *store.Tenant
}

const callKey = "call"

func callOf(c echo.Context) *call { return c.Get(callKey).(*call) }

// assemble reads the whole configuration of the call's tenant, past the cache.
func (a *API) assemble(c *call) (*directory.Tenant, error) {
	return directory.Assemble(c.ctx, a.Site, c.data, c.tenant)
}

// afterwards logs the failure of work that follows a change and that will be
// made up for later. The change itself stands, so the caller is told success.
func (a *API) afterwards(c *call, what string, err error) {
	if err != nil {
		a.Logger.WarnContext(c.ctx, "could not yet "+what, "tenant", c.tenant.Slug, "cause", err)
	}
}
