package signin

import (
	"html/template"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/locale"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauth"
	"github.com/grantkeep/grantkeep/pkg/internal/web/browser"
)

// showLogoutFrames has the browser load clients' logout addresses, and then go on
// to next, if there is one (OpenID Connect Front-Channel Logout section 3).
func (v *visit) showLogoutFrames(title locale.Message, frames []string, next *oauth.Response, unvouched bool) error {
	var page struct {
		Frames []string
		// Next is a registered URI, whose scheme is harmless.
		Next        template.URL
		Destination string
		// Unvouched leaves it to the person to go there.
		Unvouched bool
	}
	if page.Frames, page.Unvouched = frames, unvouched; next != nil {
		page.Next, page.Destination = template.URL(next.Location()), browser.HostOf(next.URI)
	}
	// The frames cannot be found again, so a form that is sent twice must get this page twice.
	v.Advanced = true
	return v.Render(pages, browser.Page{Name: "signedout", Title: title, Frames: frames, Data: page})
}
