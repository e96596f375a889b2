package plugintest

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/grantkeep/grantkeep/plugins/proto/pluginv1"
	"github.com/grantkeep/grantkeep/plugins/sdk"
)

// AddUser makes a user known to the plugin's lookups.
func (h *Harness) AddUser(u sdk.User) {
	h.host.mu.Lock()
	defer h.host.mu.Unlock()
	h.host.users[u.ID] = u
}

// AddToken makes token an active access token with those claims.
func (h *Harness) AddToken(token string, claims map[string]any) {
	h.host.mu.Lock()
	defer h.host.mu.Unlock()
	h.host.tokens[token] = maps.Clone(claims)
}

// Advance moves the clock of the key-value store, which otherwise stands still.
func (h *Harness) Advance(d time.Duration) {
	h.host.mu.Lock()
	defer h.host.mu.Unlock()
	h.host.elapsed += d
}

// Logs returns what the plugin has logged, as "message key=value ...".
func (h *Harness) Logs() []string {
	h.host.mu.Lock()
	defer h.host.mu.Unlock()
	return slices.Clone(h.host.logs)
}

type memoryHost struct {
	pluginv1.UnimplementedHostServer

	mu      sync.Mutex
	calls   map[string]*openCall
	elapsed time.Duration
	values  map[storeKey]storedValue
	users   map[string]sdk.User
	tokens  map[string]map[string]any
	logs    []string
}

type openCall struct {
	tenant string
	used   int
}

type storeKey struct{ tenant, key string }

type storedValue struct {
	value   []byte
	expires time.Duration
}

func newMemoryHost() *memoryHost {
	return &memoryHost{
		calls: map[string]*openCall{}, values: map[storeKey]storedValue{},
		users: map[string]sdk.User{}, tokens: map[string]map[string]any{},
	}
}

func (m *memoryHost) open(tenant string) (handle string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	handle = rand.Text()
	m.calls[handle] = &openCall{tenant: tenant}
	return handle
}

func (m *memoryHost) close(handle string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	delete(m.calls, handle)
}

// serve runs do under the lock, if the handle is open and the request is sound.
func serve[R any](m *memoryHost, handle string, invalid error, do func(tenant string) (*R, error)) (*R, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	call := m.calls[handle]
	switch {
	case call == nil:
		return nil, status.Error(codes.PermissionDenied, "the call has ended")
	case call.used >= pluginv1.MaxHostCalls:
		return nil, status.Errorf(codes.ResourceExhausted, "a call may make %d requests to the host", pluginv1.MaxHostCalls)
	case invalid != nil:
		return nil, status.Error(codes.InvalidArgument, invalid.Error())
	}
	call.used++
	return do(call.tenant)
}

func (m *memoryHost) Put(_ context.Context, req *pluginv1.PutRequest) (*pluginv1.PutResponse, error) {
	return serve(m, req.Handle, req.Check(), func(tenant string) (*pluginv1.PutResponse, error) {
		key := storeKey{tenant, req.Key}
		if req.IfAbsent && m.values[key].expires > m.elapsed {
			return &pluginv1.PutResponse{}, nil
		}
		m.values[key] = storedValue{req.Value, m.elapsed + time.Duration(req.TtlSeconds)*time.Second}
		return &pluginv1.PutResponse{Stored: true}, nil
	})
}

func (m *memoryHost) Get(_ context.Context, req *pluginv1.GetRequest) (*pluginv1.GetResponse, error) {
	return serve(m, req.Handle, req.Check(), func(tenant string) (*pluginv1.GetResponse, error) {
		key := storeKey{tenant, req.Key}
		stored := m.values[key]
		if stored.expires <= m.elapsed {
			return &pluginv1.GetResponse{}, nil
		}
		if req.Take {
			delete(m.values, key)
		}
		return &pluginv1.GetResponse{Found: true, Value: stored.value}, nil
	})
}

func (m *memoryHost) FindUser(_ context.Context, req *pluginv1.FindUserRequest) (*pluginv1.FindUserResponse, error) {
	return serve(m, req.Handle, nil, func(string) (*pluginv1.FindUserResponse, error) {
		for _, u := range m.users {
			if u.ID != "" && u.ID == req.GetId() || u.Username != "" && u.Username == req.GetUsername() {
				return &pluginv1.FindUserResponse{User: &pluginv1.User{
					Id: u.ID, Username: u.Username, Name: u.Name, Email: u.Email, EmailVerified: u.EmailVerified, Disabled: u.Disabled,
					Groups: u.Groups.List(), Roles: u.Roles.List(),
				}}, nil
			}
		}
		return &pluginv1.FindUserResponse{}, nil
	})
}

func (m *memoryHost) Introspect(_ context.Context, req *pluginv1.IntrospectRequest) (*pluginv1.IntrospectResponse, error) {
	return serve(m, req.Handle, nil, func(string) (resp *pluginv1.IntrospectResponse, err error) {
		resp = &pluginv1.IntrospectResponse{}
		if claims := m.tokens[req.Token]; claims != nil {
			resp.ClaimsJson, err = json.Marshal(claims)
		}
		return resp, err
	})
}

func (m *memoryHost) Log(_ context.Context, req *pluginv1.LogRequest) (*pluginv1.Empty, error) {
	return serve(m, req.Handle, nil, func(string) (*pluginv1.Empty, error) {
		line := req.Message
		for _, key := range slices.Sorted(maps.Keys(req.Attributes)) {
			line += fmt.Sprintf(" %s=%s", key, req.Attributes[key])
		}
		m.logs = append(m.logs, line)
		return &pluginv1.Empty{}, nil
	})
}
