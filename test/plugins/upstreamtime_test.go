package plugins

import (
	"maps"
	"net/http"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// federated is a tenant whose user pat has linked an account at another tenant,
// in a browser that is still signed in there.
type federated struct {
	*kit.Client
	pat      kit.User
	there    *kit.Browser
	provider object
}

func federate(t *testing.T, s *kit.Server) federated {
	quick := object{"signing": object{"id_token_alg": "ES256"}}
	c, up := newTenant(t, s.Node, quick).NewClient(object{"scope": "openid"}), newTenant(t, s.Node, quick)
	ours := up.NewClient(object{"redirect_uris": []string{c.Issuer + "/callback"}, "scope": "openid profile email", "skip_consent": true})
	f := federated{Client: c, pat: c.NewUser(), there: up.NewBrowser(), provider: object{"id": "corp", "name": "Corp", "issuer": up.Issuer, "client_id": ours.ID}}
	enable(c.Tenant, "oidc", object{"providers": []object{f.provider}, "client_secrets": object{"corp": ours.Secret, "other": ours.Secret}})
	b := c.NewBrowser()
	away := b.Open(c.Issuer+"/account").SignIn(f.pat).Submit("method", "oidc:corp")
	b.Open(f.there.Open(away.Location()).SignIn(up.NewUser()).Location()).Says("has been linked")
	return f
}

// through takes a browser from a sign-in page to the provider and back.
func (f federated) through(b *kit.Browser, page *kit.Page) *kit.Page {
	f.T.Helper()
	return b.Open(f.there.Open(page.Submit("method", "oidc:corp").Location()).Location())
}

func (f federated) request(params ...string) string {
	return f.AuthURL(append(params, "scope", "openid")...)
}

func TestAnUpstreamSessionIsAsOldAsItIs(t *testing.T) {
	s := kit.Start(t)
	f := federate(t, s)
	began := s.Clock.Now()
	s.Clock.Advance(10 * time.Hour)

	b := f.NewBrowser()
	tokens := f.Redeem(f.through(b, b.Open(f.request())).Allow().Code())
	same(t, "auth_time is the upstream's", f.Claims(tokens.String("id_token")).Int("auth_time") <= began.Unix(), true)
	same(t, "max_age=60", b.Open(f.request("max_age", "60", "prompt", "none")).Query().Get("error"), "login_required")

	// The page can be seen and access revoked, but nothing that would take the account.
	account := b.Open(f.Issuer + "/account").Says("Your account")
	act := func(pairs ...string) *kit.Page {
		_, form := account.Form("user")
		return b.Post(f.Issuer+"/account", kit.Form(append(pairs, "csrf", form.Get("csrf"), "user", f.pat.ID)...))
	}
	act("action", "revoke", "id", f.ID).Says("no longer has access")
	asked := act("action", "add_factor").Says("sign in again first").Submit("method", "oidc:corp").Query()
	same(t, "what the account page asks for", asked.Get("max_age"), "450")

	other := f.NewBrowser()
	asked = other.Open(f.request("max_age", "86400")).Submit("method", "oidc:corp").Query()
	same(t, "what max_age=86400 asks for", []string{asked.Get("prompt"), asked.Get("max_age")}, []string{"", "86400"})
	f.through(other, other.Open(f.request("max_age", "86400"))).Allow().Code()
}

func TestAPluginThatDoesNotSayWhenIsNotRecent(t *testing.T) {
	s := kit.Start(t)
	install(s, kit.Probe(t, "steps", "1", "button"))
	c := newTenant(t, s.Node, object{"signing": object{"id_token_alg": "ES256"}}).NewClient(object{"scope": "openid"})
	enable(c.Tenant, "steps", knowing(object{"ExternalID": "1", "Username": "sam"}))
	signIn := func(b *kit.Browser, params ...string) *kit.Page {
		return b.Open(wayBack(leave(b.Open(c.AuthURL(append(params, "scope", "openid")...))), "good"))
	}
	authTime := func(page *kit.Page) any {
		return c.Claims(c.Redeem(page.Complete(sam).Code()).String("id_token")).Get("auth_time")
	}
	b := c.NewBrowser()
	same(t, "auth_time after an ordinary sign-in", authTime(signIn(b)), nil)
	same(t, "max_age", b.Open(c.AuthURL("scope", "openid", "max_age", "86400", "prompt", "none")).Query().Get("error"), "login_required")
	b.Open(c.AuthURL("scope", "openid", "acr_values", "2")).Says("sign in again first")
	same(t, "it has auth_time when it was asked for proof", authTime(signIn(b, "max_age", "60")) != nil, true)

	enable(c.Tenant, "steps", knowing(object{"ExternalID": "1", "AuthTime": s.Clock.Now().Add(-time.Hour)}))
	signIn(c.NewBrowser(), "max_age", "60").Says("You could not be signed in.")
	enable(c.Tenant, "steps", knowing(object{"ExternalID": "1", "AuthTime": s.Clock.Now().Add(time.Hour)}))
	same(t, "auth_time from the future", authTime(signIn(c.NewBrowser())), nil)

	// Otherwise its users could not sign in at all.
	c.Patch("", object{"sign_in": object{"second_factor": "required"}})
	signIn(c.NewBrowser()).Says("Protect your account")
}

func TestSessionsAndTokensEndWithTheirProvider(t *testing.T) {
	s := kit.Start(t)
	for name, change := range map[string]object{"removed": {"id": "other"}, "replaced under its id": {"issuer": "https://other.example"}} {
		t.Run(name, func(t *testing.T) {
			f := federate(t, s)
			b := f.NewBrowser()
			tokens := f.Redeem(f.through(b, b.Open(f.request())).Allow().Code())
			maps.Copy(f.provider, change)
			enable(f.Tenant, "oidc", object{"providers": []object{f.provider}})
			same(t, "a silent request", b.Open(f.request("prompt", "none")).Query().Get("error"), "login_required")
			b.Open(f.Issuer + "/account").Says("to manage your account")
			if name == "removed" {
				same(t, "the token is active", f.Active(tokens.String("access_token")), false)
			}
			f.Refresh(tokens.String("refresh_token")).WantError(http.StatusBadRequest, "invalid_grant")
		})
	}
}
