package signin

import (
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/locale"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/activity"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauth"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/owner"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/browser"
)

// The steps of a flow, in order. Each function here decides what comes next, and
// the files beside it only draw a step's page and check its answer.
//
//	begin       is the browser's session good enough?
//	            if not, a first factor: credentials.go, authenticator.go
//	identified  is a second factor needed?
//	            if so: secondfactor.go, or enrol.go for a user who has none
//	proved      the browser gets its session
//	signedIn    may the user use the client, and must they be asked?
//	            if so: consent.go
//	approve     the client gets its answer; or deny
//
// A flow starts at authorize, in device.go, or in foraccount.go.

// authorize is the authorization endpoint (RFC 6749 section 3.1).
func (v *visit) authorize() (err error) {
	if location, ok := v.AsGet(); ok {
		return v.Redirect(location)
	}
	if v.Request, err = v.Provider.Authorize(v.Ctx, v.ProtocolRequest()); err != nil {
		return err
	}
	return v.begin(v.newFlow())
}

// begin takes a new flow as far as the browser's session allows.
func (v *visit) begin(f *flow) error {
	if v.Request.Prompts(oauth.PromptCreate) && v.CanSignUp() {
		if err := v.save(f); err != nil {
			return err
		}
		return v.Redirect(v.flowURL(browser.PathSignUp, f))
	}
	session, err := v.Sessions().Current()
	if err != nil {
		return err
	}
	accepted := v.Request.Accepts(session, v.Now())
	switch {
	case accepted && !v.needsStepUp(session.Login):
		v.concerns(session.UserID)
		v.succeeded(activity.SignIn, "was still signed in")
		return v.signedIn(f, session, v.showConsent)
	case v.Request.Prompts(oauth.PromptNone):
		return oautherr.New(oautherr.LoginRequired, "the user must sign in")
	case accepted:
		return v.askSecondFactor(f, loginOfSession(session))
	}
	return v.startSignIn(f, signInForm{Username: v.Request.LoginHint})
}

// needsStepUp reports whether the tenant or the request wants a second factor
// that a login lacks.
func (v *visit) needsStepUp(login store.Login) bool {
	asked := v.Request != nil && v.Request.WantsTwoFactors() && v.offersAny()
	return (asked && !login.MultiFactor()) || owner.LacksRequiredFactor(v.Tenant, login)
}

// identified goes on from a first factor: to a second one, or to a session.
func (v *visit) identified(f *flow, who *owner.Owner) error {
	more, err := owner.NeedsSecondFactor(v.Ctx, v.Tenant, who)
	if err != nil {
		return err
	}
	if more || v.needsStepUp(who.Login) {
		return v.askSecondFactor(f, &pendingLogin{UserID: who.User.ID, Epoch: who.User.Epoch, Login: who.Login, Claims: who.Claims})
	}
	return v.proved(f, who)
}

// proved goes on once every factor has been given.
func (v *visit) proved(f *flow, who *owner.Owner) error {
	session, err := v.startSession(who)
	if err != nil {
		return err
	}
	return v.signedIn(f, session, v.redirectToConsent)
}

// startSession is the only way in which a flow gives out a session, so that none goes unreported.
func (v *visit) startSession(who *owner.Owner) (*store.Session, error) {
	if err := v.Provider.SignedIn(v.Ctx, v.Tenant, v.clientID(), who); err != nil {
		return nil, err
	}
	return v.Sessions().Start(who)
}

// signedIn goes on once the user is known: to ask for consent, or to the answer.
func (v *visit) signedIn(f *flow, session *store.Session, ask func(*flow, *store.Session) error) error {
	if v.concerns(session.UserID); v.Request == nil {
		if err := v.finish(f); err != nil {
			return err
		}
		return v.Redirect(v.AccountURL(""))
	}
	if err := v.Provider.ForUser(v.Ctx, v.Request, session); err != nil {
		return v.turnAway(f, session, err)
	}
	needed, err := v.Request.NeedsConsent(v.Ctx, session.UserID)
	switch {
	case err != nil:
		return err
	case !needed:
		return v.approve(f, session)
	case v.Request.Prompts(oauth.PromptNone):
		return oautherr.New(oautherr.ConsentRequired, "the user must be asked for consent")
	}
	if err := v.adopt(f, session); err != nil {
		return err
	}
	return ask(f, session)
}

func (v *visit) approve(f *flow, session *store.Session) error {
	if err := v.finish(f); err != nil {
		return err
	}
	response, err := v.Provider.Approve(v.Ctx, v.Request, session)
	switch {
	case err != nil:
		return err
	case response == nil:
		return v.Say(locale.Msg("Device connected"), locale.Msg("You can close this page and go back to your device."))
	}
	return v.Deliver(response)
}

func (v *visit) deny(f *flow) error {
	if err := v.finish(f); err != nil {
		return err
	}
	v.failed(activity.Consent, "the user did not allow the request")
	response, err := v.Provider.Deny(v.Ctx, v.Request)
	switch {
	case err != nil:
		return err
	case response == nil:
		return v.Say(locale.Msg("Device not connected"), locale.Msg("The device has been given no access. You can close this page."))
	}
	return v.Deliver(response)
}
