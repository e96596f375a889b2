package browser

import (
	"cmp"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/locale"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauth"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauthreq"
	"github.com/grantkeep/grantkeep/tenants"
)

// A form can come long after its flow has gone, so it carries where to begin anew.

const (
	maxAgain = 8 << 10
	// againAtClient begins the address for a request that only its client can make again.
	againAtClient = "client:"
)

// AgainOf returns where the flow for a request can be begun anew.
func AgainOf(ticket oauth.Ticket) string {
	switch {
	case ticket.Device != "":
		return oauthreq.PathDevice
	case ticket.Query == "":
		return PathAccount
	case ticket.Pushed == "" && ticket.SignedWith == "" && len(ticket.Query) <= maxAgain:
		return oauthreq.PathAuthorize + "?" + ticket.Query
	}
	params, _ := oauthreq.ParseParams(ticket.Query) // we encoded it
	return againAtClient + params.Get("client_id")
}

// wayOn returns the best link for a person whose flow is over, if there is any.
// The browser may have made up what it carried, so that never names a host.
func (v *Visit) wayOn() (address string, label locale.Message) {
	again := cmp.Or(v.Again, v.Params.Get("again"))
	if again == oauthreq.PathDevice || strings.HasPrefix(again, oauthreq.PathAuthorize+"?") {
		return v.Tenant.Issuer + again, locale.Msg("Start again")
	}
	if id, ok := strings.CutPrefix(again, againAtClient); ok {
		if client, err := v.Provider.Directory.Client(v.Ctx, v.Tenant, id); err == nil && homeOf(client) != "" {
			return homeOf(client), locale.Msg("Go back to the application")
		}
	}
	if v.Tenant.SignIn.AccountPage {
		return v.AccountURL(""), locale.Msg("Go to your account")
	}
	return "", locale.Message{}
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
func (v *Visit) showLate() error {
	page := Notice{Text: locale.Msg("It has expired or has been used. If you have finished already, you can close it.")}
	page.Next, page.NextLabel = v.wayOn()
	return v.ShowNotice(http.StatusOK, locale.Msg("This page is out of date"), page)
}

// ErrFlowOver refuses a step of a flow that has expired or has had its answer.
var ErrFlowOver = oautherr.New(oautherr.InvalidRequest, "%s", locale.Msg("This page has expired, has been used, or was opened in another browser."))

// ErrOtherBrowser is ErrFlowOver for a flow that is not this browser's.
var ErrOtherBrowser = fmt.Errorf("the flow is another browser's: %w", ErrFlowOver)
