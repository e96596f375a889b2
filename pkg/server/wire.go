package server

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"strings"
	"time"

	"github.com/labstack/echo/v4"

	adminui "github.com/grantkeep/grantkeep/admin-ui"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/extension"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/pluginhost"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/accounts"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/activity"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/clients"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/factor"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/keyring"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauth"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/owner"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/passwordlink"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/throttle"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/usage"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/webhook"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/accountpage"
	"github.com/grantkeep/grantkeep/pkg/internal/web/admin"
	"github.com/grantkeep/grantkeep/pkg/internal/web/browser"
	"github.com/grantkeep/grantkeep/pkg/internal/web/edge"
	"github.com/grantkeep/grantkeep/pkg/internal/web/endpoint"
	"github.com/grantkeep/grantkeep/pkg/internal/web/inprocess"
	"github.com/grantkeep/grantkeep/pkg/internal/web/selfservice"
	"github.com/grantkeep/grantkeep/pkg/internal/web/signin"
	"github.com/grantkeep/grantkeep/plugins/sdk/outbound"
)

func init() { pluginhost.ServeBundled(pluginhost.Bundled()) }

// wire builds the services on the open database and key back end.
func (s *Server) wire(ctx context.Context) error {
	cfg := s.cfg
	allowed, err := parseRanges("outbound allow list", cfg.OutboundAllow)
	if err != nil {
		return err
	}
	guard := outbound.Policy{Allow: allowed}
	// The cache's age is real time, whatever clock tokens expire by.
	if s.directory, err = directory.New(ctx, s.db, s.site, time.Now); err != nil {
		return err
	}
	plugins, err := s.openPlugins(s.backend, guard)
	if err != nil {
		return err
	}
	extensions := s.telemetry.Extensions(plugins)

	hasher := secret.NewHasher(runtime.GOMAXPROCS(0))
	ring, limits := keyring.New(s.db, s.backend, cfg.Now), throttle.New(cfg.Now)
	ring.Remote = s.keeper.Transit != nil
	// None of the documents and notices that we exchange may be redirected.
	fetcher := guard.HTTPClient()
	fetcher.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	s.activity = activity.New(s.db, cfg.Now)
	registry := clients.New(clients.Dependencies{
		DB: s.db, Directory: s.directory, Keyring: ring, Extensions: extensions, Hasher: hasher, Throttle: limits,
		Activity: s.activity, Outbound: fetcher, Now: cfg.Now,
	})
	s.provider = oauth.New(oauth.Dependencies{
		SendsMail: cfg.SMTPURL != "",
		DB:        s.db, Directory: s.directory, Keyring: ring, Extensions: extensions, Clients: registry, Throttle: limits,
		Owners:   &owner.Service{Directory: s.directory, Extensions: extensions, Hasher: hasher, Throttle: limits, Now: cfg.Now},
		Activity: s.activity, Outbound: fetcher, Now: cfg.Now,
	})

	webhooks := webhook.New(s.db, s.backend, guard, cfg.Now)
	s.openOutbox(webhooks.Kind(), s.mail().Kind(), s.provider.LogoutNotices())

	s.ownToken = secret.Token("")
	operators := map[string]string{s.ownToken: store.SystemActor}
	if cfg.OperatorToken != "" {
		operators[cfg.OperatorToken] = "operator-token"
	}
	signup, err := s.signupPolicy()
	if err != nil {
		return err
	}
	factors := &factor.Service{Keys: s.backend, Throttle: limits, Now: cfg.Now, Logger: cfg.Logger}
	s.usage = usage.New(s.db, cfg.Now)
	s.admin, err = admin.New(admin.Dependencies{
		DB: s.db, Site: s.site, Keyring: ring, Hasher: hasher, Provider: s.provider, Plugins: plugins,
		Accounts: accounts.New(accounts.Dependencies{
			DB: s.db, Site: s.site, Keyring: ring, Hasher: hasher, Factors: factors, Plugins: plugins,
			Throttle: limits, Mailer: s.mailer, Signup: signup, OperatorFactor: cfg.RequireOperatorFactor, Logger: cfg.Logger, Now: cfg.Now,
		}),
		Throttle: limits, Usage: s.usage, Activity: s.activity, Mailer: s.mailer, Webhooks: webhooks, PluginLog: s.pluginLog,
		PasswordLinks:  passwordlink.Issuer{Site: s.site, Throttle: limits, Mailer: s.mailer, Now: cfg.Now},
		Probes:         []admin.Probe{{Name: "database", Kind: s.db.Engine(), Check: s.db.Ping}, {Name: "keys", Kind: cfg.Keys, Check: s.backend.Check}},
		OperatorTokens: operators, Rate: cfg.AdminRate, RestoreDays: cfg.TenantRestoreDays, UploadDir: cfg.DataDir, Logger: cfg.Logger, Now: cfg.Now,
	})
	if err != nil {
		return err
	}
	s.watch(plugins)
	return s.route(factors)
}

