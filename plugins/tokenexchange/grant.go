// Package tokenexchange is the bundled plugin for token exchange (RFC 8693): a
// client trades one of the tenant's access tokens for one that is no wider and
// lasts no longer, and that names who is acting.
//
// Of Grantkeep it imports only the SDK.
package tokenexchange

import (
	"context"
	"slices"
	"time"

	"github.com/grantkeep/grantkeep/plugins/sdk"
)

// GrantType is the grant type of RFC 8693.
const GrantType = "urn:ietf:params:oauth:grant-type:token-exchange"

// issueMargin allows for the time between our decision and the issuing.
const issueMargin = time.Second

type plugin struct{ now func() time.Time }

// New returns the plugin.
func New() sdk.Granter { return plugin{now: time.Now} }

func (plugin) Describe() sdk.Info {
	return sdk.Info{
		Name:        "tokenexchange",
		Version:     "1.0.0",
		Description: "Lets a service trade an access token for a narrower one that says who is acting (RFC 8693).",
		GrantTypes:  []string{GrantType},
		Settings:    schema,
	}
}

func (plugin) Validate(_ context.Context, call *sdk.Call) error {
	_, err := readRules(call.Settings)
	return err
}

func (p plugin) Grant(ctx context.Context, req *sdk.GrantRequest) (*sdk.Decision, error) {
	rules, err := readRules(req.Settings)
	if err != nil {
		return nil, err
	}
	// Before any token is looked at, so that others learn nothing about one.
	rules = slices.DeleteFunc(rules, func(r rule) bool { return !slices.Contains(r.Clients, req.Client.ID) })
	if req.Client.Public || len(rules) == 0 {
		return nil, sdk.Errorf(sdk.UnauthorizedClient, "only a confidential client that a rule names may exchange tokens")
	}
	if t := req.Params.Get("requested_token_type"); t != "" && t != typeAccessToken {
		return nil, refuse("requested_token_type must be %s", typeAccessToken)
	}

	subject, err := readToken(ctx, req, "subject_token")
	if err != nil {
		return nil, err
	}
	n := slices.IndexFunc(rules, func(r rule) bool { return r.covers(subject) })
	if n < 0 {
		return nil, refuse("no rule lets this client exchange a token of that client")
	}
	r := rules[n]

	decision := &sdk.Decision{
		Subject: subject.subject, EndsWith: req.Params.Get("subject_token"),
		Fields: map[string]any{"issued_token_type": typeAccessToken},
	}
	if decision.Scope, err = r.narrowScope(req, subject); err != nil {
		return nil, err
	}
	if decision.Audience, err = r.narrowAudience(req, subject); err != nil {
		return nil, err
	}
	if decision.Claims, err = r.delegation(ctx, req, subject); err != nil {
		return nil, err
	}
	if decision.Lifetime = (subject.expiry.Sub(p.now()) - issueMargin).Truncate(time.Second); decision.Lifetime <= 0 {
		return nil, refuse("subject_token is about to expire")
	}
	return decision, nil
}

// refuse follows RFC 8693 section 2.2.2, which has invalid_request also for a
// token that is invalid or against policy.
func refuse(format string, args ...any) error { return sdk.Errorf(sdk.InvalidRequest, format, args...) }
