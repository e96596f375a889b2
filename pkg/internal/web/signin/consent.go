package signin

import (
	"cmp"
	"net/http"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/locale"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/activity"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/rar"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/browser"
	"github.com/grantkeep/grantkeep/tenants"
)

type consentPage struct {
	Client string
	// Unverified marks a client that no administrator has vouched for.
	Unverified bool
	// Publisher is the host that serves the client's metadata document.
	Publisher string
	User      string
	SessionID string
	// Question is what the page asks, for its form to send back.
	Question string
	// Description is what an administrator says of the client.
	Description string
	PolicyURI   string
	TermsURI    string
	Scopes      []*tenants.Scope
	Claims      []string
	Resources   []string
	Details     []rar.Description
	// Destination is where the browser goes next; Insecure, that it goes unencrypted.
	Destination string
	Insecure    bool
	UserCode    string
}

func (v *visit) showConsent(f *flow, session *store.Session) error {
	user, err := v.NameOfSession(session)
	if err != nil {
		return err
	}
	a := v.Request
	page := consentPage{
		Client: a.Client.DisplayName(), Unverified: a.Client.SelfRegistered(),
		User: user, SessionID: session.ID, Question: a.Question(), Description: a.Client.Description,
		PolicyURI: a.Client.PolicyURI, TermsURI: a.Client.TermsURI,
		UserCode: f.UserCode, Scopes: v.DescribeScope(a.Scope), Details: a.DescribeDetails(),
	}
	if a.Client.Origin == tenants.OriginDocument {
		page.Publisher = browser.HostOf(a.Client.ID)
	}
	if a.Redirect != nil {
		page.Destination, page.Insecure = browser.HostOf(a.Redirect.URI), a.Redirect.Insecure()
	}
	for _, claim := range a.ExtraClaims() {
		page.Claims = append(page.Claims, strings.ReplaceAll(claim, "_", " "))
	}
	for _, r := range a.APIs() {
		page.Resources = append(page.Resources, cmp.Or(r.Name, r.URI))
	}
	return v.render(http.StatusOK, "consent", locale.Msg("Allow access"), f, page)
}

func (v *visit) submitConsent() error {
	f, err := v.resumeForm()
	if err != nil {
		return err
	}
	if v.Request == nil {
		return browser.ErrFlowOver
	}
	session, err := v.flowSession(f)
	if err != nil {
		return err
	}
	if session != nil {
		v.concerns(session.UserID)
	}
	decision := v.Params.Get("decision")
	switch {
	case decision == "deny" && v.Request.Redirect != nil:
		// The request is this browser's own. A device's is anybody's who has its code.
		return v.deny(f)
	case decision != "deny" && decision != "allow":
		v.Request = nil
		return oautherr.New(oautherr.InvalidRequest, "decision must be allow or deny")
	}
	// The page named a user, and the answer counts for that user only.
	if session == nil || session.ID != v.Params.Get("session") {
		return v.showSignIn(f, signInForm{Error: sessionEnded})
	}
	if decision == "deny" {
		return v.deny(f)
	}
	if err := v.Provider.ForUser(v.Ctx, v.Request, session); err != nil {
		return v.turnAway(f, session, err)
	}
	if v.Params.Get("question") != v.Request.Question() {
		return v.showConsent(f, session)
	}
	// What was allowed on a device must not let the client in elsewhere unasked.
	if v.Request.Redirect != nil {
		if err := v.Request.RememberConsent(v.Ctx, session.UserID); err != nil {
			return err
		}
	}
	if err := v.approve(f, session); err != nil {
		return err
	}
	v.succeeded(activity.Consent, strings.TrimSuffix("the user allowed the request for "+strings.Join(v.Request.Scope, " "), " for "))
	return nil
}

// continueFlow shows the page that a flow has reached.
func (v *visit) continueFlow() error {
	f, err := v.resume(v.Params.Get("flow"))
	if err != nil {
		return err
	}
	session, err := v.flowSession(f)
	switch {
	case err != nil:
		return err
	case session == nil:
		return v.showSignIn(f, signInForm{})
	}
	return v.signedIn(f, session, v.showConsent)
}

// redirectToConsent is for after a POST, so that reloading the consent page
// sends no credential again.
func (v *visit) redirectToConsent(f *flow, _ *store.Session) error {
	return v.Redirect(v.flowURL(browser.PathConsent, f))
}
