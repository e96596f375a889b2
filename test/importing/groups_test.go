package importing

import (
	"fmt"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func TestImportingGroupsRolesAndAttributes(t *testing.T) {
	s := kit.Start(t)
	run := func(name string, test func(t *testing.T, tn *kit.Tenant)) {
		t.Run(name, func(t *testing.T) {
			tn := s.NewTenant().For(t)
			tn.Create("/roles", kit.JSON{"name": "auditor"})
			for _, group := range []string{"Büro", "night shift", "Sales, EMEA", "Sales", "EMEA"} {
				tn.Create("/groups", kit.JSON{"name": group})
			}
			test(t, tn)
		})
	}
	given := func(tn *kit.Tenant, username string) string {
		u := tn.Items("/users?username=" + username)[0]
		return kit.Encode(tn.T, []any{u.Get("groups"), u.Get("roles"), u.Get("attributes")})
	}
	const first, none = `[["Büro","night shift"],["auditor"],{"lanes":[1,2],"shop":"Zürich"}]`, "[[],[],{}]"
	staff := sample(t, "staff.csv")

	for name, file := range map[string]string{
		"CSV": staff, "JSON Lines": sample(t, "staff.jsonl"), "semicolons": strings.Replace(staff, "Büro, night shift", "Büro;night shift;Büro;", 1),
		"loose accents and spaces": strings.Replace(sample(t, "staff.jsonl"), "Büro", " Bu\u0308ro ", 1),
		"a database's nulls":       strings.Replace(staff, ",,,", `,NULL,\N,null`, 1),
	} {
		run(name, func(t *testing.T, tn *kit.Tenant) {
			same(t, counts(send(tn, "", file)), "finished: 3 created, 0 existing, 0 failed")
			same(t, given(tn, "first-user"), first)
			same(t, given(tn, "second-user"), `[["Sales, EMEA"],[],{}]`)
			same(t, given(tn, "third-user"), none)
			same(t, len(tn.Items("/users?role=auditor")), 1)
		})
	}
	run("an ignored column gives nothing, and nor does a second run", func(t *testing.T, tn *kit.Tenant) {
		same(t, counts(send(tn, "?ignore=Groups,roles,attributes", staff)), "finished: 3 created, 0 existing, 0 failed")
		same(t, counts(send(tn, "", strings.Replace(staff, "Sales", "Gone", 1))), "finished: 0 created, 3 existing, 0 failed")
		same(t, given(tn, "first-user"), none)
	})
	run("a bad value costs its row, in a dry run too", func(t *testing.T, tn *kit.Tenant) {
		for members, want := range map[string]string{
			`"groups": ["Büro", "büro"]`:                               `groups names the group "büro", which this tenant does not have`,
			`"roles": "Sales"`:                                         `roles names the role "Sales", which`,
			`"groups": "Büro, Sales, EMEA"`:                            "groups could mean one group or several",
			`"groups": [7]`:                                            "groups must be names",
			`"groups": {"a": 1}`:                                       "groups must be names",
			`"attributes": [1]`:                                        "attributes must be a JSON object",
			`"attributes": {"n": 1e17}`:                                "attributes.n is a number too large",
			`"profile": {"roles": ["auditor"]}`:                        `unknown key "roles"`,
			`"groups": "Büro,$2b$04$` + strings.Repeat("a", 53) + `"`:  "groups holds a password hash",
			`"roles": "` + strings.Repeat("auditor,", 101) + `"`:       "roles has too many names",
			`"attributes": {"a": "` + strings.Repeat("a", 8192) + `"}`: "attributes is too large",
		} {
			report := send(tn, "?dry_run=true", fmt.Sprintf("{\"email\": \"a@example.com\"}\n{\"email\": \"b@example.com\", %s}", members))
			same(t, counts(report), "finished: 1 created, 0 existing, 1 failed")
			if !strings.Contains(report.Body, `"line":2`) || !strings.HasPrefix(report.List("errors")[0].String("detail"), want) {
				t.Errorf("got %s, want %s", report.Body, want)
			}
		}
		same(t, counts(send(tn, "", strings.Replace(staff, "night shift", "day shift", 1))), "finished: 2 created, 0 existing, 1 failed")
		same(t, len(tn.Items("/users?username=first-user")), 0)
	})
}
