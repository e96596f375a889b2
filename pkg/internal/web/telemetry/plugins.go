package telemetry

import (
	"context"

	"go.opentelemetry.io/otel/attribute"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/extension"
)

// Extensions traces the calls to the plugins that a registry finds.
func (t *Telemetry) Extensions(registry extension.Registry) extension.Registry {
	if t.tracer == nil {
		return registry
	}
	return tracedRegistry{registry, t}
}

type tracedRegistry struct {
	extension.Registry
	telemetry *Telemetry
}

func (r tracedRegistry) Grant(t *extension.Tenant, grantType string) (extension.Grant, bool) {
	grant, ok := r.Registry.Grant(t, grantType)
	if !ok {
		return nil, false
	}
	return tracedGrant{tracedPlugin{grant, r.telemetry, attribute.String("grantkeep.grant_type", grantType)}, grant}, true
}

func (r tracedRegistry) Authenticator(t *extension.Tenant, name string) (extension.Authenticator, bool) {
	authenticator, ok := r.Registry.Authenticator(t, name)
	if !ok {
		return nil, false
	}
	return tracedAuthenticator{tracedPlugin{authenticator, r.telemetry, attribute.String("grantkeep.plugin", name)}, authenticator}, true
}

func (r tracedRegistry) TokenHooks(t *extension.Tenant) []extension.TokenHook {
	hooks := r.Registry.TokenHooks(t)
	for i, hook := range hooks {
		hooks[i] = tracedHook{hook, r.telemetry}
	}
	return hooks
}

type tracedPlugin struct {
	refresher extension.Refresher
	telemetry *Telemetry
	which     attribute.KeyValue
}

func traceCall[Request, Reply any](ctx context.Context, p tracedPlugin, name string, call func(context.Context, Request) (Reply, error), req Request) (Reply, error) {
	ctx, span := p.telemetry.begin(ctx, name, p.which)
	reply, err := call(ctx, req)
	finish(span, err)
	return reply, err
}

func (p tracedPlugin) StillValid(ctx context.Context, req extension.RefreshRequest) (extension.Validity, error) {
	return traceCall(ctx, p, "plugin.refresh", p.refresher.StillValid, req)
}

type tracedGrant struct {
	tracedPlugin
	inner extension.Grant
}

func (g tracedGrant) Decide(ctx context.Context, req extension.GrantRequest) (extension.GrantDecision, error) {
	return traceCall(ctx, g.tracedPlugin, "plugin.grant", g.inner.Decide, req)
}

func (g tracedGrant) SecondFactorExempt() bool { return g.inner.SecondFactorExempt() }

func (g tracedGrant) OwnID() string { return g.inner.OwnID() }

type tracedHook struct {
	extension.TokenHook
	telemetry *Telemetry
}

func (h tracedHook) Token(ctx context.Context, req extension.TokenRequest) (extension.TokenChange, error) {
	plugin := tracedPlugin{telemetry: h.telemetry, which: attribute.String("grantkeep.plugin", h.Name())}
	return traceCall(ctx, plugin, "plugin.token", h.TokenHook.Token, req)
}

type tracedAuthenticator struct {
	tracedPlugin
	inner extension.Authenticator
}

func (a tracedAuthenticator) Describe() extension.AuthenticatorInfo { return a.inner.Describe() }

func (a tracedAuthenticator) Step(ctx context.Context, req extension.StepRequest) (extension.Step, error) {
	return traceCall(ctx, a.tracedPlugin, "plugin.authenticate", a.inner.Step, req)
}
