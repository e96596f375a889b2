package browser

import (
	"html/template"
	"net/http"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/locale"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauth"
)

// Leaving for an address that a stranger may have registered (RFC 9700 section 4.11.2).

// deliverError sends the browser back with an error at once only if an
// administrator or this user has accepted the client.
func (v *Visit) deliverError(response *oauth.Response) error {
	if v.Request.Unvouched() && !v.userKnowsClient() {
		return v.OfferToLeave(http.StatusBadRequest, locale.Msg("This request cannot be completed"), response)
	}
	return v.Deliver(response)
}

// userKnowsClient is false also if that cannot be found out.
func (v *Visit) userKnowsClient() bool {
	session, _ := v.Sessions().Current()
	if session == nil {
		return false
	}
	_, err := v.Tenant.Data.Consent(v.Ctx, session.UserID, v.Request.Client)
	return err == nil
}

// OfferToLeave leaves it to the person to carry a response to the client. It
// shows no description, which can quote the request's own words.
func (v *Visit) OfferToLeave(status int, title locale.Message, response *oauth.Response) error {
	page := struct {
		Code, Destination string
		// Link, or for form_post Action, is a registered URI, whose scheme is harmless.
		Link, Action template.URL
		*oauth.Response
	}{Code: response.Error, Destination: HostOf(response.URI), Response: response}
	if response.Mode == oauth.ModeFormPost {
		page.Action = template.URL(response.URI)
	} else {
		page.Link = template.URL(response.Location())
	}
	return v.Render(pages, Page{Status: status, Name: "leave", Title: title, Data: page})
}
