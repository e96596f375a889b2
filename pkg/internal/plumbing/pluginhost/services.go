package pluginhost

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"maps"
	"slices"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/extension"
	"github.com/grantkeep/grantkeep/plugins/proto/pluginv1"
)

const maxLogAttributes = 20

// hostService answers one process. The socket decides the plugin and the
// handle decides the tenant, so a request can name neither.
type hostService struct {
	pluginv1.UnimplementedHostServer
	pluginv1.UnimplementedOutboundServer
	process *process
}

func (s *hostService) open(handle string) (*call, error) {
	found, ok := s.process.handles.Load(handle)
	if !ok {
		s.process.noteNoise()
		return nil, status.Error(codes.PermissionDenied, "the call has ended")
	}
	return found.(*call), nil
}

// find is open for a request that counts.
func (s *hostService) find(handle string) (*call, error) {
	c, err := s.open(handle)
	if err != nil {
		return nil, err
	}
	if c.hostCalls.Add(1) > pluginv1.MaxHostCalls {
		s.process.noteNoise()
		return nil, status.Errorf(codes.ResourceExhausted, "a call may make %d requests to the host", pluginv1.MaxHostCalls)
	}
	return c, nil
}

// use runs do with the services of the call that handle names, unless the
// request is invalid.
func (s *hostService) use(ctx context.Context, handle string, invalid error, do func(context.Context, extension.Services) error) error {
	c, err := s.find(handle)
	if err != nil {
		return err
	}
	if invalid != nil {
		return status.Error(codes.InvalidArgument, invalid.Error())
	}
	p := s.process.plugin
	ctx, cancel := context.WithTimeout(ctx, p.host.cfg.CallTimeout)
	defer cancel()
	c.waiting.Add(1)
	defer c.waiting.Add(-1)
	if p.own != nil {
		leave, ok := p.host.runners.queries.Enter(ctx, c.tenant.ID)
		if !ok {
			return status.Error(codes.Unavailable, "this tenant's plugins have too many requests to the host under way")
		}
		defer leave()
	}
	if err := do(ctx, p.services(c.tenant)); errors.Is(err, extension.ErrStoreFull) {
		return status.Error(codes.ResourceExhausted, err.Error())
	} else if err != nil {
		// The cause may describe the database, which is not the plugin's to see.
		if p.logRate.Allow() {
			p.log.Error("host service failed", "tenant", c.tenant.Slug, "error", err)
		}
		return status.Error(codes.Unavailable, "the service failed; see the server's log")
	}
	return nil
}

func (p *plugin) services(t *extension.Tenant) extension.Services {
	if p.own != nil {
		return p.own.services(t)
	}
	return p.host.cfg.Services(t, p.Name)
}

func (s *hostService) Put(ctx context.Context, req *pluginv1.PutRequest) (*pluginv1.PutResponse, error) {
	resp := &pluginv1.PutResponse{Stored: true}
	return resp, s.use(ctx, req.Handle, req.Check(), func(ctx context.Context, services extension.Services) (err error) {
		ttl := time.Duration(req.TtlSeconds) * time.Second
		value := append([]byte{}, req.Value...) // never nil, which SQL would store as NULL
		if !req.IfAbsent {
			return services.Put(ctx, req.Key, value, ttl)
		}
		resp.Stored, err = services.Add(ctx, req.Key, value, ttl)
		return err
	})
}

func (s *hostService) Get(ctx context.Context, req *pluginv1.GetRequest) (*pluginv1.GetResponse, error) {
	resp := &pluginv1.GetResponse{}
	return resp, s.use(ctx, req.Handle, req.Check(), func(ctx context.Context, services extension.Services) (err error) {
		read := services.Get
		if req.Take {
			read = services.Take
		}
		resp.Value, resp.Found, err = read(ctx, req.Key)
		return err
	})
}

func (s *hostService) FindUser(ctx context.Context, req *pluginv1.FindUserRequest) (*pluginv1.FindUserResponse, error) {
	resp := &pluginv1.FindUserResponse{}
	return resp, s.use(ctx, req.Handle, nil, func(ctx context.Context, services extension.Services) (err error) {
		var u *extension.User
		if id := req.GetId(); id != "" {
			u, err = services.UserByID(ctx, id)
		} else if username := req.GetUsername(); username != "" {
			u, err = services.UserByUsername(ctx, username)
		}
		if u != nil {
			resp.User = &pluginv1.User{
				Id: u.ID, Username: u.Username, Name: u.Name, Email: u.Email, EmailVerified: u.EmailVerified, Disabled: u.Disabled,
				Groups: u.Groups, Roles: u.Roles,
			}
		}
		return err
	})
}

func (s *hostService) Introspect(ctx context.Context, req *pluginv1.IntrospectRequest) (*pluginv1.IntrospectResponse, error) {
	resp := &pluginv1.IntrospectResponse{}
	return resp, s.use(ctx, req.Handle, nil, func(ctx context.Context, services extension.Services) error {
		claims, err := services.Introspect(ctx, req.Token)
		if err == nil && claims != nil {
			resp.ClaimsJson, err = json.Marshal(claims)
		}
		return err
	})
}

func (s *hostService) Log(ctx context.Context, req *pluginv1.LogRequest) (*pluginv1.Empty, error) {
	if s.process.plugin.own != nil {
		return &pluginv1.Empty{}, s.logOwn(req)
	}
	c, err := s.find(req.Handle)
	if err != nil {
		return nil, err
	}
	p, level := s.process.plugin, min(slog.Level(req.Level), slog.LevelError)
	if !p.log.Enabled(ctx, level) || !p.logRate.Allow() {
		return &pluginv1.Empty{}, nil
	}
	// In a group, the plugin's attributes cannot pass for the server's.
	var attrs []slog.Attr
	for _, key := range slices.Sorted(maps.Keys(req.Attributes))[:min(len(req.Attributes), maxLogAttributes)] {
		attrs = append(attrs, slog.String(c.maskForLog(key, maxLogText), c.maskForLog(req.Attributes[key], maxLogText)))
	}
	p.log.LogAttrs(ctx, level, c.maskForLog(req.Message, maxLogText), slog.String("tenant", c.tenant.Slug), slog.GroupAttrs("data", attrs...))
	return &pluginv1.Empty{}, nil
}
