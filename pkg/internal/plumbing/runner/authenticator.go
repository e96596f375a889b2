package runner

import (
	"context"
	"errors"
	"maps"

	"github.com/grantkeep/grantkeep/plugins/proto/pluginv1"
)

type listing struct {
	Groups     []string
	Attributes object
}

func (l *listing) encode() *pluginv1.Listing {
	if l == nil {
		return nil
	}
	return &pluginv1.Listing{Groups: l.Groups, AttributesJson: l.Attributes}
}

type step struct {
	Done *struct {
		listing
		ExternalID, Username, Name, Email string
		EmailVerified                     bool
		AMR, ClaimsIn                     []string
		Claims                            object
		AuthTime                          int64
	}
	Denied *struct{ Message string }
	Prompt *struct {
		Title, Message, Error string
		Fields                []struct{ Name, Label, Type string }
	}
	RedirectURL, State string
}

func (s *server) Authenticate(ctx context.Context, in *pluginv1.StepRequest) (*pluginv1.StepResponse, error) {
	fields := map[string]string{}
	maps.Copy(fields, in.Fields)
	var out step
	err := s.call(ctx, "authenticate", in.Call, struct {
		common
		ClientID       string            `json:"clientId"`
		Choice         string            `json:"choice"`
		Language       string            `json:"language"`
		Reauthenticate bool              `json:"reauthenticate"`
		MaxAge         uint32            `json:"maxAge"`
		State          string            `json:"state"`
		Fields         map[string]string `json:"fields"`
		CallbackURL    string            `json:"callbackUrl"`
		CallbackState  string            `json:"callbackState"`
	}{
		commonOf(in.Call), in.ClientId, in.Choice, in.Language, in.Reauthenticate, in.MaxAgeSeconds, string(in.State), fields,
		in.CallbackUrl, in.CallbackState,
	}, &out)
	if err != nil {
		return nil, err
	}
	return out.encode()
}

func (s *step) encode() (*pluginv1.StepResponse, error) {
	out, outcomes := &pluginv1.StepResponse{State: []byte(s.State)}, 0
	if id := s.Done; id != nil {
		outcomes++
		out.Outcome = &pluginv1.StepResponse_Done{Done: &pluginv1.Identity{
			ExternalId: id.ExternalID, Username: id.Username, Name: id.Name, Email: id.Email, EmailVerified: id.EmailVerified,
			Amr: id.AMR, ClaimsJson: id.Claims, ClaimsIn: id.ClaimsIn, AuthTime: id.AuthTime, Listing: id.encode(),
		}}
	}
	if s.Denied != nil {
		outcomes++
		out.Outcome = &pluginv1.StepResponse_Denied{Denied: &pluginv1.Denial{Message: s.Denied.Message}}
	}
	if p := s.Prompt; p != nil {
		outcomes++
		prompt := &pluginv1.Prompt{Title: p.Title, Message: p.Message, Error: p.Error}
		for _, f := range p.Fields {
			prompt.Fields = append(prompt.Fields, &pluginv1.Field{Name: f.Name, Label: f.Label, Type: f.Type})
		}
		out.Outcome = &pluginv1.StepResponse_Prompt{Prompt: prompt}
	}
	if s.RedirectURL != "" {
		outcomes++
		out.Outcome = &pluginv1.StepResponse_RedirectUrl{RedirectUrl: s.RedirectURL}
	}
	if outcomes != 1 {
		return nil, failed(errors.New("authenticate must return exactly one of done, denied, prompt and redirectUrl"))
	}
	return out, nil
}
