// Package servertest starts a real Grantkeep server for a test, ours or yours.
// It imports server and adminclient.
package servertest

import (
	"cmp"
	"context"
	"crypto/rand"
	"log/slog"
	"testing"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
	"github.com/grantkeep/grantkeep/pkg/server"
)

// Server is a running server.
type Server struct {
	// URL is the public URL, and Addr the host and port that it listens on.
	URL, Addr     string
	OperatorToken string
	// MutualTLSAddr is the host and port of the listener for mutual TLS, if there is one.
	MutualTLSAddr string
	// AdminAddr is where the console and the admin API listen: Addr, unless they have their own listener.
	AdminAddr string
	// Admin calls the admin API as the operator, over plain http at AdminAddr.
	Admin *adminclient.ClientWithResponses

	server *server.Server
}

// Start runs a server until the test ends. What cfg leaves empty suits a test:
// a free port on loopback, a temporary data directory, a random operator token,
// and warnings in the test's log.
func Start(t testing.TB, cfg server.Config) *Server {
	t.Helper()
	cfg.Listen = cmp.Or(cfg.Listen, "127.0.0.1:0")
	cfg.OperatorToken = cmp.Or(cfg.OperatorToken, rand.Text())
	if cfg.DataDir == "" {
		cfg.DataDir = t.TempDir()
	}
	if cfg.Logger == nil {
		cfg.Logger = slog.New(slog.NewTextHandler(t.Output(), &slog.HandlerOptions{Level: slog.LevelWarn}))
	}
	ctx, stop := context.WithCancel(context.Background())
	srv, err := server.New(ctx, cfg)
	if err != nil {
		stop()
		t.Fatalf("starting Grantkeep: %v", err)
	}
	stopped := make(chan error, 1)
	go func() { stopped <- srv.Run(ctx) }()
	t.Cleanup(func() {
		stop()
		if err := <-stopped; err != nil {
			t.Errorf("stopping Grantkeep: %v", err)
		}
	})
	s := &Server{URL: srv.URL(), Addr: srv.Addr().String(), AdminAddr: srv.AdminAddr().String(), OperatorToken: cfg.OperatorToken, server: srv}
	if address := srv.MutualTLSAddr(); address != nil {
		s.MutualTLSAddr = address.String()
	}
	if s.Admin, err = adminclient.New("http://"+s.AdminAddr, s.OperatorToken); err != nil {
		t.Fatal(err)
	}
	return s
}

// Maintain does one round of the server's background work now.
func (s *Server) Maintain(ctx context.Context) error { return s.server.Maintain(ctx) }