func (s *Server) openPlugins(sealer keys.Sealer, guard outbound.Policy) (*pluginhost.Host, error) {
	own, err := s.ownPlugins()
	if err != nil {
		return nil, err
	}
	plugins, err := pluginhost.New(pluginhost.Config{
		Dir: filepath.Join(s.cfg.DataDir, "plugins"), Bundled: pluginhost.Bundled(), Sealer: sealer, Outbound: guard, Logger: s.cfg.Logger,
		Services: func(t *extension.Tenant, plugin string) extension.Services { return s.provider.Services(t, plugin) },
		Own:      own, Private: s.cfg.privatePaths(),
	})
	if err == nil {
		s.closers = append(s.closers, plugins.Close)
	}
	return plugins, err
}

// route builds the handler for every path that the server answers.
func (s *Server) route(factors *factor.Service) error {
	proxies, err := parseRanges("trusted proxies", s.cfg.TrustedProxies)
	if err != nil {
		return err
	}
	endpoints := &endpoint.Handler{Provider: s.provider, Usage: s.usage, Telemetry: s.telemetry, Logger: s.cfg.Logger}
	pages := browser.New(browser.Dependencies{
		Provider: s.provider, Owners: s.provider.Owners, Factors: factors, Activity: s.activity,
		Mailer: s.mailer, Logger: s.cfg.Logger, Now: s.cfg.Now,
	})

	refuse := func(err error, c echo.Context) {
		// If a refusal cannot be sent, the caller has gone.
		switch r := c.Request(); {
		case c.Response().Committed:
		case strings.HasPrefix(r.URL.Path, "/admin/") && (s.adminListener == nil || c.Echo() == s.adminHandler):
			s.admin.Refuse(err, c)
		case strings.Contains(r.Header.Get("Accept"), "text/html"):
			_ = pages.Refuse(c, err)
		default:
			_ = endpoints.Refuse(c, err)
		}
	}
	e := s.newEcho(refuse)
	tenant := e.Group(edge.TenantPrefix)
	endpoints.Mount(tenant)
	signin.Mount(tenant, pages)
	selfservice.Mount(tenant, pages)
	accountpage.Mount(tenant, pages)
	consoles := e
	if s.adminListener != nil {
		consoles = s.newEcho(refuse)
	}
	s.mountConsole(consoles, e)

	watch, router := s.telemetry.Requests(append(e.Routes(), consoles.Routes()...)), edge.NewRouter(s.directory, s.activity, proxies, s.cfg.Now)
	e.Pre(watch, recoverPanics, router.Route, s.hintOutbox, reportWork(s.provider.Owners.Hasher))
	s.handler = e
	if consoles != e {
		consoles.Pre(watch, recoverPanics, router.ForConsole().Route, s.hintOutbox)
		s.adminHandler = consoles
	}
	return nil
}

var probeMethods = []string{http.MethodGet, http.MethodHead}

// newEcho returns what each listener starts with.
func (s *Server) newEcho(refuse echo.HTTPErrorHandler) *echo.Echo {
	e := echo.New()
	e.HTTPErrorHandler = refuse
	e.Match(probeMethods, edge.PathHealth, func(c echo.Context) error { return c.String(http.StatusOK, "ok\n") })
	e.Match(probeMethods, edge.PathReady, s.ready)
	return e
}

// mountConsole mounts the console and the admin API. The playground calls issuers.
func (s *Server) mountConsole(e *echo.Echo, issuers http.Handler) {
	guard := s.consoleHosts().Guard
	console := echo.WrapHandler(adminui.New(adminui.Config{
		PublicURL: s.AdminURL(), API: inprocess.Transport{Handler: s.admin}, Issuers: inprocess.Transport{Handler: issuers}, Logger: s.cfg.Logger, Now: s.cfg.Now,
	}))
	e.Any("/admin/*", echo.WrapHandler(s.admin), guard)
	e.Any("/console", console, guard)
	e.Any("/console/*", console, guard)
	e.Match(probeMethods, "/", func(c echo.Context) error { return c.Redirect(http.StatusFound, "/console") })
}

func recoverPanics(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) (err error) {
		defer func() {
			if cause := recover(); cause != nil {
				err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
			}
		}()
		return next(c)
	}
}

// ready reports whether the node can issue tokens just now.
func (s *Server) ready(c echo.Context) error {
	ctx, cancel := context.WithTimeout(c.Request().Context(), 2*time.Second)
	defer cancel()
	c.Response().Header().Set("Cache-Control", "no-store")
	if err := s.db.Ping(ctx); errors.Is(err, store.ErrReadOnly) {
		return c.String(http.StatusServiceUnavailable, "the database is read-only\n")
	} else if err != nil || s.directory.Fresh() != nil {
		return c.String(http.StatusServiceUnavailable, "the database is not answering\n")
	}
	if !s.canSign(ctx) {
		return c.String(http.StatusServiceUnavailable, "the key back end is not answering\n")
	}
	return c.String(http.StatusOK, "ok\n")
}
