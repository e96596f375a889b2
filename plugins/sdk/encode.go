//go:build !wasip1

package sdk

import (
	"encoding/json"
	"errors"

	"github.com/grantkeep/grantkeep/plugins/proto/pluginv1"
)

func encodeInfo(p Plugin) (*pluginv1.Description, error) {
	info := p.Describe()
	if err := checkInfo(p, info); err != nil {
		return nil, err
	}
	_, hooks := p.(TokenHook)
	d := &pluginv1.Description{
		Name: info.Name, Version: info.Version, Description: info.Description,
		GrantTypes: info.GrantTypes, ChecksRefresh: renews(p), TokenHook: hooks, Confine: info.Confine,
	}
	if a := info.Authenticator; a != nil {
		d.Authenticator = &pluginv1.AuthenticatorInfo{Label: a.Label, Password: a.Password, ChoicesSetting: a.ChoicesSetting}
	}
	var err error
	if d.Settings, err = encodeSettings(info.Settings); err != nil {
		return nil, err
	}
	return d, d.Check()
}

func encodeRefusal(e *Error) (*pluginv1.Refusal, error) {
	fields, err := encodeObject(e.Fields)
	return &pluginv1.Refusal{Code: e.Code, Description: validText(e.Description), FieldsJson: fields}, err
}

func encodeChange(c *TokenChange) (_ *pluginv1.TokenResponse, err error) {
	out := &pluginv1.TokenResponse{}
	if c == nil {
		return out, nil
	}
	if c.Scope != nil {
		out.Scope = &pluginv1.Strings{Values: c.Scope}
	}
	out.ClaimsIn = c.ClaimsIn
	out.ClaimsJson, err = encodeObject(c.Claims)
	return out, err
}

func encodeDecision(d *Decision) (*pluginv1.GrantResponse, error) {
	if err := d.check(); err != nil {
		return nil, err
	}
	claims, claimsErr := encodeObject(d.Claims)
	fields, fieldsErr := encodeObject(d.Fields)
	out := &pluginv1.Decision{
		Subject: d.Subject, Audience: d.Audience, ClaimsJson: claims, ClaimsIn: d.ClaimsIn, FieldsJson: fields,
		Refresh: d.Refresh, EndsWith: d.EndsWith, Amr: d.AMR, LifetimeSeconds: d.lifetimeSeconds(),
	}
	if d.Scope != nil {
		out.Scope = &pluginv1.Strings{Values: d.Scope}
	}
	return &pluginv1.GrantResponse{Outcome: &pluginv1.GrantResponse_Decision{Decision: out}}, errors.Join(claimsErr, fieldsErr)
}

func encodeStep(step *Step) (*pluginv1.StepResponse, error) {
	if err := step.check(); err != nil {
		return nil, err
	}
	out := &pluginv1.StepResponse{State: step.State}
	if id := step.Done; id != nil {
		claims, claimsErr := encodeObject(id.Claims)
		listing, listingErr := encodeListing(&Listing{Groups: id.Groups, Attributes: id.Attributes})
		if err := errors.Join(claimsErr, listingErr); err != nil {
			return nil, err
		}
		out.Outcome = &pluginv1.StepResponse_Done{Done: &pluginv1.Identity{
			ExternalId: id.ExternalID, Username: id.Username, Name: id.Name,
			Email: id.Email, EmailVerified: id.EmailVerified, Amr: id.AMR, ClaimsJson: claims, ClaimsIn: id.ClaimsIn, Listing: listing,
		}}
		if !id.AuthTime.IsZero() {
			out.GetDone().AuthTime = id.AuthTime.Unix()
		}
	}
	if step.Denied != nil {
		out.Outcome = &pluginv1.StepResponse_Denied{Denied: &pluginv1.Denial{Message: step.Denied.Message}}
	}
	if p := step.Prompt; p != nil {
		prompt := &pluginv1.Prompt{Title: p.Title, Message: p.Message, Error: p.Error}
		for _, f := range p.Fields {
			prompt.Fields = append(prompt.Fields, &pluginv1.Field{Name: f.Name, Label: f.Label, Type: f.Type})
		}
		out.Outcome = &pluginv1.StepResponse_Prompt{Prompt: prompt}
	}
	if step.RedirectURL != "" {
		out.Outcome = &pluginv1.StepResponse_RedirectUrl{RedirectUrl: step.RedirectURL}
	}
	return out, nil
}

func encodeRenewal(r *Renewal) (_ *pluginv1.RefreshResponse, err error) {
	out := &pluginv1.RefreshResponse{Valid: r.Valid}
	if out.Listing, err = encodeListing(r.Listing); err == nil && r.Claims != nil {
		out.ClaimsJson, err = json.Marshal(r.Claims) // even if empty, which takes the claims away
	}
	return out, err
}

func encodeListing(l *Listing) (*pluginv1.Listing, error) {
	if l == nil {
		return nil, nil
	}
	attributes, err := encodeObject(l.Attributes)
	return &pluginv1.Listing{Groups: validNames(l.Groups), AttributesJson: attributes}, err
}

func encodeObject(object map[string]any) ([]byte, error) {
	if len(object) == 0 {
		return nil, nil
	}
	return json.Marshal(object)
}
