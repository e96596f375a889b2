// Package jwtbearer is the bundled plugin for the JWT bearer grant (RFC 7523
// section 2.1): a workload trades a JWT from an issuer that the tenant trusts
// for an access token.
//
// Of Grantkeep it imports only the SDK.
package jwtbearer

import (
	"context"
	"crypto/sha256"
	"fmt"
	"slices"
	"time"

	"github.com/grantkeep/grantkeep/plugins/sdk"
)

// GrantType is the grant type of RFC 7523.
const GrantType = "urn:ietf:params:oauth:grant-type:jwt-bearer"

type plugin struct {
	keys *keyCache
	now  func() time.Time
}

// New returns the plugin.
func New() sdk.Granter { return &plugin{keys: newKeyCache(), now: time.Now} }

func (*plugin) Describe() sdk.Info {
	return sdk.Info{
		Name:        "jwtbearer",
		Version:     "1.0.0",
		Description: "Trades a JWT from a trusted issuer, such as a CI system or Kubernetes, for an access token (RFC 7523).",
		GrantTypes:  []string{GrantType},
		Settings:    schema,
	}
}

func (*plugin) Validate(_ context.Context, call *sdk.Call) error {
	issuers, err := readIssuers(call.Settings)
	if err != nil {
		return err
	}
	return checkIssuers(issuers)
}

func (p *plugin) Grant(ctx context.Context, req *sdk.GrantRequest) (*sdk.Decision, error) {
	issuers, err := readIssuers(req.Settings)
	if err != nil {
		return nil, err
	}
	if len(req.AuthorizationDetails) > 0 {
		return nil, sdk.Errorf(sdk.InvalidRequest, "authorization_details cannot be had for an assertion, since no rule bounds them")
	}
	a, err := p.verify(ctx, req, issuers)
	if err != nil {
		return nil, err
	}
	scope, err := a.issuer.allowedScope(a, req)
	if err != nil {
		return nil, err
	}
	if err := p.spend(ctx, req.Host, a); err != nil {
		return nil, err
	}
	claims := map[string]any{}
	for _, name := range a.issuer.CopyClaims {
		if value, ok := a.claims[name]; ok {
			claims[name] = value
		}
	}
	// The prefix keeps an issuer from speaking for a user or for another issuer.
	subject := a.issuer.Name + ":" + a.Subject
	if len(subject) > maxSubject {
		return nil, refuse("the assertion's sub is too long")
	}
	return &sdk.Decision{Subject: subject, Scope: scope, Claims: claims}, nil
}

// allowedScope applies the first rule that matches.
func (i *issuer) allowedScope(a *assertion, req *sdk.GrantRequest) ([]string, error) {
	n := slices.IndexFunc(i.Rules, func(r rule) bool { return r.matches(a, req.Client.ID) })
	if n < 0 {
		return nil, refuse("no rule allows this subject for this client")
	}
	allowed := i.Rules[n].Scope
	if allowed == nil {
		return nil, nil
	}
	scope := []string{}
	for _, name := range req.Scope {
		if slices.Contains(allowed, name) {
			scope = append(scope, name)
		} else if req.ScopeRequested {
			return nil, sdk.Errorf(sdk.InvalidScope, "this subject may not have the scope %s", name)
		}
	}
	return scope, nil
}

// spend refuses an assertion that has been used (RFC 7523 section 3, item 7).
func (p *plugin) spend(ctx context.Context, host *sdk.Host, a *assertion) error {
	if a.issuer.AllowReuse {
		return nil
	}
	// Without a jti the payload identifies it. The signature would not: an
	// ECDSA signature can be altered and stay valid.
	id := fmt.Appendf(nil, "%q jti %q", a.Issuer, a.ID)
	if a.ID == "" {
		id = a.payload
	}
	// Twice the leeway, for a node whose clock is behind.
	ttl := a.Expiry.Time().Sub(p.now()) + 2*leeway
	fresh, err := host.Add(ctx, fmt.Sprintf("used/%x", sha256.Sum256(id)), nil, ttl)
	if err == nil && !fresh {
		return refuse("the assertion has been used before")
	}
	return err
}

// refuse follows RFC 7523 section 3.1.
func refuse(format string, args ...any) error { return sdk.Errorf(sdk.InvalidGrant, format, args...) }
