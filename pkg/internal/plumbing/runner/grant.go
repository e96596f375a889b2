package runner

import (
	"context"
	"encoding/json"
	"errors"
	"slices"

	"github.com/grantkeep/grantkeep/plugins/proto/pluginv1"
)

// common is the part that every request shares.
type common struct {
	Tenant struct {
		ID     string `json:"id"`
		Slug   string `json:"slug"`
		Issuer string `json:"issuer"`
	} `json:"tenant"`
	Settings json.RawMessage `json:"settings"`
}

func commonOf(in *pluginv1.Call) (c common) {
	t := in.GetTenant()
	c.Tenant.ID, c.Tenant.Slug, c.Tenant.Issuer, c.Settings = t.GetId(), t.GetSlug(), t.GetIssuer(), orEmpty(in.GetSettingsJson(), "{}")
	return c
}

type client struct {
	ID     string   `json:"id"`
	Name   string   `json:"name"`
	Public bool     `json:"public"`
	Scope  []string `json:"scope"`
}

func clientOf(c *pluginv1.Client) client {
	return client{c.GetId(), c.GetName(), c.GetPublic(), list(c.GetScope())}
}

// verdict is what the results of grant and token share.
type verdict struct {
	Error          *string
	Description    string
	Scope          []string
	Claims, Fields object
	ClaimsIn       []string
}

func (v *verdict) refusal() *pluginv1.Refusal {
	return &pluginv1.Refusal{Code: *v.Error, Description: v.Description, FieldsJson: v.Fields}
}

func (v *verdict) scope() *pluginv1.Strings {
	if v.Scope == nil {
		return nil
	}
	return &pluginv1.Strings{Values: v.Scope}
}

var errDescriptionAlone = errors.New("the result has a description but no error")

func (s *server) Validate(ctx context.Context, in *pluginv1.Call) (*pluginv1.ValidateResponse, error) {
	var out struct{ Setting, Problem string }
	if slices.Contains(s.functions, "validate") {
		if err := s.call(ctx, "validate", in, commonOf(in), &out); err != nil {
			return nil, err
		}
	}
	return &pluginv1.ValidateResponse{Setting: out.Setting, Problem: out.Problem}, nil
}

func (s *server) Grant(ctx context.Context, in *pluginv1.GrantRequest) (*pluginv1.GrantResponse, error) {
	params, repeated := make(map[string]string, len(in.Params)), map[string][]string{}
	for name, sent := range in.Params {
		if values := sent.GetValues(); len(values) > 0 {
			if params[name] = values[0]; len(values) > 1 {
				repeated[name] = values
			}
		}
	}
	var out struct {
		verdict
		Subject, EndsWith string
		Audience, AMR     []string
		Lifetime          uint32
		Refresh           bool
	}
	err := s.call(ctx, "grant", in.Call, struct {
		common
		GrantType      string              `json:"grantType"`
		Client         client              `json:"client"`
		Scope          []string            `json:"scope"`
		ScopeRequested bool                `json:"scopeRequested"`
		Resources      []string            `json:"resources"`
		Params         map[string]string   `json:"params"`
		RepeatedParams map[string][]string `json:"repeatedParams"`
		Details        json.RawMessage     `json:"authorizationDetails"`
	}{
		commonOf(in.Call), in.GrantType, clientOf(in.Client), list(in.Scope), in.ScopeRequested, list(in.Resources),
		params, repeated, orEmpty(in.AuthorizationDetailsJson, "[]"),
	}, &out)
	switch {
	case err != nil:
		return nil, err
	case out.Error != nil:
		return &pluginv1.GrantResponse{Outcome: &pluginv1.GrantResponse_Refusal{Refusal: out.refusal()}}, nil
	case out.Description != "":
		return nil, failed(errDescriptionAlone)
	case out.Subject == "":
		return nil, failed(errors.New("grant must return an object with a subject or an error"))
	}
	return &pluginv1.GrantResponse{Outcome: &pluginv1.GrantResponse_Decision{Decision: &pluginv1.Decision{
		Subject: out.Subject, Scope: out.scope(), Audience: out.Audience, ClaimsJson: out.Claims, ClaimsIn: out.ClaimsIn,
		FieldsJson: out.Fields, LifetimeSeconds: out.Lifetime, Refresh: out.Refresh, EndsWith: out.EndsWith, Amr: out.AMR,
	}}}, nil
}

func (s *server) Token(ctx context.Context, in *pluginv1.TokenRequest) (*pluginv1.TokenResponse, error) {
	var out verdict
	err := s.call(ctx, "token", in.Call, struct {
		common
		GrantType string          `json:"grantType"`
		Client    client          `json:"client"`
		Subject   string          `json:"subject"`
		UserID    string          `json:"userId"`
		Scope     []string        `json:"scope"`
		Audience  []string        `json:"audience"`
		AMR       []string        `json:"amr"`
		Claims    json.RawMessage `json:"claims"`
		Details   json.RawMessage `json:"authorizationDetails"`
	}{
		commonOf(in.Call), in.GrantType, clientOf(in.Client), in.Subject, in.UserId, list(in.Scope), list(in.Audience), list(in.Amr),
		orEmpty(in.ClaimsJson, "{}"), orEmpty(in.AuthorizationDetailsJson, "[]"),
	}, &out)
	switch {
	case err != nil:
		return nil, err
	case out.Error != nil:
		return &pluginv1.TokenResponse{Refusal: out.refusal()}, nil
	case out.Description != "":
		return nil, failed(errDescriptionAlone)
	case out.Fields != nil:
		return nil, failed(errors.New("token can return fields only with an error"))
	}
	return &pluginv1.TokenResponse{Scope: out.scope(), ClaimsJson: out.Claims, ClaimsIn: out.ClaimsIn}, nil
}

func (s *server) Refresh(ctx context.Context, in *pluginv1.RefreshRequest) (*pluginv1.RefreshResponse, error) {
	var out struct {
		Valid   *bool
		Listing *listing
		Claims  object
	}
	err := s.call(ctx, "renew", in.Call, struct {
		common
		Client  client   `json:"client"`
		Subject string   `json:"subject"`
		Scope   []string `json:"scope"`
	}{commonOf(in.Call), clientOf(in.Client), in.Subject, list(in.Scope)}, &out)
	if err != nil {
		return nil, err
	}
	// Taken for false, a forgotten return would end grants for good.
	if out.Valid == nil {
		return nil, failed(errors.New("renew must return an object in which valid is true or false"))
	}
	return &pluginv1.RefreshResponse{Valid: *out.Valid, Listing: out.Listing.encode(), ClaimsJson: out.Claims}, nil
}
