package main

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"regexp"
	"strings"
	"testing"
)

func TestApplyGroups(t *testing.T) {
	sh := newAdminShell(t)
	sample, err := os.ReadFile("testdata/groups.yaml")
	if err != nil {
		t.Fatal(err)
	}
	for i, test := range []struct {
		name string
		run  func(appliedTenant)
	}{
		{"takes back what export gives", groupsExport},
		{"changes each field, and then nothing", groupsChange},
		{"keeps a restriction that the file does not mention", groupsKept},
		{"keeps a restricted standard scope", groupsStandard},
		{"restricts first and lifts last", groupsOrder},
		{"deletes in an order that the server takes", groupsPrune},
		{"finds errors in a dry run", groupsErrors},
		{"undoes its changes", groupsUndone},
		{"undoes nothing that a change in doubt relies on", groupsDoubt},
		{"works with a server that has no groups", groupsOlderServer},
		{"sets a client's options one by one", groupsClientCommand},
	} {
		sh.sub(test.name, func(sh adminShell) {
			a := appliedTenant{adminShell: sh, slug: fmt.Sprint("g", i)}
			a.text = strings.Replace(string(sample), "acme", a.slug, 1)
			a.steps(a.apply(a.edited()), "+ tenant "+a.slug, "+ scope read", "+ scope refund", "+ scope groups", "+ role cashier",
				"+ group Büro/staff", "+ group guests", "+ client till", "+ claim https://example.com/tier")
			test.run(a)
		})
	}
}

// steps checks the whole order of a plan.
func (a appliedTenant) steps(plan string, want ...string) {
	a.Helper()
	if got := regexp.MustCompile(`(?m)^[-+~] .*`).FindAllString(plan, -1); fmt.Sprintf("%q", got) != fmt.Sprintf("%q", want) {
		a.Errorf("got the steps %q, want %q", got, want)
	}
}

// through returns the URL of a proxy that answers with the status that fault gives, if any.
func (a appliedTenant) through(fault func(*http.Request) int) string {
	target, err := url.Parse(a.server.URL)
	if err != nil {
		a.Fatal(err)
	}
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		status := fault(r)
		if status == 0 {
			httputil.NewSingleHostReverseProxy(target).ServeHTTP(w, r)
			return
		}
		if status == http.StatusBadGateway { // only the reply is lost
			httputil.NewSingleHostReverseProxy(target).ServeHTTP(httptest.NewRecorder(), r)
		}
		w.WriteHeader(status)
		fmt.Fprintf(w, `{"status": %d, "detail": "a fault"}`, status)
	}))
	a.Cleanup(proxy.Close)
	return proxy.URL
}

func failing(method, ending string, status int) func(*http.Request) int {
	return func(r *http.Request) int {
		if r.Method == method && strings.HasSuffix(r.URL.Path, ending) {
			return status
		}
		return 0
	}
}

func groupsExport(a appliedTenant) {
	for i, expression := range []string{`\n 'a' + \n\t'b' `, `'a' + \r\n'b'\n\n`, `'a' + \n  \n'#b'`, `{'a': [1]}`} {
		a.says(fmt.Sprint(a.post("/admin/v1/tenants/"+a.slug+"/claims", a.server.OperatorToken, fmt.Sprintf(`{"name": "c%d", "expression": "%s", "in": ["userinfo"]}`, i, expression))), "expression:")
	}
	exported := a.ok("export", a.slug)
	a.says(exported, "expression: |-\n      \"cashier\" in roles\n        ? \"gold\"\n", "restricted: true", "restricted: false", "group_claims: true", "- ldap/floor",
		"refresh_token: 604800", `zip: "01234"`, "lane: 4", "allowed_groups:\n      - Büro/staff", "user_claims_in_id_token: true", "logo.png", "description: The till")
	a.says(a.apply(a.file(exported), "--prune"), "No changes.")
	a.ok("tenant", "delete", a.slug, "--yes")
	a.apply(a.file(exported))
	a.says(a.apply(a.file(exported), "--prune"), "No changes.")
	a.says(a.apply(a.edited()), "No changes.")
}

func groupsChange(a appliedTenant) {
	path := a.edited("    scope: refund", "    scope: read  refund", "[cashier]", "[]", "[Büro/staff]", "[guests]", "refresh_token: 7d", "id_token: 5m",
		"lane: 4", "lane: 5.0\n      none: null\n      deep: [{a: null, b: 1e3}, null]", "      open: true\n", "", `"gold"`, `"silver"`, "    clients: [till]\n", "", "    group_claims: true\n", "")
	a.says(a.apply(path), "- group_claims: true", `~ scope: "refund" -> "read refund"`, `- roles[]: "cashier"`, `+ allowed_groups[]: "guests"`, "~ attributes.lane: 4 -> 5",
		"- attributes.open: true", "+ lifetimes.id_token: 300", "- lifetimes.refresh_token: 604800", "silver", `- clients[]: "till"`, "Changes made: 5.")
	a.says(a.apply(path), "No changes.")
}

