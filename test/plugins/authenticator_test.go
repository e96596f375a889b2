package plugins

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func TestPluginAuthenticators(t *testing.T) {
	s := kit.Start(t)
	install(s, kit.Probe(t, "steps", "1", "button"))
	install(s, kit.Probe(t, "staff", "1", "password"))
	install(s, kit.Probe(t, "guests", "1", "password"))
	share(t, s, map[string]func(*testing.T, *kit.Server){
		"prompt, redirect and resume":                promptRedirectResume,
		"resume only once, in their own browser":     resumeOnlyOnce,
		"offer a button for each choice":             offerChoices,
		"serve the form and the password grant":      servePasswords,
		"are told when fresh proof is wanted":        wantFreshProof,
		"run in the tenant's order":                  runInOrder,
		"link by external id, never by name or mail": linkByExternalID,
	})
}

// knowing returns settings under which a probe knows one person, as "sam".
func knowing(identity object) object {
	return object{"secret": secret, "people": object{"sam": identity}}
}

var sam = kit.User{Username: "sam", Password: secret}

// wayBack is where the site that a probe redirects to would send the browser.
func wayBack(away *kit.Page, pass string) string {
	return away.Query().Get("back") + "?" + url.Values{"state": {away.Query().Get("state")}, "pass": {pass}}.Encode()
}

func promptRedirectResume(t *testing.T, s *kit.Server) {
	c := newTenant(t, s.Node).NewClient()
	enable(c.Tenant, "steps", knowing(object{"ExternalID": "1", "Username": "sam", "AMR": []string{"hwk"}, "Claims": forged(reservedClaims)}))
	browser := c.NewBrowser()
	page := browser.Open(c.AuthURL()).Says("Use steps").Submit("method", "steps").Says("Who is <b>there</b>?", "Your name")
	page = page.Submit("field.username", "stranger").Says("Nobody of that name.")
	away := page.Submit("method", "steps").Submit("field.username", "sam")
	same(t, "the callback", away.Query().Get("back"), c.Issuer+"/callback")
	claims := claimsOf(c, c.Redeem(browser.Open(wayBack(away, "good")).Allow().Code()))
	onlyThePlan(t, "claims", claims)
	same(t, "amr", claims.Strings("amr"), []string{"hwk"})
	same(t, "the user's authenticator", c.Call(http.MethodGet, "/users/"+claims.String("sub"), nil).String("authenticator"), "steps")
	c.Password(sam).WantError(http.StatusBadRequest, "invalid_grant")
}

func resumeOnlyOnce(t *testing.T, s *kit.Server) {
	c := newTenant(t, s.Node).NewClient()
	enable(c.Tenant, "steps", knowing(object{"ExternalID": "1"}))
	browser := c.NewBrowser()
	leave := func() *kit.Page {
		return browser.Open(c.AuthURL()).Submit("method", "steps").Submit("field.username", "sam")
	}
	away := leave()
	c.NewBrowser().Open(wayBack(away, "good")).Want(http.StatusBadRequest)
	browser.Open(wayBack(away, "good") + "x").Want(http.StatusBadRequest)
	browser.Open(wayBack(away, "bad")).Says("Nobody of that name.")
	browser.Open(wayBack(away, "good")).Want(http.StatusBadRequest)

	away = leave()
	disable(c.Tenant, "steps")
	browser.Open(wayBack(away, "good")).Says("You could not be signed in.")
	same(t, "users", len(c.Items("/users")), 0)
}

func servePasswords(t *testing.T, s *kit.Server) {
	c := newTenant(t, s.Node).NewClient()
	enable(c.Tenant, "staff", knowing(object{"ExternalID": "ext-1", "Claims": object{"plan": "gold"}}))
	granted := c.Password(sam)
	same(t, "claim", claimsOf(c, granted).String("plan"), "gold")
	same(t, "subject of the form", claimsOf(c, c.Tokens(sam)).String("sub"), claimsOf(c, granted).String("sub"))
	c.Password(kit.User{Username: "sam", Password: "wrong"}).WantError(http.StatusBadRequest, "invalid_grant")
	c.NewBrowser().Open(c.AuthURL()).SignIn(kit.User{Username: "sam", Password: "wrong"}).Says("The username or password is wrong.")

	// A further step is open to the form alone.
	expired := kit.User{Username: "sam", Password: "expired"}
	c.Password(expired).WantError(http.StatusBadRequest, "invalid_grant")
	c.NewBrowser().Open(c.AuthURL()).SignIn(expired).Says("Your name")

	token := c.Refresh(granted.String("refresh_token")).Want(http.StatusOK).String("refresh_token")
	enable(c.Tenant, "staff", object{"on_refresh": "end ext-1"})
	c.Refresh(token).WantError(http.StatusBadRequest, "invalid_grant")
}

