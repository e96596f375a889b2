package runner

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/runner/engine"
	"github.com/grantkeep/grantkeep/plugins/proto/pluginv1"
)

// services is the host for one call. The server holds the call to its limits;
// counting here too spares it a flood of requests that it would refuse.
type services struct {
	*server
	handle                       string
	requests, logLines, logBytes atomic.Int64
}

// perform is an engine.Host.
func (s *services) perform(ctx context.Context, service string, request json.RawMessage) (json.RawMessage, error) {
	if service == "log" {
		s.log(ctx, request)
		return json.RawMessage("null"), nil
	}
	if s.requests.Add(1) > pluginv1.MaxHostCalls {
		return nil, fmt.Errorf("a call may make %d requests to the host", pluginv1.MaxHostCalls)
	}
	var reply any
	var err error
	switch service {
	case "put":
		reply, err = answer(ctx, request, s.put)
	case "get":
		reply, err = answer(ctx, request, s.get)
	case "user":
		reply, err = answer(ctx, request, s.user)
	case "introspect":
		reply, err = answer(ctx, request, s.introspect)
	case "fetch":
		reply, err = answer(ctx, request, s.fetch)
	default:
		err = fmt.Errorf("the host has no service %.40q", service)
	}
	if err == nil {
		return json.Marshal(reply)
	}
	if ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}
	refusal := status.Convert(err)
	if refusal.Code() == codes.Unavailable {
		return nil, fmt.Errorf("%w: %s", engine.ErrUnavailable, refusal.Message())
	}
	return nil, errors.New(refusal.Message())
}

func answer[Request any](ctx context.Context, request []byte, service func(context.Context, Request) (any, error)) (any, error) {
	var in Request
	if err := decode(request, &in); err != nil {
		return nil, fmt.Errorf("the request to the host %w", err)
	}
	return service(ctx, in)
}

func (s *services) put(ctx context.Context, in struct {
	Key      string
	Value    []byte
	TTL      uint32
	IfAbsent bool
},
) (any, error) {
	out, err := s.host.Put(ctx, &pluginv1.PutRequest{Handle: s.handle, Key: in.Key, Value: in.Value, TtlSeconds: in.TTL, IfAbsent: in.IfAbsent})
	return map[string]any{"stored": out.GetStored()}, err
}

func (s *services) get(ctx context.Context, in struct {
	Key  string
	Take bool
},
) (any, error) {
	out, err := s.host.Get(ctx, &pluginv1.GetRequest{Handle: s.handle, Key: in.Key, Take: in.Take})
	return map[string]any{"found": out.GetFound(), "value": append([]byte{}, out.GetValue()...)}, err
}

func (s *services) user(ctx context.Context, in struct{ ID, Username string }) (any, error) {
	request := &pluginv1.FindUserRequest{Handle: s.handle, By: &pluginv1.FindUserRequest_Username{Username: in.Username}}
	if in.ID != "" {
		request.By = &pluginv1.FindUserRequest_Id{Id: in.ID}
	}
	out, err := s.host.FindUser(ctx, request)
	u := out.GetUser()
	if u == nil {
		return nil, err
	}
	return map[string]any{
		"id": u.Id, "username": u.Username, "name": u.Name, "email": u.Email, "emailVerified": u.EmailVerified,
		"disabled": u.Disabled, "groups": list(u.Groups), "roles": list(u.Roles),
	}, nil
}

func (s *services) introspect(ctx context.Context, in struct{ Token string }) (any, error) {
	out, err := s.host.Introspect(ctx, &pluginv1.IntrospectRequest{Handle: s.handle, Token: in.Token})
	return orEmpty(out.GetClaimsJson(), "null"), err
}

func (s *services) fetch(ctx context.Context, in struct {
	URL, Method string
	Headers     map[string]string
	Body        []byte
},
) (any, error) {
	out, err := s.outbound.Fetch(ctx, &pluginv1.FetchRequest{Handle: s.handle, Method: in.Method, Url: in.URL, Headers: in.Headers, Body: in.Body})
	if err != nil {
		return nil, err
	}
	if out.Headers == nil {
		out.Headers = map[string]string{}
	}
	return map[string]any{"status": out.Status, "headers": out.Headers, "body": append([]byte{}, out.Body...)}, nil
}

// log sends the first line that is past a limit too, so that the server can say so.
func (s *services) log(ctx context.Context, request []byte) {
	if s.logLines.Add(1) > MaxLogLines+1 || s.logBytes.Load() > MaxLogBytes {
		return
	}
	var in struct {
		Level      slog.Level
		Message    string
		Attributes map[string]string
		Line       uint32
	}
	if err := decode(request, &in); err != nil {
		in.Level, in.Message = slog.LevelWarn, "a line for the log "+err.Error()
	}
	line := &pluginv1.LogRequest{Handle: s.handle, Level: int32(in.Level), Message: in.Message, Attributes: in.Attributes, Line: in.Line}
	s.logBytes.Add(int64(LogSize(line)))
	_, _ = s.host.Log(ctx, line) // a lost line must not fail the call
}

// LogSize is what a line counts towards MaxLogBytes.
func LogSize(line *pluginv1.LogRequest) int {
	size := len(line.Message)
	for name, value := range line.Attributes {
		size += len(name) + len(value)
	}
	return size
}