func groupsKept(a appliedTenant) {
	silent := []string{"    restricted: true\n", "", "    allowed_groups: [Büro/staff]\n", ""}
	check := a.unchanged()
	a.says(a.apply(a.edited(silent...), "--prune"), "The scope refund stays restricted", `The client till stays limited to the groups ["Büro/staff"]`, "No changes.")
	a.says(a.fails("apply", "--prune", "-f", a.edited(append(silent, "name: Büro/staff", "name: other")...)), `:13: groups lacks "Büro/staff", which the client till has`)
	check()

	a.apply(a.file("slug: "+a.slug+`
scopes: [{name: read}, {name: refund}, {name: groups}]
clients: [{client_id: till, token_endpoint_auth_method: none, grant_types: []}]`), "--prune")
	a.says(a.ok("export", a.slug), "restricted: true", "allowed_groups:\n      - Büro/staff", "name: cashier", "name: guests", "example.com/tier")

	a.says(a.apply(a.edited("restricted: true", "restricted: false", "[Büro/staff]", "[]")),
		"~ restricted: true -> false\n    ! lifts a restriction: every user can be granted", "! lifts a restriction: every user can use this client")
	if exported := a.ok("export", a.slug); strings.Contains(exported, "restricted: true") || !strings.Contains(exported, "allowed_groups: []") {
		a.Errorf("a restriction is left:\n%s", exported)
	}
}

func groupsStandard(a appliedTenant) {
	a.apply(a.edited("  - name: read\n", "  - {name: email, restricted: true}\n  - name: read\n"))
	a.says(a.apply(a.edited(), "--prune"), "The scope email is not in the file, but stays", "No changes.")

	// Deleting the tenant's own groups would take it off the client again.
	a.apply(a.edited("group_claims: true", "group_claims: false"))
	a.says(a.fails("apply", "--prune", "-f", a.edited("  - name: groups\n    group_claims: true\n", "")), `clients[0].scope has "groups"`)
}

func groupsOrder(a appliedTenant) {
	a.ok("client", "create", "-t", a.slug, "--id", "open", "--scope", "refund", "--grant-type", "password")
	a.steps(a.apply(a.edited("Acme Ltd", "Changed", "restricted: true", "restricted: false", "default: true", "restricted: true",
		"[Büro/staff]", "[]\n    disabled: true", "name: Büro/staff", "name: other"), "--prune"),
		"~ scope read", "~ tenant "+a.slug, "+ group other", "~ client till", "- client open", "~ scope refund", "~ client till", "- group Büro/staff")
}

func groupsPrune(a appliedTenant) {
	file := func(sections string) string { return a.file("slug: " + a.slug + "\n" + sections) }
	check := a.unchanged()
	a.says(a.apply(file("groups: []\nroles: []\nclaims: []")), "The group guests is not in the file", "The role cashier is not", "No changes.")
	a.says(a.fails("apply", "--prune", "-f", file("groups: []")), `:2: groups lacks "Büro/staff", which the client till has in allowed_groups`)
	a.says(a.fails("apply", "--prune", "-f", file("scopes: []")), `:2: scopes lacks "read", which the rule for the claim https://example.com/tier lists`)
	a.says(a.apply(file("roles: []"), "--prune", "--dry-run"), "The group Büro/staff loses the role cashier")
	a.says(a.apply(file("scopes: [{name: read}]"), "--prune", "--dry-run"), "The role cashier loses the scope refund")
	check()
	plan := a.apply(file("scopes: []\nroles: []\ngroups: []\nclients: []\nclaims: []"), "--prune")
	a.steps(plan, "- claim https://example.com/tier", "- client till", "- group Büro/staff", "- group guests", "- role cashier", "- scope groups", "- scope read", "- scope refund")
	a.says(plan, "- group guests\n    ! cannot be undone: its members leave it", "- role cashier\n    ! cannot be undone: its users lose it")
	a.says(a.ok("export", a.slug), "roles: []\ngroups: []\nclaims: []\n")
}

