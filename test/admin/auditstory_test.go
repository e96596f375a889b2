package admin

import (
	"cmp"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func latest(tn *kit.Tenant, action string) kit.JSON {
	tn.T.Helper()
	events := tn.Items("/audit?action=" + action)
	if len(events) == 0 {
		tn.T.Fatalf("there is no event %s", action)
	}
	return events[0]
}

// became writes what an event says of a field as "old > new", or as why it does not say.
func became(event kit.JSON, field string) string {
	for _, c := range event.List("changes") {
		if c["field"] == field && c["withheld"] != nil && c["old"] == nil && c["new"] == nil {
			return c.String("withheld")
		} else if c["field"] == field {
			return fmt.Sprint(c["old"], " > ", c["new"])
		}
	}
	return "nothing"
}

func found(tn *kit.Tenant, q string) string {
	return fmt.Sprint(strings.Fields(strings.ReplaceAll(column(tn.Items("/audit?q="+url.QueryEscape(q)), "action"), ",", " ")))
}

func TestTheAuditLogAnswersQuestions(t *testing.T) {
	s := newStage(t)
	s.run("a user's life", func(t *testing.T, tn *kit.Tenant) {
		tn.Create("/groups", `{"name":"staff"}`)
		path := "/users/" + tn.Create("/users", `{"username":"Carol","name":"Οδυσσεύς","password":"first password"}`).String("id")
		tn.Patch(path, `{"disabled":true,"groups":["staff"],"password":"second password"}`)
		e := latest(tn, "user.update")
		same(t, "names", e.String("actor_name")+", "+e.String("target_name"), "operator token, Carol")
		same(t, "detail", e.String("detail.fields"), "disabled groups password")
		same(t, "suspended", became(e, "disabled"), "false > true")
		same(t, "groups", became(e, "groups"), "<nil> > [staff]")
		same(t, "password", became(e, "password"), "secret")
		same(t, "changes", len(e.List("changes")), 3)
		tn.Patch(path, `{"disabled":false}`)
		same(t, "reinstated", became(latest(tn, "user.update"), "disabled"), "true > false")
		tn.Delete(path)
		same(t, "lost", became(latest(tn, "user.delete"), "username"), "Carol > <nil>")
		same(t, "by name", found(tn, "cAROL"), "[user.delete user.update user.update user.create]")
		same(t, "by value", found(tn, "ΟΔΥΣΣΕΎΣ"), "[user.delete user.create]")
		same(t, "by address", found(tn, "127.0.0.1"), found(tn, ""))
		same(t, "by a hash", found(tn, "argon2"), "[]")
	})
	s.run("every kind", func(t *testing.T, tn *kit.Tenant) {
		fill := furnish(tn)
		for _, path := range []string{"/grants/{id}", "/sessions/{id}", "/clients/{id}/secrets/{id}", "/resources/{id}", "/scopes/{id}", "/api-keys/{id}", "/registration-tokens/{id}", "/clients/{id}"} {
			tn.Delete(fill(path))
			e := tn.Items("/audit")[0]
			same(t, path+" says what was lost", len(e.List("changes")) > 0, true)
		}
		tn.Call(http.MethodPost, "/keys/rotate", `{"emergency":true}`).Want(http.StatusOK)
		for _, e := range tn.Items("/audit") {
			if e.String("actor_name") == "" || e.String("target_name") == "" || (strings.HasSuffix(e.String("action"), ".create") && e["changes"] == nil) {
				t.Errorf("says too little: %v", e)
			}
		}
	})
	s.run("a tenant's status, in both logs", func(t *testing.T, tn *kit.Tenant) {
		tn.Patch("", `{"status":"suspended"}`)
		same(t, "the tenant's", became(latest(tn, "tenant.update"), "status"), "active > suspended")
		tn.Delete("")
		events := tn.Admin(http.MethodGet, "/audit?q="+tn.Slug, nil).List("items")
		same(t, "deletion", became(events[0], "slug"), tn.Slug+" > <nil>")
		same(t, "the operator's", became(events[1], "status"), "active > suspended")
		same(t, "creation", became(events[len(events)-1], "slug"), "<nil> > "+tn.Slug)
	})
	s.run("secrets and bulk are withheld", func(t *testing.T, tn *kit.Tenant) {
		client := tn.NewClient(kit.JSON{
			"backchannel_logout_uri": "https://app.example/out?api_key=hunter2", "redirect_uris": longURIs(20, "x"),
			"attributes": kit.JSON{"db": []string{"postgres://app:hunter2@db.example/x"}, "vendor": kit.JSON{"password": "hunter2"}, "plan": "gold"},
		})
		e := latest(tn, "client.create")
		for field, want := range map[string]string{
			"backchannel_logout_uri": "secret", "attributes.db": "secret", "attributes.vendor.password": "secret", "attributes.plan": "<nil> > gold", "redirect_uris": "size",
		} {
			same(t, field, became(e, field), want)
		}
		log := read(tn, "/audit").Body
		same(t, "shows a secret", strings.Contains(log, "hunter2") || strings.Contains(log, client.Secret), false)
		same(t, "finds a secret", found(tn, "hunter2"), "[]")
	})
	s.run("keys say who made them and when they were used", func(t *testing.T, tn *kit.Tenant) {
		for _, at := range []struct{ path, role string }{{"/tenants/" + tn.Slug + "/api-keys", "owner"}, {"/api-keys", "operator"}} {
			parent := tn.Admin(http.MethodPost, at.path, kit.JSON{"name": "deploy", "role": at.role}).Want(http.StatusCreated).JSON
			tn.AdminAs(parent.String("token"), http.MethodPost, at.path, kit.JSON{"name": "child", "role": at.role}).Want(http.StatusCreated)
			s.Maintain()
			keys := tn.Admin(http.MethodGet, at.path, nil).List("items")
			same(t, "makers", keys[0].String("made_by")+", "+keys[1].String("made_by"), "operator token, deploy")
			same(t, "used", fmt.Sprint(keys[0]["last_used_at"] != nil, keys[1]["last_used_at"] != nil), "true false")
			tn.AdminAs(parent.String("token"), http.MethodDelete, at.path+"/"+parent.String("id"), nil).Want(http.StatusNoContent)
			e := tn.Admin(http.MethodGet, strings.Replace(at.path, "api-keys", "audit", 1), nil).List("items")[0]
			same(t, "a key that deletes itself", e.String("actor_name")+", "+e.String("target_name"), "deploy, deploy")
		}
	})
}

func TestEventsWithoutNamesAreStillFound(t *testing.T) {
	t.Parallel()
	s := kit.Start(t)
	tn := s.NewTenant()
	tn.Delete("/users/" + tn.Create("/users", `{"username":"Carol"}`).String("id"))
	tn.Patch("/users/"+tn.Create("/users", `{"username":"dan"}`).String("id"), `{"username":"Daniel"}`)
	if _, err := kit.SQL(t, cmp.Or(s.Config.DatabaseURL, s.Config.DataDir)).Exec("UPDATE audit_events SET story = NULL, search = action"); err != nil {
		t.Fatal(err)
	}
	same(t, "a deleted user", found(tn, "CAROL"), "[user.delete user.create]")
	same(t, "a renamed user", found(tn, "daniel"), "[user.update user.create]")
	same(t, "in another tenant", found(s.NewTenant(), "carol"), "[]")
}

func TestNamesAreNotInheritedOrMistaken(t *testing.T) {
	s := newStage(t)
	s.run("a new client inherits no claim rule", func(t *testing.T, tn *kit.Tenant) {
		const client = `{"client_id":"app","grant_types":["client_credentials"]}`
		tn.Create("/clients", client)
		tn.Create("/claims", `{"name":"plan","expression":"'gold'","in":["access_token"],"clients":["app"]}`)
		tn.Delete("/clients/app")
		same(t, "the rule's clients", fmt.Sprint(read(tn, "/claims/plan").Strings("clients")), "[app]")
		tn.Call(http.MethodPost, "/clients", client).WantField(http.StatusConflict, "client_id")
		tn.Delete("/claims/plan")
		tn.Create("/clients", client)
	})
	s.run("deleting a restricted scope opens no standard one", func(_ *testing.T, tn *kit.Tenant) {
		tn.Create("/scopes", `{"name":"email","restricted":true}`)
		tn.Call(http.MethodDelete, "/scopes/email", nil).Want(http.StatusConflict)
		tn.Patch("/scopes/email", `{"restricted":false}`)
		tn.Delete("/scopes/email")
	})
	s.run("a name has one Unicode form", func(_ *testing.T, tn *kit.Tenant) {
		for _, path := range []string{"/groups", "/roles"} {
			tn.Create(path, kit.JSON{"name": "caf\u00e9"})
			tn.Call(http.MethodPost, path, kit.JSON{"name": "cafe\u0301"}).WantField(http.StatusUnprocessableEntity, "name")
		}
	})
}
