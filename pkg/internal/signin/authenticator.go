package signin

import (
	"cmp"
	"net/http"
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/extension"
	"github.com/grantkeep/grantkeep/pkg/internal/owner"
	"github.com/grantkeep/grantkeep/pkg/internal/secret"
)

// The pages' side of an authenticator's steps.

// methodButton starts an authenticator. Its Value is the authenticator's name
// and, after a colon, any choice.
type methodButton struct {
	Value string
	Label message
}

// buttonsOf has none for a password authenticator, which is reached only
// through the throttled form.
func buttonsOf(m owner.Method) (buttons []methodButton) {
	info := m.Describe()
	if info.Password {
		return nil
	}
	for _, choice := range info.Choices {
		buttons = append(buttons, methodButton{m.Name + ":" + choice.ID, msg("Continue with %s", choice.Name)})
	}
	if len(buttons) == 0 {
		buttons = append(buttons, methodButton{m.Name, foreign(cmp.Or(info.Label, m.Name))})
	}
	return buttons
}

func (v *visit) startMethod(f *flow, value, linkTo string) error {
	name, choice, _ := strings.Cut(value, ":")
	m, ok := v.owners.Method(v.tenant, name)
	if !ok || !slices.ContainsFunc(buttonsOf(m), func(b methodButton) bool { return b.Value == value }) {
		return v.startSignIn(f, signInForm{Error: msg("That way of signing in is not available.")})
	}
	return v.step(f, &pendingStep{Attempt: owner.Attempt{Method: name, Choice: choice}, LinkTo: linkTo}, nil)
}

// promptPrefix keeps an authenticator's field names apart from ours.
const promptPrefix = "field."

func (v *visit) answerPrompt(f *flow) error {
	if f.Step == nil || f.Step.Prompt == nil || !secret.Equal(secret.Hash(f.Step.Callback), v.params.Get("step")) {
		return v.showSignIn(f, signInForm{Error: msg("That step has expired. Please start again.")})
	}
	fields := map[string]string{}
	for _, field := range f.Step.Prompt.Fields {
		fields[field.Name] = v.params.Get(promptPrefix + field.Name)
	}
	return v.step(f, f.Step, fields)
}

// callback takes the browser back from wherever an authenticator sent it.
func (v *visit) callback() error {
	if location, ok := v.asGet(); ok {
		return v.redirect(location)
	}
	id, callback, _ := strings.Cut(v.params.Get("state"), ".")
	f, err := v.resume(id)
	if err != nil {
		return err
	}
	if f.Step == nil || f.Step.Prompt != nil || !secret.Equal(f.Step.Callback, callback) {
		return errFlowOver
	}
	fields := map[string]string{}
	for name := range v.params {
		fields[name] = v.params.Get(name)
	}
	return v.step(f, f.Step, fields)
}

// stepRequest returns the input of the step after pending, and what will be
// pending if that one asks for more.
func (v *visit) stepRequest(f *flow, pending *pendingStep, fields map[string]string) (extension.StepRequest, *pendingStep) {
	next := &pendingStep{Attempt: pending.Attempt, Callback: secret.Token(""), LinkTo: pending.LinkTo}
	req := extension.StepRequest{
		Language: v.language().Tag, State: pending.State, Fields: fields,
		CallbackURL: v.tenant.Issuer + pathCallback, CallbackState: f.id + "." + next.Callback,
	}
	if v.request != nil {
		req.ClientID = v.request.Client.ID
		req.MaxAge, req.Reauthenticate = v.request.MaxAge()
	}
	// Half, so that time is left to make the change.
	if f.Recent && (!req.Reauthenticate || req.MaxAge > recentLogin/2) {
		req.MaxAge, req.Reauthenticate = recentLogin/2, true
	}
	if first := pending.Callback == ""; first {
		if req.Choice = pending.Choice; req.Reauthenticate {
			next.NotBefore = v.now().Add(-req.MaxAge)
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
	step, err := v.owners.Step(v.ctx, v.tenant, v.source, pending.Method, req)
	if pending.LinkTo != "" && (err != nil || step.Done != nil || step.Denied != nil) {
		return v.finishLink(f, pending, step.Done, err)
	}
	var outcome owner.Outcome
	if err == nil {
		outcome, err = v.owners.Conclude(v.ctx, v.tenant, next.Attempt, step)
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
		return v.showSignIn(f, signInForm{Error: foreign(step.Denied.Message).or(notSignedIn)})
	}
	next.Method, next.State, next.Prompt = outcome.Method, step.State, step.Prompt
	next.Away = next.Away || step.Prompt == nil
	f.Step = next
	if err := v.save(f); err != nil {
		return err
	}
	if step.Prompt == nil {
		return v.redirect(step.RedirectURL)
	}
	return v.render(http.StatusOK, "prompt", foreign(step.Prompt.Title).or(msg("Sign in")), f, struct {
		*extension.Prompt
		Step, Prefix string
	}{step.Prompt, secret.Hash(next.Callback), promptPrefix})
}
