package claims

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func TestClaimRules(t *testing.T) {
	run := shops(t)

	run("see the user, the client, the scope and the sign-in", func(t *testing.T, s shop) {
		s.change(object{"attributes": object{"desk": 7, "site": object{"city": "Oslo"}}})
		s.Patch(s.Path(), object{"attributes": object{"plan": "gold"}})
		want := map[string][2]string{
			"https://shop.example/desk": {`user.attributes.desk + 1`, `8`},
			"site":                      {`user.attributes.site`, `{"city":"Oslo"}`},
			"k8s":                       {`groups.map(g, "shop:" + g) + roles`, `["shop:staff","cashier"]`},
			"plan":                      {`client.attributes.plan + ("read" in scope ? "+read" : "")`, `"gold+read"`},
			"how":                       {`sign_in.amr + [sign_in.authenticator, sign_in.acr, grant.type]`, `["pwd","local","1","password"]`},
			"absent":                    {`user.attributes.tier`, `null`},
		}
		for name, rule := range want {
			s.rule(name, rule[0]).Want(http.StatusCreated)
		}
		tokens := s.tokens("openid read")
		for name, rule := range want {
			same(t, name, s.everywhere(tokens, name), fmt.Sprintf("[%[1]s,%[1]s,%[1]s]", rule[1]))
		}
		own := s.access(s.Token("client_credentials"))
		_, hasSite := own["site"]
		same(t, "for the client itself", []any{own["plan"], hasSite}, []any{"gold+read", false})
	})

	run("without a value leave out what they would replace", func(t *testing.T, s shop) {
		s.rule("email", `user.attributes.work_email`).Want(http.StatusCreated)
		s.rule("roles", `null`).Want(http.StatusCreated)
		tokens := s.tokens("openid email groups")
		for _, name := range []string{"email", "email_verified", "roles"} {
			same(t, name, s.everywhere(tokens, name), `[null,null,null]`)
		}
	})

	run("follow the client, the scope and their own changes in client credentials", func(t *testing.T, s shop) {
		s.rule("plan", `client.attributes.?plan.orValue("free") + " " + scope[0]`).Want(http.StatusCreated)
		plan := func(c *kit.Client, scope string) any {
			return s.access(c.Token("client_credentials", "scope", scope)).Get("plan")
		}
		same(t, "at first", []any{plan(s.Client, "read"), plan(s.Client, "till")}, []any{"free read", "free till"})
		s.Patch(s.Path(), object{"attributes": object{"plan": "gold"}})
		same(t, "with an attribute", []any{plan(s.Client, "read"), plan(s.NewClient(), "read")}, []any{"gold read", "free read"})
		s.Patch("/claims/plan", object{"expression": `client.attributes.plan`})
		same(t, "by another rule", plan(s.Client, "read"), "gold")
		for _, want := range []string{"tin", "lead"} {
			again := s.NewClient(object{"client_id": "again", "attributes": object{"plan": want}})
			same(t, "for a client that is made again", plan(again, "read"), want)
			s.Delete(again.Path())
		}
	})

	run("go where they say", func(t *testing.T, s shop) {
		s.rule("a", `1`, object{"in": []string{"id_token"}})
		s.rule("b", `1`, object{"scope": "till email"})
		s.rule("c", `1`, object{"clients": []string{s.NewClient().ID}})
		s.rule("d", `1`, object{"clients": []string{s.ID}, "in": []string{"userinfo"}})
		tokens := s.tokens("openid")
		for name, want := range map[string]string{"a": `[null,1,null]`, "b": `[null,null,null]`, "c": `[null,null,null]`, "d": `[null,null,1]`} {
			same(t, name, s.everywhere(tokens, name), want)
		}
		same(t, "b with one of its scopes", s.everywhere(s.tokens("openid till"), "b"), `[1,1,1]`)
	})

	run("are checked when they are saved", func(t *testing.T, s shop) {
		contains(t, s.rule("a", "1 +\n user.emial").WantField(http.StatusUnprocessableEntity, "expression").Body, "line 2, column 6")
		for _, name := range []string{"sub", "AUD", "scope", "cnf", "act", "active", "epoch", "", " a"} {
			s.rule(name, `1`).WantField(http.StatusUnprocessableEntity, "name")
		}
		for field, body := range map[string]object{"in": {"in": []string{}}, "in[0]": {"in": []string{"cookie"}}, "scope": {"scope": "nope"}, "clients[0]": {"clients": []string{"nope"}}} {
			s.rule("a", `1`, body).WantField(http.StatusUnprocessableEntity, field)
		}
		s.rule("a", `1`, object{"scope": "till"}).Want(http.StatusCreated)
		s.Call(http.MethodPatch, "/claims/a", object{"expression": "nope"}).WantField(http.StatusUnprocessableEntity, "expression")
		s.Call(http.MethodPatch, "/claims/a", object{"name": "sub"}).WantField(http.StatusUnprocessableEntity, "name")
		s.Call(http.MethodDelete, "/scopes/till", nil).Want(http.StatusConflict)
	})

	run("one that fails gives no token, and tells only the admin why", func(t *testing.T, s shop) {
		tokens := s.tokens("read")
		s.change(object{"attributes": object{"since": "private-note"}})
		s.rule("since", `timestamp(user.attributes.since)`).Want(http.StatusCreated)
		refusal := s.refresh(tokens).WantError(http.StatusInternalServerError, "server_error").Body
		same(t, "it names the rule, and quotes the value", []bool{strings.Contains(refusal, "'since'"), strings.Contains(refusal, "private-note")}, []bool{true, false})
		contains(t, s.Call(http.MethodGet, "/preview?client_id="+s.ID+"&user_id="+s.clerk.ID, nil).String("refusal"), `"since" failed: `)
		s.Delete("/claims/since")
		s.server.Clock.Advance(time.Minute)
		s.refresh(tokens).Want(http.StatusOK)
	})

	run("another address is not the verified one", func(t *testing.T, s shop) {
		s.rule("email", `user.email`)
		same(t, "the same address", s.everywhere(s.tokens("openid email"), "email_verified"), `[null,null,true]`)
		s.Patch("/claims/email", object{"expression": `user.username + "@corp.example"`})
		same(t, "another", s.everywhere(s.tokens("openid email"), "email_verified"), `[null,null,null]`)
	})

	run("introspection follows attributes and rules", func(t *testing.T, s shop) {
		s.Patch(s.Path(), object{"attributes": object{"plan": "gold"}})
		s.rule("plan", `client.attributes.plan`)
		own, users := s.Token("client_credentials").String("access_token"), s.tokens("read").String("access_token")
		plans := func() []any { return []any{s.Introspect(own).Get("plan"), s.Introspect(users).Get("plan")} }
		s.Patch(s.Path(), object{"attributes": object{"plan": "free"}})
		same(t, "after a change", plans(), []any{"free", "free"})
		same(t, "the epoch is shown", s.Introspect(own).Get("epoch"), nil)
		s.Delete("/claims/plan")
		same(t, "without the rule", plans(), []any{nil, nil})
	})

	run("the preview shows what tokens get, and from where", func(t *testing.T, s shop) {
		s.rule("desk", `"front"`, object{"in": []string{"id_token"}})
		preview := s.Call(http.MethodGet, "/preview?client_id="+s.ID+"&user_id="+s.clerk.ID, nil).Want(http.StatusOK)
		tokens := s.tokens(preview.String("scope"))
		var sources []string
		for place, claims := range map[string]object{"access_token": s.access(tokens), "id_token": s.Claims(tokens.String("id_token")), "userinfo": s.userInfo(tokens).JSON} {
			for _, claim := range preview.List(place) {
				same(t, place+" "+claim.String("name"), claim["value"], claims[claim.String("name")])
				sources = append(sources, place[:1]+" "+claim.String("name")+" "+claim.String("source"))
			}
		}
		slices.Sort(sources)
		same(t, "sources", strings.Join(sources, ", "), "a groups groups, a roles groups, i desk rule, i groups groups, i roles groups, "+
			"u email user, u email_verified user, u groups groups, u roles groups")
		same(t, "a customer's scope", s.Call(http.MethodGet, "/preview?scope=read+till&client_id="+s.ID+"&user_id="+s.NewUser().ID, nil).Get("scope"), "read")
		same(t, "grants", len(s.Items("/grants")), 1)
	})
}
