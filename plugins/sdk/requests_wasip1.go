package sdk

import (
	"bytes"
	"encoding/json"
	"net/url"
	"time"
)

// request has the members of every function's request. Their names are the
// JSON's, but for letter case.
type request struct {
	Tenant   Tenant
	Settings json.RawMessage
	Client   Client

	GrantType, Subject, UserID      string
	Scope, Resources, Audience, AMR []string
	ScopeRequested                  bool
	Params                          map[string]string
	RepeatedParams                  url.Values
	Claims, AuthorizationDetails    json.RawMessage

	ClientID, Choice, Language string
	CallbackURL, CallbackState string
	Reauthenticate             bool
	MaxAge                     uint32
	State                      []byte
	Fields                     map[string]string
}

func (in *request) grant(call Call) *GrantRequest {
	params := make(url.Values, len(in.Params))
	for name, value := range in.Params {
		if params[name] = in.RepeatedParams[name]; params[name] == nil {
			params[name] = []string{value}
		}
	}
	return &GrantRequest{
		Call: call, GrantType: in.GrantType, Client: in.Client, Scope: nilIfEmpty(in.Scope), ScopeRequested: in.ScopeRequested,
		Resources: nilIfEmpty(in.Resources), Params: params, AuthorizationDetails: in.details(),
	}
}

func (in *request) step(call Call) *StepRequest {
	return &StepRequest{
		Call: call, ClientID: in.ClientID, Choice: in.Choice, Language: in.Language,
		Reauthenticate: in.Reauthenticate, MaxAge: time.Duration(in.MaxAge) * time.Second,
		State: nilIfEmpty(in.State), Fields: in.Fields, CallbackURL: in.CallbackURL, CallbackState: in.CallbackState,
	}
}

func (in *request) token(call Call) (*TokenRequest, error) {
	claims, err := decodeClaims(in.Claims)
	return &TokenRequest{
		Call: call, GrantType: in.GrantType, Client: in.Client, Subject: in.Subject, UserID: in.UserID,
		Scope: nilIfEmpty(in.Scope), Audience: nilIfEmpty(in.Audience), AMR: nilIfEmpty(in.AMR),
		Claims: claims, AuthorizationDetails: in.details(),
	}, err
}

func (in *request) details() json.RawMessage {
	if string(in.AuthorizationDetails) == "[]" {
		return nil
	}
	return in.AuthorizationDetails
}

// nilIfEmpty gives what a native plugin gets. It matters: as a Decision's Scope,
// nil and empty differ.
func nilIfEmpty[T any](list []T) []T {
	if len(list) == 0 {
		return nil
	}
	return list
}

// decodeClaims makes whole numbers int64, so that large ones stay exact.
func decodeClaims(data []byte) (claims map[string]any, err error) {
	if len(data) == 0 {
		return nil, nil
	}
	d := json.NewDecoder(bytes.NewReader(data))
	d.UseNumber()
	err = d.Decode(&claims)
	resolveNumbers(claims)
	return claims, err
}

func resolveNumbers(value any) any {
	switch v := value.(type) {
	case json.Number:
		if n, err := v.Int64(); err == nil {
			return n
		}
		value, _ = v.Float64() // out of range is an infinity
	case map[string]any:
		for name, member := range v {
			v[name] = resolveNumbers(member)
		}
	case []any:
		for i, element := range v {
			v[i] = resolveNumbers(element)
		}
	}
	return value
}
