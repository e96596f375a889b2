package claims

import (
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func TestManagingGroupsAndAttributes(t *testing.T) {
	run := shops(t)

	run("each kind is edited under a version that never comes back, and audited", func(t *testing.T, s shop) {
		for kind, body := range map[string]object{"group": {}, "role": {}, "claim": {"expression": "1", "in": []string{"userinfo"}}} {
			body["name"] = "a/b c"
			path, change := "/"+kind+"s/a%2Fb%20c", object{"description": "Größe"}
			if kind == "claim" {
				change = object{"expression": `"Größe"`}
			}
			first := s.Create("/"+kind+"s", body).Header.Get("ETag")
			s.Call(http.MethodPost, "/"+kind+"s", body).WantField(http.StatusConflict, "name")
			s.Call(http.MethodPatch, path, change, "If-Match", first).Want(http.StatusOK)
			s.Patch(path, s.Call(http.MethodGet, path, nil).JSON)
			same(t, "found", len(s.Items("/"+kind+"s?q=gr%C3%96")), 1)
			s.Delete(path)
			same(t, "audited", s.Items("/audit?limit=1")[0].String("action"), kind+".delete")
			s.Create("/"+kind+"s", body)
			s.Call(http.MethodPatch, path, change, "If-Match", first).Want(http.StatusPreconditionFailed)
		}
	})

	run("a user shows what was given and what follows from it", func(t *testing.T, s shop) {
		s.Create("/roles", object{"name": "auditor"})
		s.change(object{"roles": []string{"auditor"}, "attributes": object{"a": 1, "b": 2}})
		s.change(object{"name": "Clerk", "attributes": object{"a": nil}})
		user := s.Patch("/users/"+s.clerk.ID, s.Call(http.MethodGet, "/users/"+s.clerk.ID, nil).JSON)
		same(t, "the user", kit.Encode(t, []any{user.Get("groups"), user.Get("roles"), user.Get("effective_roles"), user.Get("attributes")}),
			`[["staff"],["auditor"],["auditor","cashier"],{"b":2}]`)
		s.NewUser()
		same(t, "members", []int{len(s.Items("/users?group=staff")), len(s.Items("/users?role=auditor"))}, []int{1, 1})
		s.Call(http.MethodGet, "/users?group=stuff", nil).WantField(http.StatusBadRequest, "group")
	})

	run("mistakes name their field", func(_ *testing.T, s shop) {
		deep := object{}
		for range 9 {
			deep = object{"a": deep}
		}
		for field, body := range map[string]object{
			"groups[1]": {"groups": []string{"staff", "stuff"}}, "roles[0]": {"roles": []string{"staff"}}, "effective_roles": {"effective_roles": []string{}},
			"attributes": {"attributes": object{"a": strings.Repeat("x", 8<<10)}}, "attributes.id": {"attributes": object{"id": int64(1<<53 + 1)}},
			"attributes" + strings.Repeat(".a", 9): {"attributes": deep},
		} {
			s.Call(http.MethodPatch, "/users/"+s.clerk.ID, body).WantField(http.StatusUnprocessableEntity, field)
		}
		s.Call(http.MethodPatch, s.Path(), object{"attributes": []int{1}}).WantField(http.StatusUnprocessableEntity, "attributes")
		for field, body := range map[string]object{
			"name": {"name": "staff\u200b"}, "roles[0]": {"name": "a", "roles": []string{"nope"}}, "directory_groups[0]": {"name": "a", "directory_groups": []string{"ops"}},
		} {
			s.Call(http.MethodPost, "/groups", body).WantField(http.StatusUnprocessableEntity, field)
		}
		s.Call(http.MethodPost, "/roles", object{"name": "a", "scope": "nope"}).WantField(http.StatusUnprocessableEntity, "scope")
	})

	run("a scope that is made anew is no role's", func(t *testing.T, s shop) {
		s.Delete("/scopes/till")
		s.Create("/scopes", object{"name": "till", "restricted": true})
		s.Patch(s.Path(), object{"scope": "till"})
		same(t, "scope", s.tokens("till").Get("scope"), "")
	})

	run("another tenant's group of the same name gives nothing", func(_ *testing.T, s shop) {
		other := s.server.NewTenant()
		other.Call(http.MethodPost, "/users", object{"username": "a", "groups": []string{"staff"}}).WantField(http.StatusUnprocessableEntity, "groups[0]")
		other.Call(http.MethodGet, "/preview?client_id="+other.NewClient().ID+"&user_id="+s.clerk.ID, nil).WantField(http.StatusUnprocessableEntity, "user_id")
	})

	run("their number and their bytes are bounded", func(t *testing.T, s shop) {
		for i := range 100 {
			s.rule(strconv.Itoa(i), "1").Want(http.StatusCreated)
		}
		s.rule("more", "1").Want(http.StatusForbidden)
		theirs := make([]string, 50)
		for i := range theirs {
			theirs[i] = fmt.Sprintf("ldap/%0300d", i)
		}
		made := 0
		for made < 200 && s.Call(http.MethodPost, "/groups", object{"name": strconv.Itoa(made), "directory_groups": theirs}).Status == http.StatusCreated {
			made++
		}
		same(t, "some 135 groups of 15 KB fit in 2 MiB", made/10, 13)
	})
}
