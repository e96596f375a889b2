package claims

import (
	"maps"
	"net/http"
	"sync"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func TestAllowedGroups(t *testing.T) {
	run := shops(t)

	run("everybody else is refused, and told why", func(t *testing.T, s shop) {
		s.Patch(s.Path(), object{"allowed_groups": []string{"staff"}, "skip_consent": true})
		customer, b := s.NewUser(), s.NewBrowser()
		s.Password(customer).WantError(http.StatusBadRequest, "invalid_grant")
		page, poll := s.onDevice(customer, "read")
		page.Says("only for members of certain groups").Want(http.StatusForbidden)
		poll.WantError(http.StatusBadRequest, "access_denied")

		page = b.Open(s.AuthURL()).SignIn(customer).Says("Example App is only for members of certain groups")
		same(t, "silently", b.Open(s.AuthURL("prompt", "none")).Query().Get("error"), "access_denied")
		action, form := page.Form("decision")
		form.Set("decision", "allow")
		form.Set("session", s.Items("/users/" + customer.ID + "/sessions")[0].String("id"))
		b.Post(action, form).Want(http.StatusForbidden)
		same(t, "going back", b.Open(s.AuthURL()).Submit("decision", "deny").Query().Get("error"), "access_denied")
		s.Redeem(page.Follow("Not you?").SignIn(s.clerk).Code()).Want(http.StatusOK)
		s.Token("client_credentials").Want(http.StatusOK)
	})

	run("leaving the group takes hold", func(t *testing.T, s shop) {
		s.Patch(s.Path(), object{"allowed_groups": []string{"staff"}})
		tokens, code := s.tokens("openid"), s.Code(s.clerk)
		asked := s.NewBrowser().Open(s.AuthURL("prompt", "consent")).SignIn(s.clerk)
		s.change(object{"groups": []string{}})
		s.refresh(tokens).WantError(http.StatusBadRequest, "invalid_grant")
		s.Redeem(code).WantError(http.StatusBadRequest, "invalid_grant")
		s.userInfo(tokens).Want(http.StatusUnauthorized)
		same(t, "active", s.Active(tokens.String("access_token")), false)
		asked.Allow().Says("You do not have access")
	})

	run("a client is never opened by accident", func(_ *testing.T, s shop) {
		s.Call(http.MethodPatch, s.Path(), object{"allowed_groups": []string{"stuff"}}).WantField(http.StatusUnprocessableEntity, "allowed_groups[0]")
		s.Patch(s.Path(), object{"allowed_groups": []string{"staff"}})
		s.Call(http.MethodDelete, "/groups/staff", nil).Want(http.StatusConflict)
		s.Patch(s.Path(), object{"allowed_groups": nil})
		s.Delete("/groups/staff")
	})

	run("a client cannot set an administrator's options for itself", func(t *testing.T, s shop) {
		s.Patch("", object{"registration": object{"mode": "open"}})
		send := func(method, target string, body object, headers ...string) *kit.Reply {
			maps.Copy(body, object{"redirect_uris": []string{kit.Callback}, "allowed_groups": []string{}, "attributes": object{"plan": "gold"}, "logo_uri": "https://a.example/a.png"})
			return kit.Do(t, kit.Request(t, method, target, kit.Encode(t, body), append(headers, "Content-Type", "application/json")...))
		}
		registered := send(http.MethodPost, s.Base+"/register", object{}).Want(http.StatusCreated)
		path := "/clients/" + registered.String("client_id")
		s.Patch(path, object{"allowed_groups": []string{"staff"}})
		send(http.MethodPut, registered.String("registration_client_uri"), object{"client_id": registered.Get("client_id")},
			"Authorization", "Bearer "+registered.String("registration_access_token")).Want(http.StatusOK)
		now := s.Call(http.MethodGet, path, nil)
		same(t, "options", []any{now.Strings("allowed_groups"), now.Get("attributes"), now.Get("logo_uri")}, []any{[]string{"staff"}, nil, nil})
	})
}

func TestClientOptions(t *testing.T) {
	run := shops(t)

	run("user claims in the ID token", func(t *testing.T, s shop) {
		same(t, "by default", s.everywhere(s.tokens("openid email"), "email"), `[null,null,"clerk@example.com"]`)
		s.Patch(s.Path(), object{"user_claims_in_id_token": true})
		tokens := s.tokens("openid email")
		same(t, "when on", s.everywhere(tokens, "email"), `[null,"clerk@example.com","clerk@example.com"]`)
		same(t, "for a narrower refresh", s.everywhere(s.refresh(tokens, "scope", "openid"), "email"), `[null,null,null]`)
	})

	run("its own lifetimes", func(t *testing.T, s shop) {
		s.Call(http.MethodPatch, s.Path(), object{"lifetimes": object{"access_token": 90_000}}).WantField(http.StatusUnprocessableEntity, "lifetimes.access_token")
		s.Patch(s.Path(), object{"lifetimes": object{"access_token": 7200, "id_token": 60, "refresh_token": 600, "grant": 1000}})
		tokens, idle := s.tokens("openid"), s.tokens("openid")
		id := s.Claims(tokens.String("id_token"))
		same(t, "lifetimes", []int64{tokens.Int("expires_in"), id.Int("exp") - id.Int("iat")}, []int64{7200, 60})
		s.server.Clock.Advance(500 * time.Second)
		tokens = s.refresh(tokens).Want(http.StatusOK)
		s.server.Clock.Advance(200 * time.Second)
		s.refresh(idle).WantError(http.StatusBadRequest, "invalid_grant")
		tokens = s.refresh(tokens).Want(http.StatusOK)
		s.server.Clock.Advance(400 * time.Second)
		s.refresh(tokens).WantError(http.StatusBadRequest, "invalid_grant")
		same(t, "another client's", s.NewClient().Token("client_credentials").Int("expires_in"), int64(3600))
	})

	run("a confidential client can keep its refresh token", func(t *testing.T, s shop) {
		s.Call(http.MethodPatch, s.NewPublicClient().Path(), object{"reuse_refresh_tokens": true}).WantField(http.StatusUnprocessableEntity, "reuse_refresh_tokens")
		s.Patch(s.Path(), object{"reuse_refresh_tokens": true, "lifetimes": object{"refresh_token": 3600}})
		tokens := s.tokens("read")
		for range 3 {
			s.server.Clock.Advance(50 * time.Minute)
			var devices sync.WaitGroup
			for range 16 {
				devices.Go(func() { same(t, "the token", s.refresh(tokens).Get("refresh_token"), tokens.Get("refresh_token")) })
			}
			devices.Wait()
		}
		s.Post("/revoke", kit.Form("token", tokens.String("refresh_token")))
		s.refresh(tokens).WantError(http.StatusBadRequest, "invalid_grant")
	})

	run("its description is text, and its logo is allowed", func(t *testing.T, s shop) {
		s.Call(http.MethodPatch, s.Path(), object{"logo_uri": "javascript:x"}).WantField(http.StatusUnprocessableEntity, "logo_uri")
		s.Patch(s.Path(), object{"description": "Sells <b>things</b>", "logo_uri": "https://cdn.example/a.png"})
		page := s.NewBrowser().Open(s.AuthURL()).SignIn(s.clerk).Says("Sells <b>things</b>")
		contains(t, page.Body, `src="https://cdn.example/a.png"`)
		contains(t, page.Header.Get("Content-Security-Policy"), "img-src data: https://cdn.example")
	})
}
