package signin

import (
	"cmp"
	"net/http"
	"net/url"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/oauth"
	"github.com/grantkeep/grantkeep/tenants"
)

// A form can come long after its flow has gone, so it carries where to begin anew.

const (
	maxAgain = 8 << 10
	// againAtClient begins the address for a request that only its client can make again.
	againAtClient = "client:"
)

func (f *flow) again() string {
	switch ticket := f.Ticket; {
	case ticket.Device != "":
		return oauth.PathDevice
	case ticket.Query == "":
		return pathAccount
	case ticket.Pushed == "" && len(ticket.Query) <= maxAgain:
		return oauth.PathAuthorize + "?" + ticket.Query
	}
	params, _ := oauth.ParseParams(f.Ticket.Query) // we encoded it
	return againAtClient + params.Get("client_id")
}

// wayOn returns the best link for a person whose flow is over, if there is any.
// The browser may have made up what it carried, so that never names a host.
func (v *visit) wayOn() (address string, label message) {
	again := cmp.Or(v.again, v.params.Get("again"))
	if again == oauth.PathDevice || strings.HasPrefix(again, oauth.PathAuthorize+"?") {
		return v.tenant.Issuer + again, msg("Start again")
	}
	if id, ok := strings.CutPrefix(again, againAtClient); ok {
		if client, err := v.provider.Directory.Client(v.ctx, v.tenant, id); err == nil && homeOf(client) != "" {
			return homeOf(client), msg("Go back to the application")
		}
	}
	if v.tenant.SignIn.AccountPage {
		return v.accountURL(""), msg("Go to your account")
	}
	return "", message{}
}

// homeOf returns the site of a web application that an administrator has vouched for.
func homeOf(client *tenants.Client) string {
	for _, uri := range client.RedirectURIs {
		if u, err := url.Parse(uri); err == nil && u.Scheme == "https" && !client.SelfRegistered() && !client.Disabled {
			return "https://" + u.Host + "/"
		}
	}
	return ""
}

// showLate answers one of this browser's own forms whose flow is over.
func (v *visit) showLate() error {
	page := notice{Text: msg("It has expired or has been used. If you have finished already, you can close it.")}
	page.Next, page.NextLabel = v.wayOn()
	return v.render(http.StatusOK, "notice", msg("This page is out of date"), nil, page)
}
