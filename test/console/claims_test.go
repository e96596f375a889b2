package console

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func TestClaimRules(t *testing.T) {
	s := kit.Start(t)
	t.Run("a mistake is marked where it is, and the rule is kept", func(t *testing.T) {
		_, _, v := newOwner(t, s)
		page := v.save(t, v.Open(v.home+"/new-claim"), "create", "name", "https://example.com/a b", "expression", "'x' +\r\n'é<' + user.emial")
		if page.Says("line 2, column 12"); !strings.Contains(page.Body, "é&lt;&#39; &#43; user<mark>.emial</mark>") {
			t.Errorf("nothing is marked in %s", page.Body)
		}
		v.save(t, page, "create", "expression", "1 +").Says("line 1, column 4")
		v.save(t, page, "create", "expression", "user.email").Says("The rule is added").Follow("Preview").Says("No client yet")
		v.Open(v.home + "/claims/" + url.PathEscape("https://example.com/a b")).Says("user.email")
	})
	t.Run("every example and every field of the reference works", func(t *testing.T) {
		_, tn, v := newOwner(t, s)
		page := v.Open(v.home + "/new-claim")
		for _, example := range regexp.MustCompile(`href="([^"]*example=[^"]*)"`).FindAllStringSubmatch(page.Body, -1) {
			v.save(t, v.Open(example[1]), "create").Says("The rule is added")
		}
		var fields []string
		for _, row := range regexp.MustCompile(`"Variable".*?<code>(\w+)</code>.*"Has"><div><code>(.*?)<`).FindAllStringSubmatch(page.Body, -1) {
			fields = append(fields, row[1]+"."+strings.ReplaceAll(row[2], ", ", ", "+row[1]+"."))
		}
		if len(fields) != 4 {
			t.Fatalf("the reference has %q", fields)
		}
		v.save(t, page, "create", "name", "all", "expression", "["+strings.Join(fields, ", ")+"]").Says("The rule is added")
		tn.Create("/groups", kit.JSON{"name": "team-a"})
		user := tn.NewUser(kit.JSON{"groups": []string{"team-a"}, "attributes": kit.JSON{"department": "toys"}})
		v.Open(v.home+"/preview?user="+user.ID+"&client="+tn.NewClient().ID).Says(`department"toys"`, `plan"free"`, "is_adminfalse", `teams[ "team-a" ]`, `level"viewer"`)
	})
	t.Run("the preview says what is dropped, refused or not found", func(t *testing.T) {
		_, tn, v := newOwner(t, s)
		tn.Patch("/scopes/write", kit.JSON{"restricted": true})
		tn.Create("/groups", kit.JSON{"name": "staff"})
		tn.Create("/claims", kit.JSON{"name": `a"/b`, "expression": "10 / user.attributes.n", "in": []string{"id_token"}})
		user, c := tn.NewUser(kit.JSON{"attributes": kit.JSON{"n": 2}}), tn.NewClient(kit.JSON{"scope": "openid groups read write"})
		preview := func(pairs ...string) *kit.Page { return v.Open(v.home + "/preview?" + kit.Form(pairs...).Encode()) }
		preview("client", c.ID, "user", user.Username).Says("Not grantedwrite", `a"/b5The rule`, "Groups and roles")
		preview("client", c.ID, "user", user.Username, "scope", "read").Says("There is none without")
		preview("client", c.ID).Says("acts for itself")
		preview("client", c.ID, "user", "nobody").Says("User was not found")
		preview("client", "nothing").Says("Client was not found")
		tn.Patch("/users/"+user.ID, kit.JSON{"attributes": kit.JSON{"n": 0}})
		preview("client", c.ID, "user", user.ID).Says("division by zero").Follow("Open the rule").Says("10 / user.attributes.n")
		tn.Patch(c.Path(), kit.JSON{"allowed_groups": []string{"staff"}})
		preview("client", c.ID, "user", user.ID).Says("No token would be issued", "group")
	})
}

func TestAccessJourney(t *testing.T) {
	logo := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "image/svg+xml")
		_, _ = io.WriteString(w, `<svg xmlns="http://www.w3.org/2000/svg" width="72" height="36"><path d="M0 36 18 0l18 36zM42 4h28v28H42z"/></svg>`)
	}))
	defer logo.Close()
	s := kit.Start(t)
	b, tn := newTab(t, s.URL), s.NewTenant(kit.JSON{"slug": "acme", "name": "Acme"})
	user := tn.NewUser(kit.JSON{"username": "first-user", "name": "First User", "email": "user@example.com"})
	c := tn.NewClient(kit.JSON{
		"client_name": "Till", "scope": "openid email groups read write", "description": "Takes payments and refunds in our stores.", "logo_uri": logo.URL + "/logo.svg",
	})
	b.open(tn.Create("/members", kit.JSON{"email": "owner@example.com", "role": "owner"}).String("link")).fill("Password", password).press("Create account")

	b.open(acme+"/scopes/write").fill("Restricted", "on").press("Save")
	b.open(acme+"/roles").fill("Name", "cashier", "write", "on").press("Add role").inspect()
	b.open(acme+"/groups").fill("Name", "Store staff, 東京").press("Add group").fill("cashier", "on", "Directory groups", "ldap/stores").press("Save").inspect()
	b.press("Members").fill("User", "first-user").press("Add member").inspect().open(acme + "/groups").inspect()

	for i := range 25 {
		tn.Create("/groups", kit.JSON{"name": fmt.Sprintf("team-%02d", i)})
	}
	b.open(acme+"/users/"+user.ID+"/access").fill("Add to Groups", "-24")
	b.eval(`while (document.querySelector('.adder').list.options.length != 1) await new Promise(done => setTimeout(done, 20));`)
	b.fill("Add to Groups", "team-24").fill("Add to Groups", "team-23")
	b.eval(`document.querySelector('.adder').dispatchEvent(new KeyboardEvent('keydown', {key: 'Enter'}))`)
	b.press("Save").inspect()
	wantList(t, tn, "/users/"+user.ID, "groups", "Store staff, 東京", "team-23", "team-24")

	b.press("Claims").press("Add rule").fill("Name", "desk", "Expression", "user.atributes.desk").press("Add rule").says("line 1, column 5").inspect()
	b.fill("Expression", `groups.filter(g, g.startsWith("team-"))`).press("Add rule").inspect()
	b.press("Preview").fill("User", "first-user").press("Show claims").says("cashier", "user@example.com").inspect().press("The rule desk").says("Delete this rule").inspect()
	b.open(acme+"/roles/cashier").inspect().press("Users").fill("User", "first-user").press("Give role").inspect()

	b.open(acme+"/users").press("Add user").fill("Username", "second-user").inspect().press("Add user").says("Invitation, good until").press("Security").inspect()

	tn.Patch(c.Path(), kit.JSON{"allowed_groups": []string{"team-24"}})
	b.open(acme + c.Path() + "/settings").inspect()
	b.open(c.AuthURL("scope", "openid groups write")).fill("Username", user.Username, "Password", user.Password).press("Sign in").says("Takes payments").inspect()
	tn.Patch(c.Path(), kit.JSON{"allowed_groups": []string{"team-00"}})
	b.open(c.AuthURL()).says("You do not have access").inspect()
}
