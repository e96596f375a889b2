package console

import (
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"
	"time"

	"golang.org/x/oauth2"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

var postedForm = regexp.MustCompile(`(?s)<form method="post".*?</form>`)

func TestConfigurationForms(t *testing.T) {
	s := kit.Start(t)
	p := signUp(t, s)
	tn, v := (&kit.Tenant{Slug: p.slug}).On(&s.Node), p.visit()
	tn.Create("/scopes", kit.JSON{"name": "read"})
	tn.Create("/scopes", kit.JSON{"name": "write"})
	client := tn.NewClient().Path()
	user := "/users/" + tn.NewUser(kit.JSON{"profile": kit.JSON{"phone_number": "1", "phone_number_verified": true}}).ID
	api := "/apis/" + tn.Create("/resources", kit.JSON{"uri": "https://api.example"}).String("id")
	version := func(address string) string {
		_, shown := v.Open(v.home + address).Form("version")
		return shown.Get("version")
	}

	for _, address := range []string{
		client + "/settings", user, user + "/security", api, "/scopes/read", "/plugins/ldap",
		"/settings", "/settings/sign-in", "/settings/tokens", "/settings/protocols",
	} {
		_, main, _ := strings.Cut(v.Open(v.home+address).Want(200).Body, "<main")
		forms := postedForm.FindAllString(main, -1)
		if len(forms) == 0 || strings.Count(main, `name="version"`) != len(forms) {
			t.Errorf("not each of the %d forms at %s has a version", len(forms), address)
		}
	}

	stale := version("/plugins/ldap")
	save := func(address string) *kit.Page {
		return v.send(v.home+"/plugins/ldap", "save", "config.url", address, "version", stale)
	}
	save("ldaps://one.example").Says("Saved")
	save("ldaps://two.example").Says("Somebody changed this").Want(412)
	v.send(v.home+"/plugins/ldap", "delete", "version", stale).Says("nothing was done").Want(412)

	stale = version("/scopes/write")
	for range 2 {
		v.send(v.home+"/scopes/write", "save", "description", "Twice", "version", stale).Says("Saved")
	}
	v.send(v.home+"/scopes/write", "delete", "version", stale).Want(412)

	stale = version(user)
	v.send(v.home+user, "profile", "profile.phone_number", "2", "profile.phone_number_verified", "true").Says("Saved")
	if got := tn.Call(http.MethodGet, user, nil); got.Get("profile.phone_number_verified") == true {
		t.Errorf("the new number is verified: %s", got.Body)
	}
	v.send(v.home+user+"/security", "password", "password", password, "version", stale).Want(412)

	tn.Patch(client, kit.JSON{"redirect_uris": []string{"https://app.example/*"}, "id_token_signed_response_alg": "EdDSA", "scope": "openid"})
	v.Open(v.home + client).Says("no wildcard")
	tn.Patch("", kit.JSON{"authenticators": []string{"local", "ladp"}})
	v.Open(v.home + "/settings/sign-in").Says("has ladp")
	v.Open(v.home).Says("/t/"+p.slug+"/userinfo", "/t/"+p.slug+"/logout")
	v.send(v.home+"/keys", "retire:EdDSA").Says("change that first")

	for _, address := range []string{client + "/settings", user, api, "/scopes/write"} {
		v.send(v.home+address, "delete").Says("is deleted")
		v.send(v.home+address, "delete").Says("gone already").Want(200)
		v.Open(v.home + address).Want(404)
	}
	v.send(v.home+"/keys", "retire:EdDSA").Says("signs no more", "Retiring")
	v.send(v.home+"/settings", "delete", "confirmation", p.slug).Says("The tenant is deleted")
	v.send(v.home+"/settings", "delete", "confirmation", p.slug).Says("gone already").Want(200)
}

func TestThePlaygroundLeavesTheClientAsItIs(t *testing.T) {
	s := kit.Start(t)
	p := signUp(t, s)
	tn, v := (&kit.Tenant{Slug: p.slug, Issuer: s.URL + "/t/" + p.slug}).On(&s.Node), p.visit()
	callback, user := s.URL+"/console/playground/callback", tn.NewUser()
	plain := kit.JSON{"scope": "", "grant_types": []string{"authorization_code", "implicit"}}
	c, other := tn.NewPublicClient(plain), tn.NewPublicClient(plain)
	before := tn.Call(http.MethodGet, c.Path(), nil).Body

	started := v.send(v.home+"/playground?client="+c.ID, "code")
	returned := tn.NewBrowser().Open(started.Location()).Complete(user).Location()
	v.Open(returned).Says("Reply: 200 OK")
	v.Open(returned).Says("That run is over", "Playground").Want(200)
	if after := tn.Call(http.MethodGet, c.Path(), nil).Body; after != before {
		t.Errorf("the client was %s and is %s", before, after)
	}
	c.Code(user, "redirect_uri", "")

	refused := func(name, value string) {
		t.Helper()
		params := started.Query()
		params.Set(name, value)
		tn.NewBrowser().Open(tn.Base + "/authorize?" + params.Encode()).Says("redirect_uri is not registered")
	}
	refused("client_id", other.ID)
	refused("response_type", "token")
	refused("code_challenge", oauth2.S256ChallengeFromVerifier(c.Verifier))
	s.Clock.Advance(31 * time.Minute)
	refused("state", "late")

	tn.Patch(other.Path(), kit.JSON{"redirect_uris": []string{kit.Callback, callback}})
	if got := tn.NewBrowser().Open(other.AuthURL("redirect_uri", "")).Complete(user).Location(); !strings.HasPrefix(got, kit.Callback+"?code=") {
		t.Errorf("a client that lists the playground's URI is answered at %s", got)
	}
}

func TestThePlaygroundFindsEveryClient(t *testing.T) {
	s := kit.Start(t)
	p := signUp(t, s)
	tn, v := (&kit.Tenant{Slug: p.slug}).On(&s.Node), p.visit()
	tn.Patch("", kit.JSON{"quota": nil})
	for i := range 201 {
		tn.Create("/clients", kit.JSON{"client_id": fmt.Sprintf("c%03d", i), "client_name": fmt.Sprintf("App %03d", i), "grant_types": []string{"client_credentials"}})
	}
	v.Open(v.home + "/playground").Says("Only the first 200")
	v.Open(v.home + "/playground?client=c200").Says("App 200")
	v.Open(v.home + "/playground?q=nobody").Says("Nothing matches")
	v.send(v.home+"/playground?q="+url.QueryEscape("app 200"), "credentials").Says("client_id=c200", "Reply: 200 OK")
}
