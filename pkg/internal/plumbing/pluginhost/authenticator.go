package pluginhost

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/extension"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/pluginhost/child"
	"github.com/grantkeep/grantkeep/plugins/proto/pluginv1"
)

// Describe implements extension.Authenticator.
func (b *binding) Describe() extension.AuthenticatorInfo {
	info := b.Description.Authenticator
	return extension.AuthenticatorInfo{Label: info.GetLabel(), Password: info.GetPassword(), Choices: b.choices()}
}

// choices reads the stored settings, so that the sign-in page waits for neither
// the plugin nor the key back end. Settings that an upgrade has made invalid
// offer none.
func (b *binding) choices() []extension.Choice {
	d := b.Description
	if d.Authenticator.GetChoicesSetting() == "" {
		return nil
	}
	values, _ := pluginv1.DecodeObject(b.stored.Config, pluginv1.MaxMessage)
	listed, _ := d.Choices(values)
	var choices []extension.Choice
	for _, c := range listed {
		choices = append(choices, extension.Choice(c))
	}
	return choices
}

// Step implements extension.Authenticator.
func (b *binding) Step(ctx context.Context, req extension.StepRequest) (step extension.Step, err error) {
	if req.Choice != "" && !slices.ContainsFunc(b.choices(), func(c extension.Choice) bool { return c.ID == req.Choice }) {
		return extension.Step{Denied: &extension.Denial{}}, nil
	}
	for name, value := range req.Fields {
		if !isText(name, value) {
			return extension.Step{Denied: &extension.Denial{Message: "The answer is not valid text."}}, nil
		}
	}
	c := &call{function: "authenticate", fields: req.Fields}
	err = b.invoke(ctx, c, func(ctx context.Context, plugin child.Client, header *pluginv1.Call) error {
		resp, err := plugin.Authenticate(ctx, &pluginv1.StepRequest{
			Call: header, ClientId: req.ClientID, State: req.State, Fields: req.Fields,
			CallbackUrl: req.CallbackURL, CallbackState: req.CallbackState,
			Choice: req.Choice, Language: req.Language, Reauthenticate: req.Reauthenticate, MaxAgeSeconds: uint32(req.MaxAge / time.Second),
		})
		if err != nil {
			return err
		}
		if err := resp.Check(); err != nil {
			return err
		}
		step, err = decodeStep(c, resp)
		return err
	})
	if step.Denied != nil {
		b.note(ctx, "refused", step.Denied.Message)
	} else if step.Prompt != nil && step.Prompt.Error != "" {
		b.note(ctx, "asked again", step.Prompt.Error)
	}
	return step, err
}

func decodeStep(c *call, resp *pluginv1.StepResponse) (extension.Step, error) {
	step := extension.Step{RedirectURL: resp.GetRedirectUrl(), State: resp.State}
	if id := resp.GetDone(); id != nil {
		claims, err := decodeObject("claims", id.ClaimsJson)
		if err != nil {
			return extension.Step{}, err
		}
		listing, err := decodeListing(id.Listing)
		if err != nil {
			return extension.Step{}, err
		}
		step.Done = &extension.Identity{
			ExternalID: id.ExternalId, Username: id.Username, Name: id.Name,
			Email: id.Email, EmailVerified: id.EmailVerified, AMR: id.Amr, Claims: claims, ClaimsIn: id.ClaimsIn, Listing: listing,
		}
		if id.AuthTime != 0 {
			step.Done.AuthTime = time.Unix(id.AuthTime, 0)
		}
	}
	if denial := resp.GetDenied(); denial != nil {
		step.Denied = &extension.Denial{Message: c.maskSettings(denial.Message)}
	}
	if p := resp.GetPrompt(); p != nil {
		step.Prompt = &extension.Prompt{Title: p.Title, Message: p.Message, Error: c.maskSettings(p.Error)}
		for _, f := range p.Fields {
			step.Prompt.Fields = append(step.Prompt.Fields, extension.Field{Name: f.Name, Label: f.Label, Type: f.Type})
		}
	}
	return step, nil
}

func decodeListing(l *pluginv1.Listing) (extension.Listing, error) {
	attributes, err := pluginv1.DecodeObject(l.GetAttributesJson(), pluginv1.MaxAttributes)
	if err != nil {
		return extension.Listing{}, fmt.Errorf("the set of attributes %w", err)
	}
	return extension.Listing{Groups: l.GetGroups(), Attributes: attributes}, nil
}
