package server

import (
	"encoding/json"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

// warmNode is a node with one tenant, called without a network. No background
// work runs, so whatever is counted belongs to the request.
type warmNode struct {
	*Server
	tb testing.TB
}

func (n warmNode) post(path, body string) map[string]any {
	req := httptest.NewRequest(http.MethodPost, n.URL()+path, strings.NewReader(body))
	if strings.HasPrefix(path, "/admin/") {
		req.Header.Set("Content-Type", "application/json")
		req.Header.Set("Authorization", "Bearer "+n.ownToken)
	} else {
		req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	}
	recorder, reply := httptest.NewRecorder(), map[string]any{}
	n.handler.ServeHTTP(recorder, req)
	if err := json.Unmarshal(recorder.Body.Bytes(), &reply); err != nil || recorder.Code >= http.StatusMultipleChoices || reply["active"] == false {
		n.tb.Fatalf("%s: %d %s", path, recorder.Code, recorder.Body)
	}
	return reply
}

func (n warmNode) confirmCache() {
	if err := n.directory.Sync(n.tb.Context()); err != nil {
		n.tb.Fatal(err)
	}
}

// TestWhatARequestCosts shows a slower hot path without a clock. The bounds on
// allocations include this file's own, and leave room for the race detector's.
func TestWhatARequestCosts(t *testing.T) {
	s, err := New(t.Context(), Config{Listen: "127.0.0.1:0", DataDir: t.TempDir(), Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	n := warmNode{s, t}
	n.post("/admin/v1/tenants", `{"slug": "acme", "name": "Acme"}`)
	n.post("/admin/v1/tenants/acme/scopes", `{"name": "read", "description": "Read", "default": true}`)
	n.post("/admin/v1/tenants/acme/users", `{"username": "user", "password": "a password"}`)
	client := n.post("/admin/v1/tenants/acme/clients",
		`{"client_id": "app", "client_name": "App", "scope": "read", "grant_types": ["client_credentials", "password", "refresh_token"]}`)
	ask := func(path, form string) map[string]any {
		return n.post("/t/acme"+path, "client_id=app&client_secret="+client["client_secret"].(string)+"&"+form)
	}
	n.confirmCache()
	own := ask("/token", "grant_type=client_credentials")["access_token"].(string)
	tokens := ask("/token", "grant_type=password&username=user&password=a+password")

	// A second tenant uses what the first must not pay for.
	n.post("/admin/v1/tenants", `{"slug": "rich", "name": "Rich"}`)
	n.post("/admin/v1/tenants/rich/groups", `{"name": "staff"}`)
	n.post("/admin/v1/tenants/rich/claims", `{"name": "app", "expression": "client.id", "in": ["access_token"]}`)
	n.post("/admin/v1/tenants/rich/users", `{"username": "user", "password": "a password", "groups": ["staff"]}`)
	n.post("/admin/v1/tenants/rich/clients",
		`{"client_id": "app", "client_secret": "a secret", "scope": "groups", "grant_types": ["client_credentials", "password", "refresh_token"]}`)
	askRich := func(form string) map[string]any {
		return n.post("/t/rich/token", "client_id=app&client_secret=a+secret&"+form)
	}
	n.confirmCache()
	rich := askRich("grant_type=password&scope=groups&username=user&password=a+password")

	for _, c := range []struct {
		name        string
		statements  int64
		allocations float64
		do          func()
	}{
		{"client credentials", 0, 200, func() { ask("/token", "grant_type=client_credentials") }},
		{"introspection of a client's token", 1, 700, func() { ask("/introspect", "token="+own) }},
		{"introspection of a user's token", 1, 700, func() { ask("/introspect", "token="+tokens["access_token"].(string)) }},
		{"client credentials with a rule", 0, 260, func() { askRich("grant_type=client_credentials") }},
		{"refresh with groups and a rule", 4, 3400, func() {
			rich = askRich("grant_type=refresh_token&refresh_token=" + rich["refresh_token"].(string))
		}},
		{"refresh", 3, 2900, func() {
			tokens = ask("/token", "grant_type=refresh_token&refresh_token="+tokens["refresh_token"].(string))
		}},
	} {
		n.confirmCache()
		before := s.db.Statements()
		c.do()
		if got := s.db.Statements() - before; got != c.statements {
			t.Errorf("%s takes %d statements, want %d", c.name, got, c.statements)
		}
		if got := testing.AllocsPerRun(30, c.do); got > c.allocations {
			t.Errorf("%s takes %.0f allocations, want at most %.0f", c.name, got, c.allocations)
		}
	}
}
