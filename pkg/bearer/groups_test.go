package bearer_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/pkg/bearer"
)

var nothing = http.HandlerFunc(func(http.ResponseWriter, *http.Request) {})

func TestGroupsAndRolesCanBeRequired(t *testing.T) {
	onEachMode(t, func(t *testing.T, i *issuer, cfg bearer.Config, issue func(object) string) {
		g := i.guard(cfg)
		for claim, h := range map[string]http.Handler{"groups": g.RequireAnyGroup("dev", "ops")(nothing), "roles": g.RequireAnyRole("dev", "ops")(nothing)} {
			with := func(value any) string { return issue(object{"scope": "read groups", claim: value}) }
			expect(t, claim, get(h, with([]string{"a", "ops"})), admitted)
			for _, value := range []any{nil, []string{}, []string{"OPS", "ops2", "dev ops"}, "ops", true, object{"ops": true}, []any{"ops", 1}, []any{"ops", nil}, []any{[]string{"ops"}}} {
				expect(t, fmt.Sprint(claim, value), get(h, with(value)), lacksScope)
				expect(t, fmt.Sprint(claim, value, " where none is required"), get(i.protect(cfg), with(value)), admitted)
			}
			other := map[string]string{"groups": "roles", "roles": "groups"}[claim]
			for _, name := range []string{other, strings.ToUpper(claim)} {
				expect(t, name+" for "+claim, get(h, issue(object{"scope": "groups", name: []string{"ops"}})), lacksScope)
			}
			expect(t, claim+" of an expired token", get(h, issue(object{"scope": "groups", claim: []string{"ops"}, "exp": 1})), invalidToken)
			expect(t, "no token", send(h, http.MethodGet, "/", ""), noCredentials)

			w := get(h, issue(object{claim: []string{"ops"}}))
			expect(t, claim+" without the scope", w, lacksScope)
			if challenge := w.Header().Get("WWW-Authenticate"); !strings.Contains(challenge, `scope="groups"`) {
				t.Errorf("the challenge does not name the scope: %s", challenge)
			}
		}
	})
}

func TestADirectorysOwnNamesDoNotPassForTheTenants(t *testing.T) {
	i := startIssuer(t)
	h := i.guard(bearer.Config{}).Require()(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		if token := bearer.FromContext(r.Context()); token.InGroup("ops") || token.HasRole("ops") {
			t.Errorf("got %+v", token)
		}
	}))
	expect(t, "without the scope", get(h, i.jwt(object{"groups": []string{"ops"}, "roles": []string{"ops"}})), admitted)
}

func TestRequiringNoNameIsAMistake(t *testing.T) {
	g := startIssuer(t).guard(bearer.Config{})
	for _, names := range [][]string{nil, {"ops", ""}} {
		func() {
			defer func() { _ = recover() }()
			g.RequireAnyGroup(names...)
			t.Errorf("%q was accepted", names)
		}()
	}
}
