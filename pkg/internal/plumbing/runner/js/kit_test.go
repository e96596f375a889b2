package js

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/runner/engine"
)

// fakeHost has the server's services, in memory.
type fakeHost struct {
	mu      sync.Mutex
	store   map[string][]byte
	ttls    map[string]int
	logs    []logLine
	fetches []fetchRequest
	answer  func(fetchRequest) (fetchReply, error)
}

func newHost() *fakeHost { return &fakeHost{store: map[string][]byte{}, ttls: map[string]int{}} }

func (h *fakeHost) serve(_ context.Context, service string, request json.RawMessage) (json.RawMessage, error) {
	var r struct {
		Key, ID, Username, Token string
		Value                    []byte
		TTL                      int
		IfAbsent, Take           bool
	}
	if err := json.Unmarshal(request, &r); err != nil {
		return nil, err
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	value, found := h.store[r.Key]
	switch service {
	case "put":
		if !found || !r.IfAbsent {
			h.store[r.Key], h.ttls[r.Key] = r.Value, r.TTL
		}
		return json.Marshal(map[string]bool{"stored": !found || !r.IfAbsent})
	case "get":
		if r.Take {
			delete(h.store, r.Key)
		}
		return json.Marshal(map[string]any{"found": found, "value": value})
	case "user":
		for id, name := range map[string]string{"u1": "ada", "u2": "disabled"} {
			if r.ID == id || r.Username == name {
				return json.Marshal(map[string]any{"id": id, "username": name, "email": name + "@example.com", "disabled": name == "disabled", "roles": []string{"cashier"}})
			}
		}
	case "introspect":
		if r.Token == "active" {
			return json.RawMessage(`{"sub": "u1"}`), nil
		}
	case "log":
		h.logs = append(h.logs, logLine{})
		return json.RawMessage("null"), json.Unmarshal(request, &h.logs[len(h.logs)-1])
	case "fetch":
		var f fetchRequest
		if err := json.Unmarshal(request, &f); err != nil {
			return nil, err
		}
		h.fetches = append(h.fetches, f)
		h.mu.Unlock()
		reply, err := h.answer(f)
		h.mu.Lock()
		if err != nil {
			return nil, err
		}
		return json.Marshal(reply)
	default:
		return nil, fmt.Errorf("no service %s", service)
	}
	return json.RawMessage("null"), nil
}

func (h *fakeHost) answerWith(status int, body string) *fakeHost {
	h.answer = func(fetchRequest) (fetchReply, error) {
		return fetchReply{Status: status, Headers: map[string]string{"content-type": "application/json"}, Body: []byte(body)}, nil
	}
	return h
}

func compiled(t testing.TB, source string) engine.Program {
	t.Helper()
	p, err := Compile([]byte(source), false)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// inGrant puts body on the first line of an async grant.
func inGrant(body string) string {
	return "export async function grant(request, host) { " + body + "\n}"
}

func (h *fakeHost) grant(t testing.TB, p engine.Program, request string) (string, error) {
	result, err := p.Call(t.Context(), "grant", json.RawMessage(request), h.serve)
	return string(result), err
}

// expect runs body and compares what it returns.
func (h *fakeHost) expect(t *testing.T, body, want string) {
	t.Helper()
	if got, err := h.grant(t, compiled(t, inGrant(body)), "{}"); err != nil || got != want {
		t.Errorf("%s\n got %s, %v\nwant %s", body, got, err, want)
	}
}

// refuses runs body, which must fail on its first line.
func (h *fakeHost) refuses(t *testing.T, body, message string) engine.Failure {
	t.Helper()
	_, err := h.grant(t, compiled(t, inGrant(body)), "{}")
	return failed(t, err, 1, message)
}

func failed(t *testing.T, err error, line int, message string) engine.Failure {
	t.Helper()
	f, ok := errors.AsType[*engine.Failure](err)
	if !ok {
		t.Errorf("got %v, want a failure with %q", err, message)
		return engine.Failure{}
	}
	if f.Line != line || !strings.Contains(f.Message, message) {
		t.Errorf("got %.300q at line %d, want %q at line %d", f.Message, f.Line, message, line)
	}
	return *f
}
