package claims

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func TestRestrictedScopes(t *testing.T) {
	run := shops(t)

	run("every grant gives one only through a role", func(t *testing.T, s shop) {
		customer, temp := s.NewUser(), s.NewUser(object{"roles": []string{"cashier"}})
		for u, want := range map[kit.User]string{s.clerk: "read till", temp: "read till", customer: "read"} {
			_, device := s.onDevice(u, "read till")
			for grant, tokens := range map[string]*kit.Reply{"code": s.Tokens(u, "scope", "read till"), "password": s.Password(u, "scope", "read till"), "device": device} {
				same(t, grant, []any{tokens.Get("scope"), s.access(tokens).Get("scope")}, []any{want, want})
				same(t, grant+", asked for again", s.refresh(tokens, "scope", "read till").Get("scope"), want)
			}
			same(t, "implicit", s.NewBrowser().Open(s.AuthURL("response_type", "token", "scope", "read till")).Complete(u).Fragment().Get("scope"), want)
		}
		same(t, "nothing left", s.Password(customer, "scope", "till").Get("scope"), "")
		same(t, "the client for itself", s.Token("client_credentials", "scope", "till").Get("scope"), "till")
	})

	run("a refresh for nothing else is refused", func(t *testing.T, s shop) {
		s.refresh(s.tokens("read"), "scope", "till").WantError(http.StatusBadRequest, "invalid_scope")
	})

	run("a self-registered client has none of its own", func(t *testing.T, s shop) {
		grants := []string{"client_credentials"}
		s.Patch("", object{"registration": object{"mode": "open", "scope": "read till", "grant_types": grants}})
		made := kit.Do(t, kit.Request(t, http.MethodPost, s.Base+"/register", kit.Encode(t, object{"grant_types": grants, "scope": "read till"}),
			"Content-Type", "application/json")).Want(http.StatusCreated)
		stranger := s.Tenant.Client(made.String("client_id"), made.String("client_secret"))
		same(t, "scope", stranger.Token("client_credentials", "scope", "read till").Get("scope"), "read")
	})

	run("the user is not asked for what they cannot give", func(t *testing.T, s shop) {
		customer, b := s.NewUser(), s.NewBrowser()
		page := b.Open(s.AuthURL("scope", "read till")).SignIn(customer).Says("Read your data")
		same(t, "the page has the till", strings.Contains(page.Text(), "till"), false)
		tokens := s.Redeem(page.Allow().Code())
		s.Patch("/users/"+customer.ID, object{"groups": []string{"staff"}})
		same(t, "the grant grows", s.refresh(tokens).Get("scope"), "read")
		same(t, "the consent grows", b.Open(s.AuthURL("scope", "read till", "prompt", "none")).Query().Get("error"), "consent_required")
	})

	run("a default scope that is dropped is reported", func(t *testing.T, s shop) {
		s.Patch("/scopes/read", object{"restricted": true})
		same(t, "scope", s.Password(s.clerk).Get("scope"), "")
	})

	run("an API whose scopes all need a role is closed", func(t *testing.T, s shop) {
		const till = "https://till.example"
		s.Create("/resources", object{"uri": till, "scope": "till"})
		customer := s.NewUser()
		s.Password(customer, "scope", "till", "resource", till).WantError(http.StatusBadRequest, "invalid_target")
		page := s.NewBrowser().Open(s.AuthURL("scope", "till", "resource", till)).SignIn(customer).Says("needs a role")
		same(t, "error", page.Submit("decision", "deny").Query().Get("error"), "access_denied")
		same(t, "aud when none is named", s.access(s.Password(customer, "scope", "read till")).Strings("aud"), []string{s.Issuer})
	})

	run("a claim asked for by name is no way round", func(t *testing.T, s shop) {
		s.Create("/scopes", object{"name": "email", "restricted": true})
		tokens := s.Tokens(s.clerk, "scope", "openid", "claims", `{"id_token":{"email":null},"userinfo":{"email":null}}`)
		same(t, "email", s.everywhere(tokens, "email"), `[null,null,null]`)
		s.Call(http.MethodPost, "/scopes", object{"name": "openid", "restricted": true}).WantField(http.StatusUnprocessableEntity, "restricted")
	})

	for name, lose := range map[string]func(shop){
		"the user leaves the group": func(s shop) { s.change(object{"groups": []string{}}) },
		"the group loses the role":  func(s shop) { s.Patch("/groups/staff", object{"roles": []string{}}) },
		"the role is made anew": func(s shop) {
			s.Delete("/roles/cashier")
			s.Create("/roles", object{"name": "cashier", "scope": "till"})
		},
		"the group is made anew": func(s shop) {
			s.Delete("/groups/staff")
			s.Create("/groups", object{"name": "staff", "roles": []string{"cashier"}})
		},
	} {
		run("a second node shows at once that "+name, func(t *testing.T, s shop) {
			s.rule("may_sell", `"cashier" in roles`).Want(http.StatusCreated)
			tokens := s.tokens("openid groups read till")
			other := shop{Client: s.At(s.On(&s.server.Another().Node))}
			same(t, "scope before", other.Introspect(tokens.String("access_token")).Get("scope"), "openid groups read till")
			lose(s)
			report := other.Introspect(tokens.String("access_token"))
			same(t, "introspection", []any{report.Get("scope"), report.Get("roles"), report.Get("may_sell")}, []any{"openid groups read", []any{}, false})
			same(t, "userinfo", other.userInfo(tokens).Get("roles"), []any{})
			next := other.refresh(tokens)
			same(t, "refresh", []any{next.Get("scope"), s.everywhere(next, "roles")}, []any{"openid groups read", `[[],[],[]]`})
		})
	}
}

