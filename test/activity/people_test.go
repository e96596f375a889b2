package activity

import (
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"time"

	"github.com/pquerna/otp/totp"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func TestWhatUsersDoIsLogged(t *testing.T) {
	in := sites(t)
	in("sign-in, consent and logout", func(t *testing.T, s site) {
		browser := s.NewBrowser()
		browser.Open(s.AuthURL("scope", "read")).SignIn(s.user).Submit("decision", "deny")
		browser.Open(s.AuthURL("scope", "read")).Allow().Code()
		browser.Open(s.Base+"/logout?client_id="+s.ID).Submit("decision", "allow")
		var got []string
		for _, row := range slices.Backward(s.rows("user_id", s.user.ID, "client_id", s.ID)) {
			got = append(got, row.String("type")+" "+row.String("outcome")+": "+row.String("reason"))
		}
		if want := []string{
			"signin success: signed in through local, by pwd", "consent failure: the user did not allow the request",
			"signin success: was still signed in", "consent success: the user allowed the request for read", "logout success: signed out",
		}; !slices.Equal(got, want) {
			t.Errorf("got %q", got)
		}
		if n := len(s.rows("q", strings.ToUpper(s.user.Username))); n != len(got) {
			t.Errorf("the user's name finds %d rows", n)
		}
	})
	in("the password grant", func(t *testing.T, s site) {
		s.rowOf(s.Password(s.user).Want(http.StatusOK), object{"type": "signin", "outcome": "success", "user_id": s.user.ID, "client_id": s.ID})
		s.Patch("/users/"+s.user.ID, object{"disabled": true})
		s.rowOf(s.Password(s.user), object{"type": "signin", "outcome": "failure", "user_id": s.user.ID, "reason": "the user is disabled"})
	})
	in("a second factor", func(t *testing.T, s site) {
		s.Patch("", object{"sign_in": object{"second_factor": "required"}})
		page := s.NewBrowser().Open(s.AuthURL()).SignIn(s.user)
		page = page.Submit("action", "totp")
		seed := regexp.MustCompile(`[A-Z2-7]{32}`).FindString(page.Text())
		page = page.Submit("code", "000000")
		s.one(object{"type": "second_factor", "outcome": "failure", "user_id": s.user.ID, "reason": "the code is wrong"})
		code, err := totp.GenerateCode(seed, s.server.Clock.Now())
		if err != nil {
			t.Fatal(err)
		}
		page.Submit("code", code).Says("recovery codes")
		s.one(object{"reason": "set up totp"}, "type", "second_factor", "outcome", "success")
		s.one(object{"outcome": "success", "reason": "mfa"}, "type", "signin")
		s.lacks(seed)
	})
	in("a user who is turned away", func(t *testing.T, s site) {
		s.Create("/groups", object{"name": "staff"})
		s.Patch(s.Path(), object{"allowed_groups": []string{"staff"}})
		s.NewBrowser().Open(s.AuthURL()).SignIn(s.user)
		s.one(object{"error": "access_denied", "user_id": s.user.ID, "reason": "none of the client's allowed groups, [staff]"}, "outcome", "failure")
	})
	in("a user cannot flood the audit log", func(t *testing.T, s site) {
		browser := s.NewBrowser()
		_, form := browser.Open(s.Issuer + "/account").SignIn(s.user).Form("user")
		for range 60 {
			browser.Post(s.Issuer+"/account", kit.Form("csrf", form.Get("csrf"), "user", form.Get("user"), "action", "revoke", "id", kit.RandomName("none")))
		}
		if n := len(s.Items("/audit?action=user.revoke_access&limit=100")); n == 0 || n > 40 {
			t.Errorf("60 requests made %d events", n)
		}
	})
	in("throttling", func(t *testing.T, s site) {
		for range 12 {
			s.Password(kit.User{Username: s.user.Username, Password: "a wrong password"})
		}
		if wrong, held := s.rows("type", "signin"), s.rows("type", "throttle"); total(wrong) != 10 || total(held) != 2 {
			t.Errorf("logged %v and %v", wrong, held)
		}
	})
}

func TestFrequentSuccessesAreCounted(t *testing.T) {
	in := sites(t)
	in("for each client, on every node", func(t *testing.T, s site) {
		other := s.server.Another()
		unused := s.Create(s.Path()+"/secrets", object{}).String("id")
		token := s.Password(s.user).String("refresh_token")
		s.Refresh(token).Want(http.StatusOK)
		s.Token("client_credentials").Want(http.StatusOK)
		s.server.Maintain()
		s.Token("client_credentials").Want(http.StatusOK)
		s.At(s.On(&other.Node)).Token("client_credentials").Want(http.StatusOK)
		other.Maintain()
		days := s.Items(s.Path() + "/usage")
		last := func(name string) int64 { return days[len(days)-1].Int(name) + days[len(days)-2].Int(name) }
		if len(days) != 30 || last("client_credentials") != 3 || last("refreshes") != 1 {
			t.Errorf("counted %v", days)
		}
		s.one(object{"type": "signin"})
		for _, secret := range s.Items(s.Path() + "/secrets") {
			if used := secret.String("last_used_at") != ""; used == (secret.String("id") == unused) {
				t.Errorf("listed %v", secret)
			}
		}

		s.Delete(s.Path())
		s.server.Clock.Advance(time.Second)
		s.NewClient(object{"client_id": s.ID})
		if days = s.Items(s.Path() + "/usage"); last("client_credentials") != 0 {
			t.Errorf("a new client with the same id has %v", days)
		}
	})
}
