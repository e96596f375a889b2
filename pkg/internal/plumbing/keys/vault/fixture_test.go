package vault

import (
	"cmp"
	"log/slog"
	"net/http"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys"
	"github.com/grantkeep/grantkeep/tenants"
	"github.com/grantkeep/grantkeep/test/vaulttest"
)

// fixture is a back end on a clock that the test moves, with its requests noted.
type fixture struct {
	*Backend
	t       *testing.T
	elapsed atomic.Int64

	mu    sync.Mutex
	paths []string
}

type roundTripFunc func(*http.Request) (*http.Response, error)

func (f roundTripFunc) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

func start(t *testing.T, cfg Config) *fixture {
	t.Helper()
	f := &fixture{t: t}
	cfg.Timeout = cmp.Or(cfg.Timeout, vaulttest.Patience)
	cfg.Lag = cmp.Or(cfg.Lag, time.Nanosecond)
	cfg.Logger = cmp.Or(cfg.Logger, slog.New(slog.DiscardHandler))
	cfg.Now = func() time.Time { return time.Unix(1_800_000_000, f.elapsed.Load()) }
	cfg.WrapTransport = func(next http.RoundTripper) http.RoundTripper {
		return roundTripFunc(func(r *http.Request) (*http.Response, error) {
			f.mu.Lock()
			f.paths = append(f.paths, r.URL.Path)
			f.mu.Unlock()
			return next.RoundTrip(r)
		})
	}
	var err error
	f.Backend, err = New(t.Context(), cfg)
	ok(t, err)
	t.Cleanup(func() { ok(t, f.Close()) })
	return f
}

// pass moves the clock on and runs the background work that is then due.
func (f *fixture) pass(d time.Duration) {
	f.t.Helper()
	f.elapsed.Add(int64(d))
	ok(f.t, f.session.upkeep(f.t.Context()))
}

func (f *fixture) wantCalls(suffix string, want int) {
	f.t.Helper()
	f.mu.Lock()
	defer f.mu.Unlock()
	got := 0
	for _, path := range f.paths {
		if strings.HasSuffix(path, suffix) {
			got++
		}
	}
	if got != want {
		f.t.Errorf("%d calls to %s, want %d", got, suffix, want)
	}
}

func (f *fixture) newKey() keys.Key {
	f.t.Helper()
	k := keys.Key{Tenant: tenants.NewID(), ID: "k1", Algorithm: keys.EdDSA}
	var err error
	k.Ref, _, err = f.Create(f.t.Context(), k)
	ok(f.t, err)
	return k
}

func (f *fixture) sign(k keys.Key) error {
	_, err := f.Sign(f.t.Context(), k, []byte("m"))
	return err
}

func ok(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want an error with %q", err, text)
	}
}

func wantTemporary(t *testing.T, err error) {
	t.Helper()
	if !keys.Temporary(err) {
		t.Errorf("got %v, want a temporary error", err)
	}
}

// writeFile replaces the file in one step, as Vault Agent and the kubelet do.
func writeFile(t *testing.T, path, text string) string {
	ok(t, os.WriteFile(path+".new", []byte(text+"\n"), 0o600))
	ok(t, os.Rename(path+".new", path))
	return path
}

func withToken(target vaulttest.Target) Config {
	return Config{Address: target.Address, Token: target.Token}
}

func withAppRole(s *vaulttest.Server) Config {
	return Config{Address: s.Address, AppRole: AppRole{RoleID: s.RoleID, SecretID: s.SecretID}}
}
