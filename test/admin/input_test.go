package admin

import (
	"net/http"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func TestBadInput(t *testing.T) {
	s := newStage(t)
	const post, patch, get = http.MethodPost, http.MethodPatch, http.MethodGet

	s.run("it names the field and changes nothing", func(t *testing.T, tn *kit.Tenant) {
		tn.NewTenant(kit.JSON{"slug": "taken", "routing": "path"})
		tn.Admin(post, "/tenants", kit.JSON{"slug": "hosted", "name": "x", "domain": "taken.example"}).Want(http.StatusCreated)
		tn.NewClient(kit.JSON{"client_id": "app"})
		tn.NewPublicClient(kit.JSON{"client_id": "spa"})
		tn.NewUser(kit.JSON{"username": "taken"})
		tn.Create("/resources", kit.JSON{"uri": "https://api.example"})
		base := "/tenants/" + tn.Slug
		clients, user := base+"/clients", base+"/users/"+tn.NewUser().ID
		app := clients + "/app"
		before := snapshot(tn) + read(tn, "/clients/app/secrets").Body

		for _, row := range []struct {
			method, path, body string
			status             int
			field              string
		}{
			{post, "/tenants", `{"name":"x"}`, 422, "slug"},
			{post, "/tenants", `{"slug":"Upper","name":"x"}`, 422, "slug"},
			{post, "/tenants", `{"slug":"new","name":" "}`, 422, "name"},
			{post, "/tenants", `{"slug":"taken","name":"x"}`, 409, "slug"},
			{post, "/tenants", `{"slug":"new","name":"x","domain":"taken.example"}`, 409, "domain"},
			{patch, base, `{"name":"ok","domain":"taken.example"}`, 409, "domain"},
			{patch, base, `{"domain":"https://login.example"}`, 422, "domain"},
			{patch, base, `{"routing":"subdomain"}`, 422, "routing"},
			{patch, base, `{"slug":"new"}`, 422, "slug"},
			{patch, base, `{"status":"deleting"}`, 422, "status"},
			{patch, base, `{"name":null}`, 422, "name"},
			{patch, base, `{"Name":"x"}`, 422, "Name"},
			{patch, base, `{"policy":{"strikt":true}}`, 422, "policy.strikt"},
			{patch, base, `{"policy":{"strict":"yes"}}`, 422, "policy.strict"},
			{patch, base, `{"lifetimes":{"access_token":1.5}}`, 422, "lifetimes.access_token"},
			{patch, base, `{"lifetimes":{"access_token":1e30}}`, 422, "lifetimes.access_token"},
			{patch, base, `{"signing":{"access_token_alg":"none"}}`, 422, "signing.access_token_alg"},
			{patch, base, `{"branding":{"color":"red;}"}}`, 422, "branding.color"},
			{patch, base, `{"name":` + strings.Repeat("[", 33) + strings.Repeat("]", 33) + `}`, 400, "name"},
			{post, base + "/scopes", `{"name":"a b"}`, 422, "name"},
			{post, base + "/scopes", `{"name":".."}`, 422, "name"},
			{post, base + "/scopes", `{"name":"read"}`, 409, "name"},
			{patch, base + "/scopes/read", `{"name":"other"}`, 422, "name"},
			{patch, base + "/scopes/read", `{"description":"a\u0000b"}`, 422, "description"},
			{post, base + "/resources", `{"uri":"/relative"}`, 422, "uri"},
			{post, base + "/resources", `{"uri":"https://API.example/"}`, 409, "uri"},
			{post, clients, `{}`, 422, "redirect_uris"},
			{post, clients, `{"client_id":"app","grant_types":["password"]}`, 409, "client_id"},
			{post, clients, `{"client_id":"usr_1","grant_types":["password"]}`, 422, "client_id"},
			{post, clients, `{"client_secret":"short","grant_types":["password"]}`, 422, "client_secret"},
			{post, clients, `{"scope":"nope","grant_types":["password"]}`, 422, "scope"},
			{patch, app, `{"redirect_uris":["https://a.example/","https://a.example/#f"]}`, 422, "redirect_uris[1]"},
			{patch, app, `{"redirect_uris":["javascript:alert(1)"]}`, 422, "redirect_uris[0]"},
			{patch, app, `{"redirect_uris":[null]}`, 422, "redirect_uris[0]"},
			{patch, app, `{"redirect_uris":"https://a.example/"}`, 422, "redirect_uris"},
			{patch, app, `{"grant_types":["magic"]}`, 422, "grant_types[0]"},
			{patch, app, `{"client_name":"ok","scope":"read nope"}`, 422, "scope"},
			{patch, app, `{"client_id":"other"}`, 422, "client_id"},
			{patch, app, `{"origin":"dynamic"}`, 422, "origin"},
			{post, app + "/secrets", `{"expires_at":"2001-01-01T00:00:00Z"}`, 422, "expires_at"},
			{post, app + "/secrets", `{"expires_at":"tomorrow"}`, 422, "expires_at"},
			{post, clients + "/spa/secrets", `{}`, 422, "client_secret"},
			{post, base + "/users", `{"username":"new","password":""}`, 422, "password"},
			{post, base + "/users", `{"username":"a b","password":"long enough"}`, 422, "username"},
			{post, base + "/users", `{"username":"TAKEN","password":"long enough"}`, 409, "username"},
			{patch, user, `{"username":"taken","name":"ok"}`, 409, "username"},
			{patch, user, `{"password":"long enough","email":"nope"}`, 422, "email"},
			{patch, user, `{"password":null}`, 422, "password"},
			{patch, user, `{"profile":{"picture":"javascript:x"}}`, 422, "profile.picture"},
			{post, base + "/api-keys", `{"name":"x","role":"operator"}`, 422, "role"},
			{post, base + "/api-keys", `{"name":"x"}`, 422, "role"},
			{post, base + "/api-keys", `{"role":"viewer"}`, 422, "name"},
			{post, base + "/registration-tokens", `{"name":"x","role":"owner"}`, 422, "role"},
			{post, base + "/keys/rotate", `{"alg":"HS256"}`, 422, "alg"},
			{post, base + "/keys/rotate", `{"emergency":true,"activate_after":60}`, 422, "activate_after"},
			{get, clients + "?limit=0", "", 400, "limit"},
			{get, clients + "?limit=many", "", 400, "limit"},
			{get, clients + "?cursor=nope", "", 400, "cursor"},
			{get, base + "/audit?since=yesterday", "", 400, "since"},
			{get, "/tenants?status=nope", "", 400, "status"},
			{patch, base, `[]`, 400, ""},
			{patch, base, `{"name":"x"} {}`, 400, ""},
			{patch, base, "{\"name\":\"\xff\"}", 400, ""},
		} {
			r := tn.Admin(row.method, row.path, row.body)
			if r.Status != row.status || r.String("field") != row.field || !strings.HasPrefix(r.String("detail"), row.field) {
				t.Errorf("%s %s %s: got %s, want %d about %q", row.method, row.path, row.body, r.Body, row.status, row.field)
			}
		}
		tn.Call(patch, "", "name: x", "Content-Type", "text/yaml").Want(http.StatusUnsupportedMediaType)
		tn.Call(patch, "", kit.JSON{"name": strings.Repeat("a", 1<<20)}).Want(http.StatusRequestEntityTooLarge)
		same(t, "nothing changed", snapshot(tn)+read(tn, "/clients/app/secrets").Body == before, true)
	})

	s.run("a time beyond what can be kept is refused", func(t *testing.T, tn *kit.Tenant) {
		secrets := tn.NewClient().Path() + "/secrets"
		secret := secrets + "/" + tn.Items(secrets)[0].String("id")
		// The first is in the year 10000 in UTC, and the second is Go's zero time.
		for _, when := range []string{"9999-12-31T23:59:59-10:00", "0001-01-01T00:00:00Z"} {
			for _, r := range []*kit.Reply{
				tn.Call(post, secrets, kit.JSON{"expires_at": when}), tn.Call(patch, secret, kit.JSON{"expires_at": when}),
				tn.Call(post, "/api-keys", kit.JSON{"name": "x", "role": "viewer", "expires_at": when}),
			} {
				same(t, when+": "+r.Body, r.String("field"), "expires_at")
			}
		}
	})

	s.run("an unknown path or method is a problem", func(t *testing.T, tn *kit.Tenant) {
		for target, status := range map[string]int{"/nope": http.StatusNotFound, "/tenants": http.StatusMethodNotAllowed} {
			r := kit.Do(t, kit.Request(t, http.MethodPut, tn.URL+"/admin/v1"+target, "", "Authorization", "Bearer "+tn.OperatorToken)).Want(status)
			same(t, "Content-Type", r.Header.Get("Content-Type"), "application/problem+json")
		}
	})
}
