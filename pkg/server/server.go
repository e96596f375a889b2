// Package server wires Grantkeep together, and is the way to embed it: fill in
// a Config, call New, then Run. It may import every other package but cmd.
//
// The bundled plugins run as child processes of the program that imports this
// package, which serves them from an init function and never reaches its main.
package server

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/mail"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/activity"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/custody"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauth"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/outbox"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/ownplugin"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/usage"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/admin"
	"github.com/grantkeep/grantkeep/pkg/internal/web/edge"
	"github.com/grantkeep/grantkeep/pkg/internal/web/telemetry"
	"github.com/grantkeep/grantkeep/tenants"
)

// Server is one node.
type Server struct {
	cfg      Config
	site     tenants.Site
	listener net.Listener
	handler  http.Handler
	// aliases is the listener for mutual TLS, or nil.
	aliases net.Listener
	// adminListener and adminHandler are nil without AdminConfig.Listen.
	adminListener net.Listener
	adminHandler  http.Handler

	db        *store.DB
	backend   keys.Backend
	directory *directory.Directory
	provider  *oauth.Provider
	admin     *admin.API
	usage     *usage.Meter
	activity  *activity.Log
	pluginLog *ownplugin.Log
	telemetry *telemetry.Telemetry
	// metrics is nil without Config.MetricsListen.
	metrics   net.Listener
	jobFailed func(name string)
	outbox    *outbox.Outbox
	// keeper is backend without its telemetry.
	keeper   *custody.Keeper
	presence *custody.Presence
	// mailer and relay are nil without SMTP.
	mailer *mail.Sender
	relay  *mail.Relay
	// ownToken lets the server use its own admin API.
	ownToken string

	closers []func() error
	close   sync.Once
}

// New opens the database and migrates it, reaches the key back end, and binds
// the listening address. Call Run to serve, or Close to give up.
func New(ctx context.Context, cfg Config) (*Server, error) {
	s := &Server{cfg: cfg.withDefaults()}
	if err := s.cfg.checkRetention(); err != nil {
		return nil, err
	}
	for _, step := range []func(context.Context) error{s.listen, s.listenForAdmin, s.listenForMutualTLS, s.listenForMetrics, s.openTelemetry, s.openDatabase, s.openKeys, s.openMail, s.wire, s.offerSetup, s.seedDemo} {
		if err := step(ctx); err != nil {
			return nil, errors.Join(err, s.Close())
		}
	}
	return s, nil
}

func (s *Server) bind(ctx context.Context, address string) (net.Listener, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		return nil, fmt.Errorf("cannot listen on %s: %w", address, err)
	}
	s.closers = append(s.closers, func() error {
		_ = listener.Close() // Run may have closed it
		return nil
	})
	return listener, nil
}

func (s *Server) listen(ctx context.Context) (err error) {
	if s.listener, err = s.bind(ctx, s.cfg.Listen); err != nil {
		return err
	}
	if s.site, err = s.cfg.site(s.listener.Addr()); err != nil {
		return err
	}
	if s.cfg.TLSCert != "" || s.cfg.TLSKey != "" {
		s.listener, err = withTLS(s.listener, s.cfg.TLSCert, s.cfg.TLSKey, tls.NoClientCert, s.cfg.Logger)
	}
	return err
}

func (s *Server) makeDataDir() error {
	if err := os.MkdirAll(s.cfg.DataDir, 0o700); err != nil {
		return fmt.Errorf("cannot create the data directory: %w", err)
	}
	return nil
}

func (s *Server) openDatabase(ctx context.Context) error {
	if err := s.connect(ctx); err != nil {
		return err
	}
	_, err := s.db.Migrate(ctx)
	return err
}

// connect opens the database as it is.
func (s *Server) connect(ctx context.Context) (err error) {
	if s.cfg.DatabaseURL == "" {
		if err := s.makeDataDir(); err != nil {
			return err
		}
	}
	s.db, err = store.Open(ctx, store.Config{
		URL: s.cfg.DatabaseURL, File: s.cfg.databaseFile(),
		MaxConnections: s.cfg.DatabaseConnections, Now: s.cfg.Now, Logger: s.cfg.Logger,
	})
	if err == nil {
		s.closers = append(s.closers, s.db.Close)
	}
	return err
}

// URL is the public URL.
func (s *Server) URL() string { return s.site.URL() }

// Addr is the address that the server listens on.
func (s *Server) Addr() net.Addr { return s.listener.Addr() }

// drainTimeout is how long requests in flight get to finish.
const drainTimeout = 20 * time.Second

func (s *Server) httpServer(handler http.Handler) *http.Server {
	return &http.Server{
		Handler: handler, MaxHeaderBytes: edge.MaxHeaders,
		ReadHeaderTimeout: 10 * time.Second, ReadTimeout: 30 * time.Second, WriteTimeout: time.Minute, IdleTimeout: 2 * time.Minute,
		ErrorLog: slog.NewLogLogger(s.cfg.Logger.Handler(), slog.LevelWarn),
	}
}

// Run serves until ctx ends, lets the requests in flight finish, and closes
// the Server.
func (s *Server) Run(ctx context.Context) error {
	httpServer, adminServer := s.httpServer(s.handler), s.httpServer(s.adminHandler)
	defer s.serveMetrics()()
	// The cache must stay fresh for as long as requests are served.
	stopJobs := s.startJobs(context.WithoutCancel(ctx))
	failed := make(chan error, 3)
	if s.aliases != nil {
		httpServer.BaseContext = edge.AliasListener(s.aliases, s.cfg.MutualTLS.Header)
		go func() { failed <- httpServer.Serve(s.aliases) }()
	}
	if s.adminListener != nil {
		go func() { failed <- adminServer.Serve(s.adminListener) }()
		s.cfg.Logger.Info("serving the console and the admin API", "address", s.AdminAddr().String(), "url", s.AdminURL())
	}
	go func() { failed <- httpServer.Serve(s.listener) }()
	s.cfg.Logger.Info("serving", "address", s.Addr().String(), "url", s.URL(), "database", s.db.Engine(), "keys", s.cfg.Keys)

	var err error
	select {
	case err = <-failed:
	case <-ctx.Done():
		drain, cancel := context.WithTimeout(context.WithoutCancel(ctx), drainTimeout)
		defer cancel()
		adminDrained := make(chan error, 1)
		go func() { adminDrained <- adminServer.Shutdown(drain) }()
		if errors.Join(httpServer.Shutdown(drain), <-adminDrained) != nil {
			err = errors.Join(fmt.Errorf("requests were still running after %s", drainTimeout), httpServer.Close(), adminServer.Close())
		}
	}
	stopJobs()
	last, cancel := context.WithTimeout(context.WithoutCancel(ctx), 3*time.Second)
	defer cancel()
	if err := errors.Join(s.activity.FlushAll(last), s.usage.Flush(last), s.pluginLog.Flush(last)); err != nil {
		s.cfg.Logger.Warn("the last activity, usage counts and plugins' lines were not stored", "cause", err)
	}
	return errors.Join(err, s.Close())
}

// Close releases the listener, plugins and connections. Run calls it.
func (s *Server) Close() error {
	var errs []error
	s.close.Do(func() {
		for _, release := range slices.Backward(s.closers) {
			errs = append(errs, release())
		}
	})
	return errors.Join(errs...)
}
