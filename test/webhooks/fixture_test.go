package webhooks

import (
	"database/sql"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	standard "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func equal(t testing.TB, what string, got, want any) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s: got %#v, want %#v", what, got, want)
	}
}

func contains(t testing.TB, text, want string) {
	t.Helper()
	if !strings.Contains(text, want) {
		t.Errorf("%q does not have %q", text, want)
	}
}

// call is a request that a receiver got.
type call struct {
	header    http.Header
	uri, body string
	kit.JSON
}

func (c call) id() string { return c.header.Get("webhook-id") }

// signedBy asks the specification's own library.
func (c call) signedBy(secret string) bool {
	return must(standard.NewWebhook(secret)).VerifyIgnoringTimestamp([]byte(c.body), c.header) == nil
}

// receiver answers 200 until it is told otherwise.
type receiver struct {
	*httptest.Server
	t      testing.TB
	mu     sync.Mutex
	calls  []call
	answer http.HandlerFunc
}

func newReceiver(t testing.TB) *receiver {
	r := &receiver{t: t}
	r.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		body, err := io.ReadAll(req.Body)
		if err != nil {
			return // its sender was killed
		}
		c := call{header: req.Header, uri: req.RequestURI, body: string(body)}
		_ = json.Unmarshal(body, &c.JSON) // a logout notice is a form
		r.mu.Lock()
		answer := r.answer
		r.calls = append(r.calls, c)
		r.mu.Unlock()
		if answer != nil {
			answer(w, req)
		}
	}))
	t.Cleanup(r.Close)
	return r
}

func (r *receiver) does(answer http.HandlerFunc) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.answer = answer
}

func (r *receiver) says(status int, headers ...string) {
	r.does(func(w http.ResponseWriter, _ *http.Request) {
		for pair := range slices.Chunk(headers, 2) {
			w.Header().Set(pair[0], pair[1])
		}
		w.WriteHeader(status)
		_, _ = io.WriteString(w, "the receiver's own words")
	})
}

// hangs holds each request until release is called, or the test ends.
func (r *receiver) hangs() (release func()) {
	released := make(chan struct{})
	r.does(func(http.ResponseWriter, *http.Request) { <-released })
	release = sync.OnceFunc(func() { close(released) })
	r.t.Cleanup(release)
	return release
}

func (r *receiver) got() []call {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.calls)
}

// await returns the nth call, counting from one.
func (r *receiver) await(n int) call {
	r.t.Helper()
	kit.Eventually(r.t, "the receiver is called", func() bool { return len(r.got()) >= n })
	return r.got()[n-1]
}

// hook is a tenant with one webhook, and its receiver.
type hook struct {
	*kit.Tenant
	*receiver
	id, path, secret string
}

func newHook(tenant *kit.Tenant, events ...string) *hook {
	r := newReceiver(tenant.T)
	created := tenant.Create("/webhooks", kit.JSON{"url": r.URL + "/in?token=in-the-query", "events": events})
	return &hook{tenant, r, created.String("id"), "/webhooks/" + created.String("id"), created.String("secret")}
}

// cause makes the event scope.create, and returns its target.
func (h *hook) cause() string {
	h.T.Helper()
	return h.Create("/scopes", kit.JSON{"name": kit.RandomName("s"), "description": "A scope"}).String("name")
}

func (h *hook) log() []kit.JSON { return h.Items(h.path + "/deliveries?limit=1000") }

// wantLatest checks the newest delivery, and returns it.
func (h *hook) wantLatest(status string, attempts int64) kit.JSON {
	h.T.Helper()
	d := h.log()[0]
	equal(h.T, "status and attempts", []any{d.String("status"), d.Int("attempts")}, []any{status, attempts})
	return d
}

// later finishes what is due, moves the clock, and does so again.
func later(s *kit.Server, d time.Duration) {
	s.T.Helper()
	s.Maintain()
	s.Clock.Advance(d)
	s.Maintain()
}

func database(s *kit.Server) *sql.DB {
	if s.Config.DatabaseURL != "" {
		return kit.SQL(s.T, s.Config.DatabaseURL)
	}
	return kit.SQL(s.T, s.Config.DataDir)
}

func count(t testing.TB, db *sql.DB, from string, args ...any) (n int) {
	t.Helper()
	if err := db.QueryRow("SELECT COUNT(*) FROM "+from, args...).Scan(&n); err != nil {
		t.Fatal(err)
	}
	return n
}