func groupsErrors(a appliedTenant) {
	refused := func(edits ...string) string { return a.fails("apply", "--dry-run", "-f", a.edited(edits...)) }
	a.says(refused("    scope: refund", "    scope: refnud", "[cashier]", "[clerk]", "name: guests", "name: Büro/staff", "[Büro/staff]", "[staff]", "[till]", "[tll]", "7d", "-1"),
		`:13: roles[0].scope has "refnud"`, `:17: groups[0].roles[0] is "clerk"`, ":19: groups[1].name repeats", `:27: clients[0].allowed_groups[0] is "staff"`,
		":30: clients[0].lifetimes.refresh_token must be", `:43: claims[0].clients[0] is "tll"`)
	a.says(refused(`: "plain"`, ": user.nick"), ":40: claims[0].expression has an error at its line 3, column 9", "nick")
	a.says(refused("Büro", "Bu\u0308ro"), `:15: groups[0].name is "Bu\u0308ro/staff", and the tenant has "B\u00fcro/staff", which looks the same`)
	a.says(refused("[Büro", "[Bu\u0308ro"), ":27: clients[0].allowed_groups[0]", "looks the same")
	a.says(refused("guests", "Ga\u0308ste", "[Büro/staff]", "[Gäste]"), ":27: clients[0].allowed_groups[0]", "looks the same")
	a.says(refused("name: https://example.com/tier", "name: sub"), ":36: claims[0].name is a reserved claim")
	a.says(refused("lane: 4", "lane: 9007199254740993"), ":32: clients[0].attributes.lane is a number too large")
	a.says(refused("user_claims_in_id_token", "reuse_refresh_tokens"), ":28: clients[0].reuse_refresh_tokens is only for a confidential client")
	for _, expression := range []string{"true ? 1 : 2", `"a" in roles`, "[1, 2]", "[1].size()"} {
		a.says(a.fails("apply", "-f", a.file("slug: "+a.slug+"\nclaims:\n- name: a\n  expression: "+expression)), "write expression: |")
	}
}

func groupsUndone(a appliedTenant) {
	path := a.edited("default: true", "restricted: true", "restricted: true", "restricted: false", "name: guests", "name: new", "[Büro/staff]", "[new]",
		"  - name: cashier", "  - name: boss\n  - name: cashier", "[cashier]", "[boss]", "lane: 4", "other: 5", `"gold"`, `"silver"`)
	check := a.unchanged()
	a.says(a.fails("apply", "--prune", "-f", path, "--url", a.through(failing(http.MethodDelete, "/guests", http.StatusConflict))), "the earlier changes (7) were undone")
	check()

	path = a.edited("  - name: guests\n", "", "  - name: cashier\n    scope: refund\n", "  []\n", "[cashier]", "[]")
	a.says(a.fails("apply", "--prune", "-f", path, "--url", a.through(failing(http.MethodDelete, "/cashier", http.StatusConflict))),
		"partly changed", "group guests: it is deleted; its members leave it")
}

func groupsDoubt(a appliedTenant) {
	path := a.edited("  - name: read\n", "  - {name: email, restricted: true}\n  - name: read\n", "openid groups", "openid email groups")
	a.says(a.fails("apply", "-f", path, "--url", a.through(failing(http.MethodPatch, "/till", http.StatusBadGateway))), "scope email: not undone", "could open what is restricted")
	a.says(a.apply(path), "No changes.")
}

func groupsOlderServer(a appliedTenant) {
	older := a.through(func(r *http.Request) int {
		return failing(http.MethodGet, "/groups", http.StatusNotFound)(r) + failing(http.MethodGet, "/roles", http.StatusNotFound)(r) + failing(http.MethodGet, "/claims", http.StatusNotFound)(r)
	})
	a.says(a.ok("export", a.slug, "--url", older), "roles: []\ngroups: []\nclaims: []\n")
}

func groupsClientCommand(a appliedTenant) {
	a.Setenv("GRANTKEEP_TENANT", a.slug)
	options := func(args ...string) string {
		c := a.object(append([]string{"client"}, args...)...)
		return fmt.Sprint(c["description"], c["allowed_groups"], c["lifetimes"], c["attributes"], c["reuse_refresh_tokens"])
	}
	a.says(options("create", "--id", "c", "--grant-type", "password", "description=2024", `allowed_groups=["guests"]`, "lifetimes.refresh_token=7d", `attributes={"a": [1]}`, "reuse_refresh_tokens=true"),
		"2024[guests] map[refresh_token:604800] map[a:[1]] true")
	a.says(options("update", "c", "lifetimes.refresh_token=null", "lifetimes.id_token=5m", "attributes.zip=01234", "attributes.a=null", "attributes.n=4"),
		"2024[guests] map[id_token:300] map[n:4 zip:01234] true")
	a.says(a.fails("client", "update", "c", "allowed_groups=guests"), "allowed_groups must be")
	a.says(a.fails("client", "update", "c", "allowed_groups="), "allowed_groups must be")
	a.says(a.fails("client", "update", "c", "attributes={a: 1}"), "attributes must be an object")
}
