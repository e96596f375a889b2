package plugintest

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/grantkeep/grantkeep/plugins/proto/pluginv1"
	"github.com/grantkeep/grantkeep/plugins/sdk"
)

const callTimeout = 30 * time.Second

// Grant sends a token request. If req leaves them out, the harness supplies
// the tenant, the settings, the client's id and the plugin's first grant type.
// A refusal comes back as an *sdk.Error.
func (h *Harness) Grant(req sdk.GrantRequest) (*sdk.Decision, error) {
	ctx, call, end := h.begin(req.Call)
	defer end()
	in := &pluginv1.GrantRequest{
		Call: call, GrantType: cmp.Or(req.GrantType, cmp.Or(h.description.GrantTypes...)), Client: encodeClient(req.Client),
		Scope: req.Scope, ScopeRequested: req.ScopeRequested, Resources: req.Resources, Params: map[string]*pluginv1.Strings{},
		AuthorizationDetailsJson: req.AuthorizationDetails,
	}
	for name, values := range req.Params {
		in.Params[name] = &pluginv1.Strings{Values: values}
	}
	resp, err := h.plugin.Grant(ctx, in)
	if err != nil {
		return nil, failure(err)
	}
	if err := resp.Check(); err != nil {
		return nil, badReply(err)
	}
	if r := resp.GetRefusal(); r != nil {
		return nil, decodeRefusal(r)
	}
	d := resp.GetDecision()
	claims, claimsErr := pluginv1.DecodeObject(d.ClaimsJson, pluginv1.MaxObject)
	fields, fieldsErr := pluginv1.DecodeObject(d.FieldsJson, pluginv1.MaxObject)
	if err := errors.Join(claimsErr, fieldsErr); err != nil {
		return nil, badReply(err)
	}
	decision := &sdk.Decision{
		Subject: d.Subject, Audience: d.Audience, Claims: claims, ClaimsIn: d.ClaimsIn, Fields: fields,
		Lifetime: time.Duration(d.LifetimeSeconds) * time.Second, Refresh: d.Refresh, EndsWith: d.EndsWith, AMR: d.Amr,
	}
	if d.Scope != nil {
		decision.Scope = append([]string{}, d.Scope.Values...)
	}
	return decision, nil
}

// Token asks an sdk.TokenHook about some tokens. If req leaves it out, the grant
// type is client_credentials. A change of nothing is empty, never nil, and a
// refusal comes back as an *sdk.Error.
func (h *Harness) Token(req sdk.TokenRequest) (_ *sdk.TokenChange, err error) {
	ctx, call, end := h.begin(req.Call)
	defer end()
	in := &pluginv1.TokenRequest{
		Call: call, GrantType: cmp.Or(req.GrantType, "client_credentials"), Client: encodeClient(req.Client),
		Subject: req.Subject, UserId: req.UserID, Scope: req.Scope, Audience: req.Audience, Amr: req.AMR,
		AuthorizationDetailsJson: req.AuthorizationDetails,
	}
	if req.Claims != nil {
		if in.ClaimsJson, err = json.Marshal(req.Claims); err != nil {
			return nil, err
		}
	}
	resp, err := pluginv1.NewTokenHookClient(h.conn).Token(ctx, in)
	if err != nil {
		return nil, failure(err)
	}
	if err := resp.Check(); err != nil {
		return nil, badReply(err)
	}
	if resp.Refusal != nil {
		return nil, decodeRefusal(resp.Refusal)
	}
	change := &sdk.TokenChange{ClaimsIn: resp.ClaimsIn}
	if change.Claims, err = pluginv1.DecodeObject(resp.ClaimsJson, pluginv1.MaxObject); err != nil {
		return nil, badReply(err)
	}
	if resp.Scope != nil {
		change.Scope = append([]string{}, resp.Scope.Values...)
	}
	return change, nil
}

