package admin

import (
	"cmp"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func TestQueriesAreNotIgnored(t *testing.T) {
	s := newStage(t)
	s.run("every operation refuses a parameter that it does not have", func(_ *testing.T, tn *kit.Tenant) {
		fill := furnish(tn)
		for _, op := range operations(t) {
			if op.role != "account" {
				tn.Admin(op.method, fill(op.path)+"?dryrun=true", nil).WantField(400, "dryrun")
			}
		}
		read(tn, "/users?_=1&_cache=2&q=&cursor=")
		for query, field := range map[string]string{
			"/users?email=": "email", "/users?username": "username", "/users?q=a&q=b": "q", "/users?email=a;b": "", "/users?q=%zz": "",
			"/grants?user_id=": "user_id", "/clients?email=a": "email",
		} {
			tn.Call(http.MethodGet, query, nil).WantField(400, field)
		}
	})
	s.run("users are found by a whole address or username", func(t *testing.T, tn *kit.Tenant) {
		ids := map[string]string{}
		for _, u := range [][3]string{
			{"local", "Bob", "Bob@mail.example"}, {"longer", "bobby", "bbob@mail.example"}, {"lookalike", "other", "bob@maİl.example"},
			{"directory", "from-directory", "bob@mail.example"}, {"named", "robert", ""},
		} {
			ids[u[0]] = tn.NewUser(kit.JSON{"username": u[1], "email": u[2], "name": "bob"}).ID
		}
		const external = "UPDATE users SET authenticator = 'ldap', username_key = NULL WHERE id = ? OR id = ?"
		if _, err := kit.SQL(t, cmp.Or(s.Config.DatabaseURL, s.Config.DataDir)).Exec(external, ids["directory"], ids["named"]); err != nil {
			t.Fatal(err)
		}
		tn.Patch("/users/"+ids["directory"], kit.JSON{"username": "BOB"})
		tn.NewTenant().NewUser(kit.JSON{"username": "bob", "email": "bob@mail.example"})
		for query, want := range map[string]string{
			"email=BOB@mail.example": "local directory", "email=" + url.QueryEscape("bob@maİl.example"): "lookalike", "email=nobody@example.com": "",
			"username=bob": "local directory", "username=bo": "", "username=a+b": "", "username=bobby&email=bob@mail.example": "",
		} {
			for name, id := range ids {
				want = strings.Replace(want, name, id, 1)
			}
			same(t, query, strings.Join(walk(tn, "/users?limit=1&"+query, "id", func(*kit.Reply) {}), " "), want)
		}
	})
}

func TestWhatWillNotWorkIsSavedWithAWarning(t *testing.T) {
	s := newStage(t)
	warned := func(r *kit.Reply) string { return column(r.List("warnings"), "field") }
	s.run("a client", func(t *testing.T, tn *kit.Tenant) {
		const exchange = "urn:ietf:params:oauth:grant-type:token-exchange"
		same(t, "an ordinary one", read(tn, tn.NewClient().Path()).Get("warnings"), nil)
		created := tn.Create("/clients", kit.JSON{
			"client_id": "app", "redirect_uris": []string{kit.Callback, "https://app.example/*"}, "post_logout_redirect_uris": []string{"http://app.example/"},
			"grant_types": []string{"password", exchange}, "dpop_bound_access_tokens": true,
		})
		same(t, "created", warned(created), "redirect_uris[1] post_logout_redirect_uris[0] grant_types[1]")
		tn.Call(http.MethodPut, "/plugins/tokenexchange", `{"enabled": true, "config": {"rules": [{"clients": ["app"], "subject_clients": ["*"]}]}}`).Want(200)
		tn.Patch("", kit.JSON{"policy": kit.JSON{"strict": true}, "features": kit.JSON{"dpop": false}})
		delete(created.JSON, "client_secret")
		created.JSON["redirect_uris"], created.JSON["post_logout_redirect_uris"] = []string{kit.Callback}, nil
		same(t, "sent back, edited", warned(tn.Patch("/clients/app", created.JSON)), "grant_types[0] dpop_bound_access_tokens")
		same(t, "nothing to refresh", warned(tn.Create("/clients", kit.JSON{"grant_types": []string{"client_credentials", "refresh_token"}})), "grant_types[1]")
	})
	s.run("a tenant", func(t *testing.T, tn *kit.Tenant) {
		same(t, "an ordinary one", tn.Patch("", kit.JSON{"registration": kit.JSON{"mode": "open"}}).Get("warnings"), nil)
		same(t, "changed", warned(tn.Patch("", kit.JSON{
			"authenticators": []string{"local", "ladp"}, "sign_in": kit.JSON{"self_registration": true}, "plugin_offers": kit.JSON{"ladp": true},
			"registration": kit.JSON{"scope": "read reed", "grant_types": []string{"urn:example:nothing"}},
		})), "sign_in.self_registration authenticators plugin_offers registration.grant_types[0] registration.scope")
	})
}

func TestVerifiedBelongsToTheValue(t *testing.T) {
	tn := newStage(t).NewTenant()
	path := "/users/" + tn.NewUser(kit.JSON{"email": "a@example.com", "email_verified": true, "profile": kit.JSON{"phone_number": "+1 555 0100", "phone_number_verified": true}}).ID
	for _, step := range []struct {
		patch        string
		email, phone bool
	}{
		{`{"profile": {"nickname": "a", "phone_number": "+1 555 0100"}}`, true, true},
		{`{"profile": {"phone_number": "+1 555 0101"}}`, true, false},
		{`{"profile": {"phone_number": "+1 555 0102", "phone_number_verified": true}, "email": "b@example.com"}`, false, true},
		{`{"profile": {"phone_number": null}, "email": "a@example.com"}`, false, false},
	} {
		user := tn.Patch(path, step.patch)
		same(t, step.patch, [2]bool{user.Get("email_verified") == true, user.Get("profile.phone_number_verified") == true}, [2]bool{step.email, step.phone})
	}
}

func TestPluginSettingsAndSecretsHaveVersions(t *testing.T) {
	tn := newStage(t).NewTenant()
	const path = "/plugins/ldap"
	put := func(password string, headers ...string) *kit.Reply {
		return tn.Call(http.MethodPut, path, kit.JSON{"enabled": false, "config": kit.JSON{"bind_password": password}}, headers...)
	}
	unset := read(tn, path).Header.Get("ETag")
	first := put("one", "If-Match", unset).Want(200).Header.Get("ETag")
	same(t, "as read", read(tn, path).Header.Get("ETag"), first)
	put("two", "If-Match", unset).Want(412)
	second := put("two").Want(200).Header.Get("ETag")
	put("three", "If-Match", first).Want(412)
	tn.Call(http.MethodDelete, path, nil, "If-Match", first).Want(412)
	same(t, "winners of a race", race(func(int) *kit.Reply { return put("four", "If-Match", second) }, 200, 412), 1)

	secrets := tn.NewClient().Path() + "/secrets"
	list := read(tn, secrets)
	secret, stale := secrets+"/"+list.List("items")[0].String("id"), list.Header.Get("ETag")
	tn.Call(http.MethodPatch, secret, kit.JSON{"expires_at": "2001-01-01T00:00:00Z"}, "If-Match", stale).Want(200)
	tn.Call(http.MethodPatch, secret, kit.JSON{"expires_at": nil}, "If-Match", stale).Want(412)
}
