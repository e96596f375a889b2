package signin

import (
	"cmp"
	"net/http"
	"net/url"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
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
	Scopes    []*tenants.Scope
	Claims    []string
	Resources []string
	// Destination is where the browser goes next; Insecure, that it goes unencrypted.
	Destination string
	Insecure    bool
	UserCode    string
}

func (v *visit) showConsent(f *flow, session *store.Session) error {
	user, err := v.userName(session)
	if err != nil {
		return err
	}
	a := v.request
	page := consentPage{
		Client: a.Client.DisplayName(), Unverified: a.Client.SelfRegistered(),
		User: user, SessionID: session.ID, UserCode: f.UserCode, Scopes: v.describeScope(a.Scope),
	}
	if a.Client.Origin == tenants.OriginDocument {
		page.Publisher = hostOf(a.Client.ID)
	}
	if a.Redirect != nil {
		page.Destination, page.Insecure = hostOf(a.Redirect.URI), a.Redirect.Insecure()
	}
	for _, claim := range a.ExtraClaims() {
		page.Claims = append(page.Claims, strings.ReplaceAll(claim, "_", " "))
	}
	for _, uri := range a.APIs() {
		if r, ok := v.tenant.Resource(uri); ok {
			page.Resources = append(page.Resources, cmp.Or(r.Name, r.URI))
		}
	}
	return v.render(http.StatusOK, "consent", msg("Allow access"), f, page)
}

func (v *visit) describeScope(names []string) (scopes []*tenants.Scope) {
	for _, name := range names {
		if scope, ok := v.tenant.Scope(name); ok {
			scopes = append(scopes, scope)
		}
	}
	return scopes
}

func (v *visit) userName(session *store.Session) (string, error) {
	user, err := v.tenant.Data.User(v.ctx, session.UserID)
	if err != nil {
		return "", err
	}
	return nameOf(user), nil
}

func nameOf(user *tenants.User) string { return cmp.Or(user.Username, user.Email, user.Name, user.ID) }

// hostOf names a URI's destination for a person: its host, or an app's scheme.
func hostOf(uri string) string {
	u, err := url.Parse(uri)
	switch {
	case err != nil:
		return uri
	case u.Scheme == "http" || u.Scheme == "https":
		return u.Host
	}
	return u.Scheme + ":"
}

func (v *visit) submitConsent() error {
	f, err := v.resumeForm()
	if err != nil {
		return err
	}
	if v.request == nil {
		return errFlowOver
	}
	decision := v.params.Get("decision")
	switch {
	case decision == "deny" && v.request.Redirect != nil:
		// The request is this browser's own. A device's is anybody's who has its code.
		return v.deny(f)
	case decision != "deny" && decision != "allow":
		v.request = nil
		return oautherr.New(oautherr.InvalidRequest, "decision must be allow or deny")
	}
	session, err := v.flowSession(f)
	if err != nil {
		return err
	}
	// The page named a user, and the answer counts for that user only.
	if session == nil || session.ID != v.params.Get("session") {
		return v.showSignIn(f, signInForm{Error: sessionEnded})
	}
	if decision == "deny" {
		return v.deny(f)
	}
	// What was allowed on a device must not let the client in elsewhere unasked.
	if v.request.Redirect != nil {
		if err := v.request.RememberConsent(v.ctx, session.UserID); err != nil {
			return err
		}
	}
	return v.approve(f, session)
}
