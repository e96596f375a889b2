package expression

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/tenants"
)

func facts() *Facts {
	f := &Facts{
		User:           &tenants.User{ID: "usr_1", UserDetails: tenants.UserDetails{Username: "Kim", Profile: tenants.Profile{GivenName: "K"}}},
		UserAttributes: []byte(`{"desk": 7, "plan": "gold", "none": null, "sites": ["a", "b"], "big": "` + strings.Repeat("a", 8000) + `"}`),
		Client:         &tenants.Client{ID: "app"}, Roles: []string{"cashier"}, Scope: []string{"read"},
		SignIn: &SignIn{Authenticator: "ldap", AMR: []string{"pwd"}}, Claims: map[string]any{"n": int64(1<<53 + 1)},
	}
	for i := range 500 {
		f.Groups = append(f.Groups, fmt.Sprintf("department-team-%03d", i))
	}
	return f
}

func value(t *testing.T, source string, f *Facts) (string, error) {
	t.Helper()
	p, err := Compile(source)
	if err != nil {
		return "", err
	}
	v, err := p.Value(t.Context(), f)
	encoded, _ := json.Marshal(v)
	return string(encoded), err
}

func TestValues(t *testing.T) {
	for source, want := range map[string]string{
		`user.attributes.desk + 1`:                             `8`,
		`user.username.lowerAscii() + "@" + client.id`:         `"kim@app"`,
		`"cashier" in roles && "read" in scope`:                `true`,
		`groups.filter(g, g.endsWith("007")).map(g, "k:" + g)`: `["k:department-team-007"]`,
		`size(groups.map(g, g.upperAscii()))`:                  `500`,
		`{"sites": user.attributes.sites.join("+")}`:           `{"sites":"a+b"}`,
		`" a.b ".trim().replace(".", ",").split(",")`:          `["a","b"]`,
		`roles.map(r, {string(r): true})`:                      `[{"cashier":true}]`,
		`user.profile.given_name`:                              `"K"`,
		`sign_in.claims.n`:                                     `9007199254740993`,
		`user.attributes.?tier.orValue("free")`:                `"free"`,
		`has(user.email) ? 1 : 2`:                              `2`,
		`user.username.matches("^K")`:                          `true`,
		`roles.filter(r, false)`:                               `[]`,

		`user.email`:               `null`,
		`user.attributes.tier`:     `null`,
		`user.attributes.none.x`:   `null`,
		`user.attributes.?tier`:    `null`,
		`user.attributes.sites[5]`: `null`,
		`"x" + client.name`:        `null`,
		`sign_in.auth_time`:        `null`,
		`""`:                       `null`,
	} {
		if got, err := value(t, source, facts()); got != want || err != nil {
			t.Errorf("%s is %s, %v; want %s", source, got, err, want)
		}
	}
	for source, want := range map[string]string{`user.id`: `null`, `sign_in.acr`: `null`, `has(user.id)`: `false`, `groups`: `[]`} {
		if got, err := value(t, source, &Facts{Client: &tenants.Client{}}); got != want || err != nil {
			t.Errorf("without a user, %s is %s, %v; want %s", source, got, err, want)
		}
	}
}

func TestMistakesAreFoundWhenCompiling(t *testing.T) {
	ten := "[0,1,2,3,4,5,6,7,8,9]"
	for source, want := range map[string]string{
		"1 +\n  user.emial":               "line 2, column 7: undefined field 'emial'",
		`usr.id`:                          "line 1, column 1: undeclared reference to 'usr'",
		`user.id +`:                       "line 1, column 10: Syntax error",
		`[1].map(x, {{x: x}: {x: x}})`:    "line 1, column 14: a map's key",
		`user.id + 1`:                     "no matching overload",
		`user.id.matches("(")`:            "line 1, column 17",
		`user.id.matches("(ab|cd){900}")`: "regex",
		"[1]" + strings.Repeat(".map(a, {a: a})", 9): "loops",
		strings.Repeat(ten+".map(a, ", 5) + "a)))))": "costs at least",
	} {
		if _, err := Compile(source); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", source, err, want)
		}
	}
}

func TestARuleCannotRunAway(t *testing.T) {
	wide := func(term, with string) string { return strings.Repeat(term+with, 12) + term }
	for source, want := range map[string]string{
		`groups.all(a, groups.all(b, a != b + "x"))`:                                                                                                  "cost",
		`user.attributes.big.replace("a", user.attributes.big)`:                                                                                       "longer than",
		`groups.join(user.attributes.big)`:                                                                                                            "longer than",
		`[groups]` + strings.Repeat(`.map(a, `+wide("a", "+")+`)`, 6) + `.exists(a, "x" in a)`:                                                        "limit",
		`[[` + wide("groups", ",") + `]].exists(a, [[` + wide("a", ",") + `]].exists(b, b == b))`:                                                     "limit",
		`user.attributes.big` + strings.Repeat(`.replace("a", "b").replace("b", "a")`, 7) + `.replace("a", "aaaaaaa")` + strings.Repeat(`.trim()`, 4): "cost",
		`1 / (user.attributes.desk - 7)`:                                                                                                              "division by zero",
		`user.attributes.plan + 1`:                                                                                                                    "no such overload",
		`b"x"`:                                                                                                                                        "cannot be a claim",
		`{1: 2}`:                                                                                                                                      "keys are not text",
	} {
		if got, err := value(t, source, facts()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60s: got %.60s, %v; want %q", source, got, err, want)
		}
	}
}

func TestTheRulesOfATokenShareABudget(t *testing.T) {
	f := facts()
	for passes := range 100 {
		if _, err := value(t, `groups.exists(g, g == "none")`, f); err != nil {
			if passes < 10 || !strings.Contains(err.Error(), "together") {
				t.Errorf("after %d passes: %v", passes, err)
			}
			return
		}
	}
	t.Error("a hundred rules over 500 groups were within the budget")
}

func TestTheRulesOfATokenShareASize(t *testing.T) {
	f := facts()
	for given := range 40 {
		if _, err := value(t, `user.attributes.big`, f); (err != nil) != (given >= 32) {
			t.Fatalf("after %d values of 8,000 bytes: %v", given, err)
		}
	}
}

func BenchmarkThreeRules(b *testing.B) {
	client := &tenants.Client{ID: "app", ClientOptions: tenants.ClientOptions{Attributes: []byte(`{"plan":"gold","region":"eu"}`)}}
	for b.Loop() {
		f := &Facts{Client: client, Scope: []string{"read"}}
		for _, source := range []string{`client.attributes.plan`, `"svc:" + client.id`, `"write" in scope ? "rw" : "ro"`} {
			p, _ := Compile(source)
			if _, err := p.Value(b.Context(), f); err != nil {
				b.Fatal(err)
			}
		}
	}
}
