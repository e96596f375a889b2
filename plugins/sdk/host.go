package sdk

import (
	"context"
	"fmt"
	"log/slog"
	"math"
	"net"
	"net/http"
	"strings"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/grantkeep/grantkeep/plugins/proto/pluginv1"
)

// Host is what the server does for a plugin during one call. Everything is
// bound to the call's tenant and to this plugin.
//
// The key-value store is shared by all nodes. A key has up to 200 bytes, a
// value up to 16 KiB, and a time to live is at most 30 days.
type Host struct {
	server *server
	handle string
}

// User is one of the tenant's users.
type User struct {
	ID            string
	Username      string
	Name          string
	Email         string
	EmailVerified bool
	Disabled      bool
	// Groups and Roles have the tenant's names. Roles includes those of the groups.
	Groups, Roles Names `json:",omitzero"`
}

// Put stores a value for ttl, in place of any other.
func (h *Host) Put(ctx context.Context, key string, value []byte, ttl time.Duration) error {
	_, err := h.put(ctx, key, value, ttl, false)
	return err
}

// Add stores a value only if the key is free, and reports whether it was.
func (h *Host) Add(ctx context.Context, key string, value []byte, ttl time.Duration) (bool, error) {
	return h.put(ctx, key, value, ttl, true)
}

func (h *Host) put(ctx context.Context, key string, value []byte, ttl time.Duration, ifAbsent bool) (bool, error) {
	resp, err := h.server.host.Put(ctx, &pluginv1.PutRequest{
		Handle: h.handle, Key: key, Value: value, TtlSeconds: seconds(ttl + time.Second - 1), IfAbsent: ifAbsent,
	})
	return resp.GetStored(), hostError(err)
}

// Get returns a value that has not expired.
func (h *Host) Get(ctx context.Context, key string) (value []byte, found bool, err error) {
	resp, err := h.server.host.Get(ctx, &pluginv1.GetRequest{Handle: h.handle, Key: key})
	return resp.GetValue(), resp.GetFound(), hostError(err)
}

// Take removes a value and returns it. Of concurrent calls on any nodes, one finds it.
func (h *Host) Take(ctx context.Context, key string) (value []byte, found bool, err error) {
	resp, err := h.server.host.Get(ctx, &pluginv1.GetRequest{Handle: h.handle, Key: key, Take: true})
	return resp.GetValue(), resp.GetFound(), hostError(err)
}

// UserByID returns the user, or nil if there is none.
func (h *Host) UserByID(ctx context.Context, id string) (*User, error) {
	return h.findUser(ctx, &pluginv1.FindUserRequest{Handle: h.handle, By: &pluginv1.FindUserRequest_Id{Id: id}})
}

// UserByUsername returns the user, or nil if there is none.
func (h *Host) UserByUsername(ctx context.Context, username string) (*User, error) {
	return h.findUser(ctx, &pluginv1.FindUserRequest{Handle: h.handle, By: &pluginv1.FindUserRequest_Username{Username: username}})
}

func (h *Host) findUser(ctx context.Context, req *pluginv1.FindUserRequest) (*User, error) {
	resp, err := h.server.host.FindUser(ctx, req)
	u := resp.GetUser()
	if u == nil {
		return nil, hostError(err)
	}
	return &User{
		ID: u.Id, Username: u.Username, Name: u.Name, Email: u.Email, EmailVerified: u.EmailVerified, Disabled: u.Disabled,
		Groups: NamesOf(u.Groups...), Roles: NamesOf(u.Roles...),
	}, nil
}

// Introspect returns the claims of an active access token of the tenant, and
// nil for anything else. Whole numbers, such as exp, are int64.
func (h *Host) Introspect(ctx context.Context, token string) (map[string]any, error) {
	resp, err := h.server.host.Introspect(ctx, &pluginv1.IntrospectRequest{Handle: h.handle, Token: token})
	if err != nil {
		return nil, hostError(err)
	}
	return pluginv1.DecodeObject(resp.ClaimsJson, pluginv1.MaxMessage)
}

// Log writes to the server's log, with args as in log/slog. The server masks
// the tenant's secret settings.
func (h *Host) Log(ctx context.Context, level slog.Level, message string, args ...any) {
	req := &pluginv1.LogRequest{Handle: h.handle, Level: int32(level), Message: validText(message), Attributes: map[string]string{}}
	for _, attr := range slog.Group("", args...).Value.Group() {
		req.Attributes[validText(attr.Key)] = validText(attr.Value.Resolve().String())
	}
	_, _ = h.server.host.Log(ctx, req) // a lost line must not fail the call
}

// HTTPClient returns a client that follows the operator's outbound policy.
// Use it for every URL that a tenant or a request supplies.
func (h *Host) HTTPClient() *http.Client { return h.server.httpClient }

// DialContext connects to an address if the operator's outbound policy permits it.
func (h *Host) DialContext(ctx context.Context, network, address string) (net.Conn, error) {
	return h.server.policy.DialContext(ctx, network, address)
}

func hostError(err error) error {
	switch s := status.Convert(err); s.Code() {
	case codes.OK:
		return nil
	case codes.Unavailable, codes.DeadlineExceeded, codes.Canceled:
		return fmt.Errorf("%w: host: %s", ErrUnavailable, s.Message())
	default:
		return fmt.Errorf("host: %s", s.Message())
	}
}

func seconds(d time.Duration) uint32 { return uint32(min(max(d/time.Second, 0), math.MaxUint32)) }

// validText makes text fit for a protobuf string.
func validText(text string) string { return strings.ToValidUTF8(text, "?") }
