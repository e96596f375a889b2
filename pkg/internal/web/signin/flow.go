package signin

import (
	"cmp"
	"errors"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/extension"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/factor"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauth"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/owner"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/throttle"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/browser"
)

// flow is one request on its way through the pages. It is kept in the
// database, so any node can serve the next step and each tab has its own.
type flow struct {
	// Ticket is zero for a flow that leads to the account page.
	Ticket    oauth.Ticket `json:"ticket"`
	UILocales string       `json:"ui_locales,omitempty"`
	// Browser is the hash of the cookie of the only browser that may go on.
	Browser string `json:"browser"`
	// Epoch is the tenant's. Format 1 has none.
	Epoch int64 `json:"epoch,omitempty"`
	// Recent is set if the sign-in is to allow a change to the account.
	Recent bool `json:"recent,omitempty"`
	// Done is set once the request has had its answer.
	Done bool `json:"done,omitempty"`
	// UserCode is what was typed for a device.
	UserCode string `json:"user_code,omitempty"`
	// SessionID is the session that was found good enough for this request, or
	// was begun for it. Consent must come from that one.
	SessionID string `json:"session_id,omitempty"`
	// Step is set while an authenticator waits for an answer.
	Step *pendingStep `json:"step,omitempty"`
	// Login is set between the first factor and the second.
	Login *pendingLogin `json:"login,omitempty"`
	// The challenge also serves a passkey that signs in.
	factor.Enrolment

	id string
	// entry is nil until the flow is stored.
	entry *store.Entry
}

var flowSeeds = factor.SeedsIn(func(f *flow) (string, factor.Enrolment) {
	return cmp.Or(f.Login, &pendingLogin{}).UserID, f.Enrolment
})

type pendingStep struct {
	owner.Attempt
	State []byte `json:"state,omitempty"`
	// Prompt is nil if the browser was sent elsewhere.
	Prompt *extension.Prompt `json:"prompt,omitempty"`
	// Callback is the random part of the state that the browser must come back with.
	Callback string `json:"callback"`
	// LinkTo is the session whose user the identity is to be linked to, if the
	// step is not for signing in.
	LinkTo string `json:"link_to,omitempty"`
}

func flowKey(id string) store.Key { return store.NewKey("flow", id) }

// newFlow begins a flow for the visit's request or, without one, for the account page.
func (v *visit) newFlow() *flow {
	f := &flow{id: secret.Token(""), Enrolment: factor.Enrolment{Challenge: secret.Token("")}, Epoch: v.Tenant.Epoch}
	if v.Request != nil {
		f.Ticket, v.UILocales = v.Request.Ticket, v.Request.UILocales
	}
	if v.UILocales != "" || v.Params.Has("ui_locales") {
		f.UILocales = v.Language().Tag
	}
	return f
}

// spendChallenge returns the flow's challenge, which can then never be answered again.
func (v *visit) spendChallenge(f *flow) (string, error) {
	challenge := f.Challenge
	f.Challenge = secret.Token("")
	return challenge, v.save(f)
}

// save stores the flow. Of two requests that change it at once, one wins.
func (v *visit) save(f *flow) error {
	if f.entry != nil {
		f.entry.Encode(f)
		v.Advanced = true
		return flowOverIfStale(v.Tenant.Data.ReplaceEntry(v.Ctx, f.entry))
	}
	if !v.MayStore("flow", len(f.Ticket.Query)) {
		return throttle.TooMany(time.Second)
	}
	f.Browser = v.BrowserHash()
	f.entry = store.NewEntry(flowKey(f.id), f, v.Now().Add(oauth.InteractionLifetime))
	return v.Tenant.Data.AddEntry(v.Ctx, f.entry)
}

// finish uses the flow up, so that one request has one answer.
func (v *visit) finish(f *flow) error {
	if f.entry == nil {
		return nil
	}
	*f = flow{Ticket: f.Ticket, UILocales: f.UILocales, Browser: f.Browser, Done: true, id: f.id, entry: f.entry}
	return v.save(f)
}

func flowOverIfStale(err error) error {
	if errors.Is(err, store.ErrStale) {
		return browser.ErrFlowOver
	}
	return err
}

// resume loads one of this browser's flows, and checks its request again.
func (v *visit) resume(id string) (*flow, error) {
	entry, err := v.Tenant.Data.Entry(v.Ctx, flowKey(id))
	if errors.Is(err, store.ErrNotFound) {
		return nil, browser.ErrFlowOver
	} else if err != nil {
		return nil, err
	}
	f := &flow{id: id, entry: entry}
	if err := entry.Decode(f); err != nil {
		return nil, err
	}
	if !v.IsBrowser(f.Browser) {
		return nil, browser.ErrOtherBrowser
	}
	v.UILocales, v.Again = f.UILocales, browser.AgainOf(f.Ticket)
	if f.Done || (f.Epoch != 0 && f.Epoch != v.Tenant.Epoch) {
		return nil, browser.ErrFlowOver
	}
	if f.Ticket != (oauth.Ticket{}) {
		v.Request, err = v.Provider.Resume(v.Ctx, v.Tenant, f.Ticket, v.Source)
	}
	return f, err
}

// resumeForm is resume for a submitted form.
func (v *visit) resumeForm() (*flow, error) {
	if err := v.CheckForm(); err != nil {
		return nil, err
	}
	return v.resume(v.Params.Get("flow"))
}

func (v *visit) flowURL(path string, f *flow) string { return v.Tenant.Issuer + path + "?flow=" + f.id }

// adopt records that a flow is done with signing in.
func (v *visit) adopt(f *flow, session *store.Session) error {
	if f.SessionID == session.ID && f.Step == nil && f.Login == nil {
		return nil
	}
	f.SessionID, f.Step, f.Login, f.Seed = session.ID, nil, nil, nil
	return v.save(f)
}

// flowSession returns the browser's session if it is the flow's, and else nil.
func (v *visit) flowSession(f *flow) (*store.Session, error) {
	session, err := v.Sessions().Current()
	if session == nil || session.ID != f.SessionID || v.needsStepUp(session.Login) {
		return nil, err
	}
	return session, nil
}
