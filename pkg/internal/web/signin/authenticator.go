package signin

import (
	"cmp"
	"net/http"
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/extension"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/locale"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/activity"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/owner"
	"github.com/grantkeep/grantkeep/pkg/internal/web/browser"
)

// The pages' side of an authenticator's steps.

// Button starts an authenticator. Its Value is the authenticator's name
// and, after a colon, any choice.
type Button struct {
	Value string
	Label locale.Message
}

// ButtonsOf has none for a password authenticator, which is reached only
// through the throttled form.
func ButtonsOf(m owner.Method) (buttons []Button) {
	info := m.Describe()
	if info.Password {
		return nil
	}
	for _, choice := range info.Choices {
		buttons = append(buttons, Button{m.Name + ":" + choice.ID, locale.Msg("Continue with %s", choice.Name)})
	}
	if len(buttons) == 0 {
		buttons = append(buttons, Button{m.Name, locale.Foreign(cmp.Or(info.Label, m.Name))})
	}
	return buttons
}

func (v *visit) startMethod(f *flow, value, linkTo string) error {
	name, choice, _ := strings.Cut(value, ":")
	m, ok := v.Owners.Method(v.Tenant, name)
	if !ok || !slices.ContainsFunc(ButtonsOf(m), func(b Button) bool { return b.Value == value }) {
		return v.startSignIn(f, signInForm{Error: locale.Msg("That way of signing in is not available.")})
	}
	return v.step(f, &pendingStep{Attempt: owner.Attempt{Method: name, Choice: choice}, LinkTo: linkTo}, nil)
}

// promptPrefix keeps an authenticator's field names apart from ours.
const promptPrefix = "field."

func (v *visit) answerPrompt(f *flow) error {
	if f.Step == nil || f.Step.Prompt == nil || !secret.Equal(secret.Hash(f.Step.Callback), v.Params.Get("step")) {
		return v.showSignIn(f, signInForm{Error: locale.Msg("That step has expired. Please start again.")})
	}
	fields := map[string]string{}
	for _, field := range f.Step.Prompt.Fields {
		fields[field.Name] = v.Params.Get(promptPrefix + field.Name)
	}
	return v.step(f, f.Step, fields)
}

// callback takes the browser back from wherever an authenticator sent it.
func (v *visit) callback() error {
	if location, ok := v.AsGet(); ok {
		return v.Redirect(location)
	}
	id, callback, _ := strings.Cut(v.Params.Get("state"), ".")
	f, err := v.resume(id)
	if err != nil {
		return err
	}
	if f.Step == nil || f.Step.Prompt != nil || !secret.Equal(f.Step.Callback, callback) {
		return browser.ErrFlowOver
	}
	f.Step.Away = true
	fields := map[string]string{}
	for name := range v.Params {
		fields[name] = v.Params.Get(name)
	}
	return v.step(f, f.Step, fields)
}

// stepRequest returns the input of the step after pending, and what will be
// pending if that one asks for more.
func (v *visit) stepRequest(f *flow, pending *pendingStep, fields map[string]string) (extension.StepRequest, *pendingStep) {
	next := &pendingStep{Attempt: pending.Attempt, Callback: secret.Token(""), LinkTo: pending.LinkTo}
	req := extension.StepRequest{
		Language: v.Language().Tag, State: pending.State, Fields: fields,
		CallbackURL: v.Tenant.Issuer + browser.PathCallback, CallbackState: f.id + "." + next.Callback,
	}
	if v.Request != nil {
		req.ClientID = v.Request.Client.ID
		req.MaxAge, req.Reauthenticate = v.Request.MaxAge()
	}
	// Half, so that time is left to make the change.
	if f.Recent && (!req.Reauthenticate || req.MaxAge > recentLogin/2) {
		req.MaxAge, req.Reauthenticate = recentLogin/2, true
	}
	if first := pending.Callback == ""; first {
		if req.Choice = pending.Choice; req.Reauthenticate {
			next.NotBefore = v.Now().Add(-req.MaxAge)
		}
	}
	return req, next
}

// step runs an authenticator's next step. The pending one is used up first, so
// that its state, which may count attempts, cannot be answered twice.
func (v *visit) step(f *flow, pending *pendingStep, fields map[string]string) error {
	f.Step = nil
	if err := v.save(f); err != nil {
		return err
	}
	req, next := v.stepRequest(f, pending, fields)
	step, err := v.Owners.Step(v.Ctx, v.Tenant, v.Source, pending.Method, req)
	if pending.LinkTo != "" && (err != nil || step.Done != nil || step.Denied != nil) {
		return v.finishLink(f, pending, step.Done, err)
	}
	var outcome owner.Outcome
	if err == nil {
		outcome, err = v.Owners.Conclude(v.Ctx, v.Tenant, next.Attempt, step)
	}
	if err != nil {
		return v.showRefusal(f, signInForm{Error: notSignedIn}, err)
	}
	return v.follow(f, outcome, next)
}

// follow does what a step has asked for.
func (v *visit) follow(f *flow, outcome owner.Outcome, next *pendingStep) error {
	step := outcome.Step
	switch {
	case outcome.Owner != nil:
		return v.identified(f, outcome.Owner)
	case step.Denied != nil:
		v.failed(activity.SignIn, "the authenticator refused")
		return v.showSignIn(f, signInForm{Error: locale.Foreign(step.Denied.Message).Or(notSignedIn)})
	}
	if step.Prompt != nil && step.Prompt.Error != "" {
		v.failed(activity.SignIn, "the authenticator asked again")
	}
	next.Method, next.State, next.Prompt = outcome.Method, step.State, step.Prompt
	f.Step = next
	if err := v.save(f); err != nil {
		return err
	}
	if step.Prompt == nil {
		return v.Redirect(step.RedirectURL)
	}
	return v.render(http.StatusOK, "prompt", locale.Foreign(step.Prompt.Title).Or(locale.Msg("Sign in")), f, struct {
		*extension.Prompt
		Step, Prefix string
	}{step.Prompt, secret.Hash(next.Callback), promptPrefix})
}
