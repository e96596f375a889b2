//go:build linux

package pluginhost

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/extension"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys/local"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/plugins/sdk"
	"github.com/grantkeep/grantkeep/tenants"
)

const (
	apiKey   = `hunter2"hunter2`
	patience = 30 * time.Second
)

type fixture struct {
	*Host
	t      testing.TB
	logs   lockedBuffer
	values sync.Map
	opens  atomic.Int32
	// A user lookup for "gate" reports on entered, then waits for gate.
	entered, gate chan struct{}
}

// newFixture makes a host with the lab plugin bundled, unless cfg has a Dir.
func newFixture(t testing.TB, cfg Config) *fixture {
	t.Helper()
	f := &fixture{t: t, entered: make(chan struct{}, 100), gate: make(chan struct{})}
	if cfg.Dir == "" && cfg.Bundled == nil {
		cfg.Bundled = []sdk.Plugin{builtInLab}
	}
	cfg.Sealer = countingSealer{must(local.New(make([]byte, 32))), &f.opens}
	cfg.Services = func(t *extension.Tenant, plugin string) extension.Services {
		return services{f: f, prefix: string(t.ID) + "/" + plugin + "/"}
	}
	cfg.Logger = slog.New(slog.NewTextHandler(&f.logs, nil))
	cfg.CallTimeout, cfg.StartTimeout = cmp.Or(cfg.CallTimeout, patience), cmp.Or(cfg.StartTimeout, patience)
	cfg.ProbeTimeout, cfg.ScanInterval = cmp.Or(cfg.ProbeTimeout, patience), 20*time.Millisecond
	f.Host = must(New(cfg))
	t.Cleanup(func() { _ = f.Close() })
	return f
}

// tenant makes a tenant with the plugins enabled, without starting them.
func (f *fixture) tenant(slug string, plugins ...string) *extension.Tenant {
	t := &extension.Tenant{ID: tenants.NewID(), Slug: slug, Issuer: "https://auth.example/t/" + slug}
	for _, name := range plugins {
		sealed := must(f.seal(f.t.Context(), t.ID, name, map[string]any{"api_key": apiKey}))
		t.Plugins = append(t.Plugins, tenants.PluginSettings{Name: name, Enabled: true, Sealed: sealed})
	}
	return t
}

func (f *fixture) decideAs(ctx context.Context, t *extension.Tenant, grantType, query string) (extension.GrantDecision, error) {
	grant, ok := f.Grant(t, grantType)
	if !ok {
		return extension.GrantDecision{}, oautherr.New(oautherr.UnsupportedGrantType, "")
	}
	return grant.Decide(ctx, extension.GrantRequest{GrantType: grantType, Client: extension.Client{ID: "c"}, Params: must(url.ParseQuery(query))})
}

func (f *fixture) decide(t *extension.Tenant, query string) (extension.GrantDecision, error) {
	return f.decideAs(f.t.Context(), t, labGrant, query)
}

func (f *fixture) fields(t *extension.Tenant, query string) map[string]any {
	f.t.Helper()
	d, err := f.decide(t, query)
	if err != nil {
		f.t.Fatalf("%s: %v\n%s", query, err, &f.logs)
	}
	return d.Fields
}

func (f *fixture) pid(t *extension.Tenant) int {
	f.t.Helper()
	return int(f.fields(t, "do=pid")["pid"].(int64))
}

func (f *fixture) expect(t *extension.Tenant, query, code string) {
	f.t.Helper()
	if _, err := f.decide(t, query); codeOf(err) != code {
		f.t.Errorf("%.60s: got %v, want %q", query, err, code)
	}
}

func (f *fixture) status(name string) Status {
	for _, s := range f.Plugins() {
		if s.Name == name {
			return s
		}
	}
	return Status{}
}

func codeOf(err error) string {
	if e, ok := errors.AsType[*oautherr.Error](err); ok {
		return e.Code
	}
	if err != nil {
		return "not an OAuth error"
	}
	return ""
}

func script(t testing.TB, body string) string {
	path := filepath.Join(t.TempDir(), "plugin")
	check(os.WriteFile(path, []byte("#!/bin/sh\n"+body+"\n"), 0o644))
	return path
}

func labCommand(l lab) string {
	return fmt.Sprintf("LAB_NAME=%s LAB_VERSION=%s LAB_GRANT=%s exec '%s'", l.name, l.version, l.grantType, must(os.Executable()))
}

func install(t testing.TB, dir string, l lab, offer Offer) *Manifest {
	t.Helper()
	m, err := Install(t.Context(), dir, script(t, labCommand(l)), offer, time.Now())
	if err != nil {
		t.Fatal(err)
	}
	return m
}

// plant publishes a plugin without Install's checks, as an edit by hand would.
func plant(t testing.TB, dir string, l lab, body string) *Manifest {
	m := must(describeBundled([]sdk.Plugin{builtInLab}))[0]
	m.Name, m.Description.Name, m.Description.GrantTypes = l.name, l.name, []string{l.grantType}
	staging := must(os.MkdirTemp(dir, "."))
	check(m.stage(script(t, body), staging))
	check(m.publish(dir, staging))
	return m
}

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

func alive(pid int) bool {
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	return err == nil && !strings.Contains(string(stat), ") Z ")
}

func must[T any](v T, err error) T {
	check(err)
	return v
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func asJSON(v any) string { return string(must(json.Marshal(v))) }

type lockedBuffer struct {
	mu sync.Mutex
	b  bytes.Buffer
}

func (l *lockedBuffer) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.b.Write(p)
}

func (l *lockedBuffer) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.b.String()
}

type countingSealer struct {
	keys.Sealer
	opens *atomic.Int32
}

func (s countingSealer) Open(ctx context.Context, tenant tenants.ID, purpose keys.Purpose, sealed []byte) ([]byte, error) {
	s.opens.Add(1)
	return s.Sealer.Open(ctx, tenant, purpose, sealed)
}

type services struct {
	extension.Services
	f      *fixture
	prefix string
}

func (s services) Put(_ context.Context, key string, value []byte, _ time.Duration) error {
	s.f.values.Store(s.prefix+key, value)
	return nil
}

func (s services) Add(_ context.Context, key string, value []byte, _ time.Duration) (bool, error) {
	_, taken := s.f.values.LoadOrStore(s.prefix+key, value)
	return !taken, nil
}

func (s services) Get(_ context.Context, key string) ([]byte, bool, error) {
	v, found := s.f.values.Load(s.prefix + key)
	value, _ := v.([]byte)
	return value, found, nil
}

func (s services) Take(_ context.Context, key string) ([]byte, bool, error) {
	v, found := s.f.values.LoadAndDelete(s.prefix + key)
	value, _ := v.([]byte)
	return value, found, nil
}

func (s services) UserByID(ctx context.Context, id string) (*extension.User, error) {
	switch id {
	case "broken":
		return nil, errors.New("database at db.internal is down")
	case "gate":
		s.f.entered <- struct{}{}
		select {
		case <-s.f.gate:
		case <-ctx.Done():
		}
	}
	return &extension.User{ID: id, Name: s.prefix}, nil
}

func (s services) Introspect(_ context.Context, token string) (map[string]any, error) {
	if token != "active" {
		return nil, nil
	}
	return map[string]any{"sub": "u", "client_id": "app", "aud": "https://api.example", "exp": float64(time.Now().Unix() + 600)}, nil
}