func TestTheScopeGroups(t *testing.T) {
	run := shops(t)

	run("gives groups and roles in all three places", func(t *testing.T, s shop) {
		s.Create("/groups", object{"name": "/Nord, Süd/夜班"})
		s.change(object{"groups": []string{"staff", "/Nord, Süd/夜班"}})
		tokens := s.Tokens(s.clerk, "scope", "openid groups")
		same(t, "groups", s.everywhere(tokens, "groups"), "["+strings.Repeat(`,["/Nord, Süd/夜班","staff"]`, 3)[1:]+"]")
		same(t, "roles", s.everywhere(tokens, "roles"), `[["cashier"],["cashier"],["cashier"]]`)
		same(t, "without the scope", s.everywhere(s.tokens("openid"), "groups"), `[null,null,null]`)
		same(t, "without a user", s.access(s.Token("client_credentials", "scope", "groups"))["groups"], nil)
	})

	run("a client that may not have it goes on without it", func(t *testing.T, s shop) {
		s.Patch(s.Path(), object{"scope": "openid read"})
		tokens := s.tokens("openid groups")
		same(t, "scope and claims", []any{tokens.Get("scope"), s.everywhere(tokens, "groups")}, []any{"openid", `[null,null,null]`})
		same(t, "without openid", s.tokens("read groups").Get("scope"), "read")
	})

	run("a tenant's own stays as it is until the tenant asks", func(t *testing.T, s shop) {
		const api = "https://groups.example"
		s.Create("/scopes", object{"name": "groups", "description": "Manage chat groups"})
		s.Create("/resources", object{"uri": api, "scope": "groups"})
		tokens := s.tokens("openid groups")
		same(t, "claims and aud", []any{s.everywhere(tokens, "groups"), s.access(tokens).Strings("aud")}, []any{`[null,null,null]`, []string{api}})
		s.NewClient().Password(s.clerk, "scope", "groups").WantError(http.StatusBadRequest, "invalid_scope")
		s.Patch("/scopes/groups", object{"group_claims": true})
		same(t, "claims once it has asked", s.everywhere(s.tokens("openid groups"), "groups"), `[["staff"],["staff"],["staff"]]`)
	})

	run("deleting a tenant's own does not hand out the standard one", func(t *testing.T, s shop) {
		s.Create("/scopes", object{"name": "groups"})
		s.Delete("/scopes/groups")
		same(t, "scope", s.tokens("openid groups").Get("scope"), "openid")
	})

	run("too many fail clearly and spend nothing", func(t *testing.T, s shop) {
		tokens, names := s.tokens("groups"), make([]string, 150)
		for i := range names {
			names[i] = s.Create("/groups", object{"name": fmt.Sprintf("%0200d", i)}).String("name")
		}
		s.change(object{"groups": names})
		contains(t, s.refresh(tokens).WantError(http.StatusInternalServerError, "server_error").Body, "the limit is 32768")
		contains(t, s.Call(http.MethodGet, "/preview?client_id="+s.ID+"&user_id="+s.clerk.ID, nil).String("refusal"), "too much for a token")
		s.server.Clock.Advance(time.Minute)
		s.Patch(s.Path(), object{"access_token_format": "opaque"})
		same(t, "groups behind an opaque token", s.Introspect(s.refresh(tokens).String("access_token")).Strings("groups"), names)
	})
}