func runInOrder(t *testing.T, s *kit.Server) {
	c := newTenant(t, s.Node).NewClient()
	c.NewUser(object{"username": sam.Username, "password": sam.Password})
	enable(c.Tenant, "staff", knowing(object{"ExternalID": "1"}))
	enable(c.Tenant, "guests", knowing(object{"ExternalID": "1"}))
	first := func(order ...string) string {
		c.Patch("", object{"authenticators": order})
		return c.Call(http.MethodGet, "/users/"+claimsOf(c, c.Password(sam)).String("sub"), nil).String("authenticator")
	}
	same(t, "who answers", []string{first("local"), first("staff", "local", "guests"), first("guests", "staff")}, []string{"local", "staff", "guests"})
	enable(c.Tenant, "guests", object{"on_refresh": "down"})
	same(t, "who answers while the first is down", first("guests", "staff"), "staff")
	disable(c.Tenant, "staff")
	c.Password(sam).WantError(http.StatusServiceUnavailable, "temporarily_unavailable")
}

func linkByExternalID(t *testing.T, s *kit.Server) {
	c := newTenant(t, s.Node).NewClient()
	local := c.NewUser(object{"username": "pat", "email": "pat@example.com", "email_verified": true})
	as := func(externalID, username string) string {
		enable(c.Tenant, "staff", knowing(object{"ExternalID": externalID, "Username": username, "Email": "pat@example.com", "EmailVerified": true}))
		return claimsOf(c, c.Password(sam)).String("sub")
	}
	subjects := map[string]bool{local.ID: true}
	for _, externalID := range []string{"a", "A", "á", "a ", local.ID} {
		subject := as(externalID, "pat")
		if subjects[subject] {
			t.Errorf("%q signed in as an existing user", externalID)
		}
		subjects[subject] = true
	}
	linked := as("a", "pat")
	same(t, "subject after a change of name", as("a", "renamed"), linked)
	same(t, "username", c.Call(http.MethodGet, "/users/"+linked, nil).String("username"), "renamed")
	same(t, "events for it", len(c.Items("/audit?action=user.sync&q=renamed")), 1)
	same(t, "the local user", claimsOf(c, c.Password(local)).String("sub"), local.ID)
	c.Patch("/users/"+linked, object{"disabled": true})
	c.Password(sam).WantError(http.StatusBadRequest, "invalid_grant")
}

func offerChoices(t *testing.T, s *kit.Server) {
	c := newTenant(t, s.Node).NewClient()
	configure(c.Tenant, "steps", object{"doors": []object{{"id": "a:b", "name": "A"}}}).WantField(http.StatusUnprocessableEntity, "config.doors[0].id")
	enable(c.Tenant, "steps", object{"doors": []object{{"id": "front", "name": "<i>Front</i>"}, {"id": "back", "name": "Back"}}})
	// The buttons are drawn without the plugin, which an upgrade leaves unstarted.
	install(s, kit.Probe(t, "steps", "2", "button"))
	same(t, "version", status(c.Node, "steps").String("version"), "2")
	open := func() *kit.Page { return c.NewBrowser().Open(c.AuthURL()) }
	page := open().Says("Continue with <i>Front</i>", "Continue with Back")
	same(t, "state", status(c.Node, "steps").String("state"), "idle")
	same(t, "the label is shown too", strings.Contains(page.Text(), "Use steps"), false)
	page.Submit("method", "steps:back").Says("Door [back] in [en]")
	same(t, "an unlisted choice prompts", open().Submit("method", "steps:cellar").Has("field.username"), false)
}

func wantFreshProof(t *testing.T, s *kit.Server) {
	c := newTenant(t, s.Node).NewClient(object{"scope": "openid"})
	enable(c.Tenant, "steps", object{})
	for _, request := range [][3]string{{"prompt", "consent", "false"}, {"prompt", "login", "true"}, {"max_age", "300", "true"}} {
		c.NewBrowser().Open(c.AuthURL("scope", "openid", request[0], request[1])).Submit("method", "steps").Says("fresh: " + request[2])
	}
}
