//go:build !wasip1

package sdk

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"runtime/debug"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/grantkeep/grantkeep/plugins/proto/pluginv1"
	"github.com/grantkeep/grantkeep/plugins/sdk/outbound"
)

type server struct {
	pluginv1.UnimplementedPluginServer
	pluginv1.UnimplementedTokenHookServer
	plugin      Plugin
	description *pluginv1.Description
	host        pluginv1.HostClient
	policy      outbound.Policy
	httpClient  *http.Client
}

// NewServer returns p as the protocol's gRPC service, or says what is wrong
// with its Info. It is for programs that run plugins; a plugin calls Serve. The
// service is also a pluginv1.TokenHookServer.
func NewServer(p Plugin, host pluginv1.HostClient, policy outbound.Policy) (pluginv1.PluginServer, error) {
	description, err := encodeInfo(p)
	if err != nil {
		return nil, fmt.Errorf("the plugin's Info is wrong: %w", err)
	}
	return &server{plugin: p, description: description, host: host, policy: policy, httpClient: policy.HTTPClient()}, nil
}

func (s *server) Describe(context.Context, *pluginv1.Empty) (*pluginv1.Description, error) {
	return s.description, nil
}

func (s *server) Validate(ctx context.Context, in *pluginv1.Call) (_ *pluginv1.ValidateResponse, err error) {
	defer finish(&err)
	if validator, ok := s.plugin.(Validator); ok {
		err = validator.Validate(ctx, new(s.call(in)))
	}
	if e, ok := errors.AsType[*SettingError](err); ok && e.Problem != "" {
		return &pluginv1.ValidateResponse{Setting: validText(e.Setting), Problem: validText(e.Problem)}, nil
	}
	return &pluginv1.ValidateResponse{}, err
}

func (s *server) Grant(ctx context.Context, in *pluginv1.GrantRequest) (_ *pluginv1.GrantResponse, err error) {
	granter, ok := s.plugin.(Granter)
	if !ok {
		return s.UnimplementedPluginServer.Grant(ctx, in)
	}
	defer finish(&err)
	params := make(url.Values, len(in.Params))
	for name, list := range in.Params {
		params[name] = list.GetValues()
	}
	decision, err := granter.Grant(ctx, &GrantRequest{
		Call: s.call(in.Call), GrantType: in.GrantType, Client: decodeClient(in.Client),
		Scope: in.Scope, ScopeRequested: in.ScopeRequested, Resources: in.Resources, Params: params,
		AuthorizationDetails: in.AuthorizationDetailsJson,
	})
	if refusal, ok := errors.AsType[*Error](err); ok {
		out, err := encodeRefusal(refusal)
		return &pluginv1.GrantResponse{Outcome: &pluginv1.GrantResponse_Refusal{Refusal: out}}, err
	}
	if err != nil {
		return nil, err
	}
	return encodeDecision(decision)
}

func (s *server) Token(ctx context.Context, in *pluginv1.TokenRequest) (_ *pluginv1.TokenResponse, err error) {
	hook, ok := s.plugin.(TokenHook)
	if !ok {
		return s.UnimplementedTokenHookServer.Token(ctx, in)
	}
	defer finish(&err)
	claims, err := pluginv1.DecodeObject(in.ClaimsJson, pluginv1.MaxMessage)
	if err != nil {
		return nil, fmt.Errorf("the request's set of claims %w", err)
	}
	change, err := hook.Token(ctx, &TokenRequest{
		Call: s.call(in.Call), GrantType: in.GrantType, Client: decodeClient(in.Client), Subject: in.Subject, UserID: in.UserId,
		Scope: in.Scope, Audience: in.Audience, AMR: in.Amr, Claims: claims, AuthorizationDetails: in.AuthorizationDetailsJson,
	})
	if refusal, ok := errors.AsType[*Error](err); ok {
		out, err := encodeRefusal(refusal)
		return &pluginv1.TokenResponse{Refusal: out}, err
	}
	if err != nil {
		return nil, err
	}
	return encodeChange(change)
}

func (s *server) Authenticate(ctx context.Context, in *pluginv1.StepRequest) (_ *pluginv1.StepResponse, err error) {
	authenticator, ok := s.plugin.(Authenticator)
	if !ok {
		return s.UnimplementedPluginServer.Authenticate(ctx, in)
	}
	defer finish(&err)
	step, err := authenticator.Authenticate(ctx, &StepRequest{
		Call: s.call(in.Call), ClientID: in.ClientId, State: in.State, Fields: in.Fields,
		CallbackURL: in.CallbackUrl, CallbackState: in.CallbackState,
		Choice: in.Choice, Language: in.Language, Reauthenticate: in.Reauthenticate, MaxAge: time.Duration(in.MaxAgeSeconds) * time.Second,
	})
	if err != nil {
		return nil, err
	}
	return encodeStep(step)
}

func (s *server) Refresh(ctx context.Context, in *pluginv1.RefreshRequest) (_ *pluginv1.RefreshResponse, err error) {
	defer finish(&err)
	req := &RefreshRequest{Call: s.call(in.Call), Client: decodeClient(in.Client), Subject: in.Subject, Scope: in.Scope}
	renewal, err := renew(ctx, s.plugin, req)
	if err != nil {
		return nil, err
	}
	return encodeRenewal(renewal)
}

func (s *server) call(in *pluginv1.Call) Call {
	t := in.GetTenant()
	return Call{
		Tenant:   Tenant{ID: t.GetId(), Slug: t.GetSlug(), Issuer: t.GetIssuer()},
		Settings: in.GetSettingsJson(),
		Host:     &Host{link{server: s, handle: in.GetHandle()}},
	}
}

func decodeClient(c *pluginv1.Client) Client {
	return Client{ID: c.GetId(), Name: c.GetName(), Public: c.GetPublic(), Scope: c.GetScope()}
}

// finish turns an error or a panic into a gRPC status, so that a panic fails
// its own call and no other.
func finish(err *error) {
	if cause := recover(); cause != nil {
		*err = status.Errorf(codes.Internal, "panic: %v\n%s", cause, debug.Stack())
		return
	}
	switch {
	case errors.Is(*err, context.DeadlineExceeded):
		*err = status.Error(codes.DeadlineExceeded, (*err).Error())
	case errors.Is(*err, ErrUnavailable):
		*err = status.Error(codes.Unavailable, (*err).Error())
	case *err != nil:
		*err = status.Error(codes.Unknown, (*err).Error())
	}
}
