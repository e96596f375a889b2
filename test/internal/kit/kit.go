// Package kit is what the black-box suites share: a running server, its admin
// API checked against openapi.yaml, OAuth clients, and a browser.
package kit

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/pkg/server"
	"github.com/grantkeep/grantkeep/pkg/servertest"
)

// Skip skips a test that lacks something. With GRANTKEEP_TEST_REQUIRE_ALL=1,
// as in CI, it fails the test instead.
func Skip(t testing.TB, needs string) {
	t.Helper()
	if os.Getenv("GRANTKEEP_TEST_REQUIRE_ALL") == "1" {
		t.Fatal("needs " + needs)
	}
	t.Skip("needs " + needs)
}

// Program returns the path of the first of the named programs that is
// installed, or skips the test.
func Program(t testing.TB, names ...string) string {
	t.Helper()
	for _, name := range names {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	Skip(t, names[0]+" on the PATH")
	return ""
}

// NPM returns the path of something that npm ci installs in the folder test,
// for a suite in a folder of that one, or skips the test.
func NPM(t testing.TB, name string) string {
	t.Helper()
	path := filepath.Join("..", "node_modules", name)
	if _, err := os.Stat(path); err != nil {
		Skip(t, name+": run npm ci in the folder test")
	}
	return path
}

// MySQL returns the URL of an empty database, or skips the test.
func MySQL(t testing.TB) string {
	t.Helper()
	if os.Getenv(servertest.EnvMySQL) == "" {
		Skip(t, "MySQL or MariaDB: set "+servertest.EnvMySQL)
	}
	return servertest.MySQL(t)
}

// Clock is the real time plus an offset that a test can add to.
type Clock struct{ offset atomic.Int64 }

// Now returns the time.
func (c *Clock) Now() time.Time { return time.Now().Add(time.Duration(c.offset.Load())) }

// Advance moves the clock forward.
func (c *Clock) Advance(d time.Duration) { c.offset.Add(int64(d)) }

// Node is a server under test, in this process or another.
type Node struct {
	T testing.TB
	// URL is where the test reaches the node.
	URL           string
	OperatorToken string
}

// Server is a Node in this process, with a clock of its own.
type Server struct {
	Node
	Clock *Clock
	// Config is what it was started with, to start a second node from.
	Config server.Config
	inner  *servertest.Server
}

// Start runs a server until the test ends, on MySQL if there is one and on
// SQLite otherwise. It believes X-Forwarded-For, so that a test can come from
// any address, and may reach out to loopback.
func Start(t testing.TB, options ...func(*server.Config)) *Server {
	t.Helper()
	return StartAt(t, time.Now(), append(slices.Clip(options), func(cfg *server.Config) {
		if cfg.DatabaseURL == "" && os.Getenv(servertest.EnvMySQL) != "" {
			cfg.DatabaseURL = servertest.MySQL(t)
		}
	})...)
}

// StartAt is Start with the clock set, on whatever database the options name.
func StartAt(t testing.TB, now time.Time, options ...func(*server.Config)) *Server {
	t.Helper()
	clock := &Clock{}
	clock.Advance(time.Until(now))
	cfg := server.Config{Now: clock.Now, DataDir: t.TempDir(), TrustedProxies: []string{"127.0.0.1"}, OutboundAllow: []string{"127.0.0.1"}, DatabaseConnections: 8}
	for _, option := range options {
		option(&cfg)
	}
	return start(t, cfg, clock)
}

func start(t testing.TB, cfg server.Config, clock *Clock) *Server {
	inner := servertest.Start(t, cfg)
	cfg.PublicURL, cfg.OperatorToken = inner.URL, inner.OperatorToken
	// Shutdown would wait for connections that were opened and never used.
	t.Cleanup(transport.CloseIdleConnections)
	return &Server{Node: Node{T: t, URL: "http://" + inner.Addr, OperatorToken: inner.OperatorToken}, Clock: clock, Config: cfg, inner: inner}
}

// Console is the node as it is reached at the listener of the console and the admin API.
func (s *Server) Console() *Server {
	there := *s
	there.URL = "http://" + s.inner.AdminAddr
	return &there
}

// Another starts a second node with the same database, public URL and clock.
func (s *Server) Another() *Server { return start(s.T, s.Config, s.Clock) }

// Maintain does one round of the server's background work.
func (s *Server) Maintain() {
	s.T.Helper()
	if err := s.TryMaintain(); err != nil {
		s.T.Fatalf("background work: %v", err)
	}
}

// TryMaintain is Maintain for a round that may fail.
func (s *Server) TryMaintain() error { return s.inner.Maintain(s.T.Context()) }

// Eventually waits for something that another process or goroutine does. Its
// limit only ends a test that would hang.
func Eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !done(); time.Sleep(25 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}