// Authenticate takes one step of a sign-in. Pass a step's State to the next.
func (h *Harness) Authenticate(req sdk.StepRequest) (*sdk.Step, error) {
	ctx, call, end := h.begin(req.Call)
	defer end()
	resp, err := h.plugin.Authenticate(ctx, &pluginv1.StepRequest{
		Call: call, ClientId: cmp.Or(req.ClientID, ClientID), State: req.State, Fields: req.Fields,
		CallbackUrl: req.CallbackURL, CallbackState: req.CallbackState,
		Choice: req.Choice, Language: req.Language, Reauthenticate: req.Reauthenticate, MaxAgeSeconds: uint32(req.MaxAge / time.Second),
	})
	if err != nil {
		return nil, failure(err)
	}
	if err := resp.Check(); err != nil {
		return nil, badReply(err)
	}
	step := &sdk.Step{RedirectURL: resp.GetRedirectUrl(), State: resp.State}
	if id := resp.GetDone(); id != nil {
		claims, claimsErr := pluginv1.DecodeObject(id.ClaimsJson, pluginv1.MaxObject)
		attributes, attributesErr := pluginv1.DecodeObject(id.Listing.GetAttributesJson(), pluginv1.MaxAttributes)
		if err := errors.Join(claimsErr, attributesErr); err != nil {
			return nil, badReply(err)
		}
		step.Done = &sdk.Identity{
			ExternalID: id.ExternalId, Username: id.Username, Name: id.Name,
			Email: id.Email, EmailVerified: id.EmailVerified, AMR: id.Amr, Claims: claims, ClaimsIn: id.ClaimsIn,
			Groups: id.Listing.GetGroups(), Attributes: attributes,
		}
		if id.AuthTime != 0 {
			step.Done.AuthTime = time.Unix(id.AuthTime, 0)
		}
	}
	if denial := resp.GetDenied(); denial != nil {
		step.Denied = &sdk.Denial{Message: denial.Message}
	}
	if p := resp.GetPrompt(); p != nil {
		step.Prompt = &sdk.Prompt{Title: p.Title, Message: p.Message, Error: p.Error}
		for _, f := range p.Fields {
			step.Prompt.Fields = append(step.Prompt.Fields, sdk.Field{Name: f.Name, Label: f.Label, Type: f.Type})
		}
	}
	return step, nil
}

// StillValid asks the plugin about a subject, as a refresh does.
func (h *Harness) StillValid(req sdk.RefreshRequest) (bool, error) {
	renewal, err := h.Renew(req)
	return err == nil && renewal.Valid, err
}

// Renew is StillValid with all that an sdk.Renewer says.
func (h *Harness) Renew(req sdk.RefreshRequest) (*sdk.Renewal, error) {
	ctx, call, end := h.begin(req.Call)
	defer end()
	resp, err := h.plugin.Refresh(ctx, &pluginv1.RefreshRequest{
		Call: call, Client: encodeClient(req.Client), Subject: req.Subject, Scope: req.Scope,
	})
	if err != nil {
		return nil, failure(err)
	}
	if !resp.Valid {
		return &sdk.Renewal{}, nil
	}
	claims, claimsErr := pluginv1.DecodeObject(resp.ClaimsJson, pluginv1.MaxObject)
	attributes, attributesErr := pluginv1.DecodeObject(resp.Listing.GetAttributesJson(), pluginv1.MaxAttributes)
	if err := errors.Join(resp.Check(), claimsErr, attributesErr); err != nil {
		return nil, badReply(err)
	}
	renewal := &sdk.Renewal{Valid: true, Claims: claims}
	if resp.Listing != nil {
		renewal.Listing = &sdk.Listing{Groups: resp.Listing.Groups, Attributes: attributes}
	}
	return renewal, nil
}

// Code returns the OAuth error code that a client would get for an error of
// the harness, and "" for nil.
func Code(err error) string {
	refusal, refused := errors.AsType[*sdk.Error](err)
	switch {
	case err == nil:
		return ""
	case refused:
		return refusal.Code
	case errors.Is(err, sdk.ErrUnavailable):
		return "temporarily_unavailable"
	}
	return "server_error"
}

func (h *Harness) begin(c sdk.Call) (ctx context.Context, call *pluginv1.Call, end func()) {
	if c.Settings == nil {
		h.mu.Lock()
		c.Settings = h.settings
		h.mu.Unlock()
	}
	tenant := &pluginv1.Tenant{
		Id: cmp.Or(c.Tenant.ID, "test-tenant"), Slug: cmp.Or(c.Tenant.Slug, "test"), Issuer: cmp.Or(c.Tenant.Issuer, Issuer),
	}
	handle := h.host.open(tenant.Id)
	ctx, cancel := context.WithTimeout(context.Background(), callTimeout)
	return ctx, &pluginv1.Call{Handle: handle, Tenant: tenant, SettingsJson: c.Settings}, func() {
		cancel()
		h.host.close(handle)
	}
}

func encodeClient(c sdk.Client) *pluginv1.Client {
	return &pluginv1.Client{Id: cmp.Or(c.ID, ClientID), Name: c.Name, Public: c.Public, Scope: c.Scope}
}

func decodeRefusal(r *pluginv1.Refusal) error {
	fields, err := pluginv1.DecodeObject(r.FieldsJson, pluginv1.MaxObject)
	if err != nil {
		return badReply(err)
	}
	return &sdk.Error{Code: r.Code, Description: r.Description, Fields: fields}
}

func failure(err error) error {
	s := status.Convert(err)
	if s.Code() == codes.Unavailable || s.Code() == codes.DeadlineExceeded {
		return fmt.Errorf("%w: %s", sdk.ErrUnavailable, s.Message())
	}
	return errors.New(s.Message())
}

func badReply(err error) error { return fmt.Errorf("the server would refuse this reply: %w", err) }
