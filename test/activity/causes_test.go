package activity

import (
	"net/http"
	"strconv"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func TestARefusalHasItsRealCause(t *testing.T) {
	in := sites(t)
	in("client authentication", func(t *testing.T, s site) {
		expiry := s.server.Clock.Now().Add(time.Minute).UTC().Truncate(time.Second)
		brief := s.Create(s.Path()+"/secrets", object{"expires_at": expiry}).String("client_secret")
		off, public := s.NewClient(), s.NewPublicClient()
		s.Patch(off.Path(), object{"disabled": true})
		s.server.Clock.Advance(2 * time.Minute)
		for _, c := range []struct{ id, secret, logged, reason string }{
			{s.ID, "wrong", s.ID, "the secret is wrong"},
			{s.ID, brief, s.ID, "the secret expired on " + expiry.Format("2006-01-02 at 15:04:05")},
			{s.ID, s.Secret + "\n", s.ID, "white space"},
			{off.ID, off.Secret, off.ID, "the client is disabled"},
			{public.ID, "unneeded", public.ID, "is none, but it sent a secret"},
			{"nobody", "wrong", "", "no client has that id"},
		} {
			reply := kit.Post(t, s.Base+"/token", kit.Form("grant_type", "client_credentials", "client_id", c.id, "client_secret", c.secret))
			if told := reply.WantError(http.StatusUnauthorized, "invalid_client").String("error_description"); told != "client authentication failed" {
				t.Errorf("the caller was told %q", told)
			}
			s.rowOf(reply, object{"type": "token", "outcome": "failure", "error": "invalid_client", "client_id": c.logged, "reason": c.reason, "address": "127.0.0.1"})
		}
	})
	in("redirect_uri", func(t *testing.T, s site) {
		for sent, reason := range map[string]string{
			"https://app.example/callback/":          "redirect_uri differs from the registered one by a trailing slash",
			"https://app.example/CallBack":           "by letter case",
			"http://app.example/callback":            "by its scheme",
			"https://app.example:8443/callback":      "by its port",
			"https://app.example/callback?key=hush1": "by its query: it is https://app.example/callback (",
			"https://www.app.example/callback":       "by its host",
			"https%3A%2F%2Fapp.example%2Fcallback":   "encoded twice",
			"https://me:hush2@other.example/x":       "is not like the registered one: it is https://other.example/x",
		} {
			page := s.NewBrowser().Open(s.AuthURL("redirect_uri", sent))
			id := page.Header.Get("X-Request-Id")
			page.Says(id)
			s.one(object{"type": "authorize", "client_id": s.ID, "reason": reason}, "request_id", id)
			if len(s.rows("q", id)) != 1 {
				t.Errorf("a search does not find the request %s", id)
			}
		}
		s.lacks("hush1", "hush2")
	})
	in("an error that goes back to the client", func(t *testing.T, s site) {
		s.NewBrowser().Open(s.AuthURL("scope", "no-such-scope"))
		s.one(object{"type": "authorize", "error": "invalid_scope", "reason": "no-such-scope"})
	})
	in("refresh tokens", func(t *testing.T, s site) {
		token := s.Password(s.user).Want(http.StatusOK).String("refresh_token")
		other := s.NewClient()
		s.rowOf(other.Refresh(token), object{"client_id": other.ID, "reason": "was issued to the client " + s.ID})
		s.rowOf(s.Refresh(token[:30]), object{"reason": "cut short"})
		s.Patch(s.Path(), object{"disabled": true})
		s.Patch(s.Path(), object{"disabled": false})
		s.rowOf(s.Refresh(token), object{"user_id": s.user.ID, "user_name": s.user.Username, "reason": "has been disabled since"})
		s.rowOf(s.Refresh(token[:len(token)-4]+"AAAA"), object{"user_id": "", "reason": "altered"})
		s.Patch("/users/"+s.user.ID, object{"disabled": true})
		s.rowOf(s.Refresh(token), object{"reason": "its grant is gone"})
		s.lacks(token[:30])
	})
	in("access tokens", func(t *testing.T, s site) {
		token := s.Password(s.user, "scope", "openid").Want(http.StatusOK).String("access_token")
		s.Post("/revoke", kit.Form("token", token)).Want(http.StatusOK)
		s.rowOf(kit.Get(t, s.Base+"/userinfo", "Authorization", "Bearer "+token), object{"type": "userinfo", "client_id": s.ID, "reason": "has been revoked"})
	})
	in("every endpoint", func(t *testing.T, s site) {
		for path, kind := range map[string]string{"/revoke": "revoke", "/introspect": "introspect", "/par": "par", "/device_authorization": "device", "/register": "register"} {
			s.rowOf(kit.Post(t, s.Base+path, kit.Form("client_id", "nobody")), object{"type": kind, "outcome": "failure"})
		}
		s.rowOf(kit.Get(t, s.Base+"/token"), object{"type": "token", "reason": "Method Not Allowed"})
	})
	in("a suspended tenant", func(t *testing.T, s site) {
		s.Patch("", object{"status": "suspended"})
		s.rowOf(s.Token("client_credentials").Want(http.StatusForbidden), object{"type": "token", "reason": "suspended"})
	})
	in("a device's polling is no failure", func(t *testing.T, s site) {
		device := s.Post("/device_authorization", kit.Form("scope", "read"))
		s.Token(deviceGrant, "device_code", device.String("device_code")).WantError(http.StatusBadRequest, "authorization_pending")
		if rows := s.rows(); len(rows) > 0 {
			t.Errorf("logged %v", rows)
		}
	})
}

func TestNoSecretIsLogged(t *testing.T) {
	in := sites(t)
	in("typed at the sign-in page", func(t *testing.T, s site) {
		page := s.NewBrowser().Open(s.AuthURL())
		page = page.SignIn(kit.User{Username: "my-password-as-a-name", Password: "some password"})
		s.one(object{"type": "signin", "outcome": "failure", "user_id": "", "reason": "no local user has that name"})
		page.SignIn(kit.User{Username: s.user.Username, Password: "nearly-my-password"})
		s.one(object{"client_id": s.ID, "reason": "the password is wrong"}, "user_id", s.user.ID)
		s.lacks("my-password-as-a-name", "nearly-my-password")
	})
	in("sent in the wrong place", func(t *testing.T, s site) {
		supplied := s.NewClient(object{"client_secret": "a-supplied-secret-of-some-length-0123456789"})
		token := s.Token("client_credentials").Want(http.StatusOK).String("access_token")
		s.Tenant.Client(s.Secret, s.ID).Token("client_credentials")
		s.Tenant.Client("swapped-with-the-secret", s.ID).Token("client_credentials")
		supplied.Token("a-supplied-secret-of-some-length-0123456789")
		supplied.Token(s.Secret)
		s.Token("client_credentials", "scope", token[:40])
		s.Token("password", "username", "somebody", "password", "Tr0ub4dor", "scope", "Tr0ub4dor")
		if n := total(s.rows("outcome", "failure")); n != 6 {
			t.Errorf("%d failures are logged", n)
		}
		s.lacks(s.Secret[:20], "swapped-with", "a-supplied-secret", token[:20], "Tr0ub4dor")
	})
	in("among too many values to look through", func(t *testing.T, s site) {
		var params []string
		for i := range 200 {
			params = append(params, "p"+strconv.Itoa(i), "~")
		}
		s.rowOf(s.Token("hunter22", append(params, "password", "hunter22")...), object{"reason": "[withheld]"})
	})
	in("a password that is a word of the reason", func(t *testing.T, s site) {
		s.rowOf(s.Password(kit.User{Username: s.user.Username, Password: "password"}), object{"type": "signin", "reason": "the password is wrong"})
	})
}
