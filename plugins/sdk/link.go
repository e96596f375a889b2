//go:build !wasip1

package sdk

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"net/http"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/grantkeep/grantkeep/plugins/proto/pluginv1"
)

// link reaches the host's services over gRPC.
type link struct {
	server *server
	handle string
}

func (l *link) put(ctx context.Context, key string, value []byte, ttl uint32, ifAbsent bool) (bool, error) {
	resp, err := l.server.host.Put(ctx, &pluginv1.PutRequest{Handle: l.handle, Key: key, Value: value, TtlSeconds: ttl, IfAbsent: ifAbsent})
	return resp.GetStored(), hostError(err)
}

func (l *link) get(ctx context.Context, key string, take bool) (value []byte, found bool, err error) {
	resp, err := l.server.host.Get(ctx, &pluginv1.GetRequest{Handle: l.handle, Key: key, Take: take})
	return resp.GetValue(), resp.GetFound(), hostError(err)
}

func (l *link) userByID(ctx context.Context, id string) (*User, error) {
	return l.findUser(ctx, &pluginv1.FindUserRequest{Handle: l.handle, By: &pluginv1.FindUserRequest_Id{Id: id}})
}

func (l *link) userByUsername(ctx context.Context, username string) (*User, error) {
	return l.findUser(ctx, &pluginv1.FindUserRequest{Handle: l.handle, By: &pluginv1.FindUserRequest_Username{Username: username}})
}

func (l *link) findUser(ctx context.Context, req *pluginv1.FindUserRequest) (*User, error) {
	resp, err := l.server.host.FindUser(ctx, req)
	u := resp.GetUser()
	if u == nil {
		return nil, hostError(err)
	}
	return &User{
		ID: u.Id, Username: u.Username, Name: u.Name, Email: u.Email, EmailVerified: u.EmailVerified, Disabled: u.Disabled,
		Groups: NamesOf(u.Groups...), Roles: NamesOf(u.Roles...),
	}, nil
}

func (l *link) introspect(ctx context.Context, token string) (map[string]any, error) {
	resp, err := l.server.host.Introspect(ctx, &pluginv1.IntrospectRequest{Handle: l.handle, Token: token})
	if err != nil {
		return nil, hostError(err)
	}
	return pluginv1.DecodeObject(resp.ClaimsJson, pluginv1.MaxMessage)
}

func (l *link) log(ctx context.Context, level slog.Level, message string, attributes map[string]string) {
	// A lost line must not fail the call.
	_, _ = l.server.host.Log(ctx, &pluginv1.LogRequest{Handle: l.handle, Level: int32(level), Message: message, Attributes: attributes})
}

func (l *link) httpClient() *http.Client { return l.server.httpClient }

func (l *link) dial(ctx context.Context, network, address string) (net.Conn, error) {
	return l.server.policy.DialContext(ctx, network, address)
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
