package console

import (
	"cmp"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func newOwner(t *testing.T, s *kit.Server) (*person, *kit.Tenant, visitor) {
	p := signUp(t, s)
	tn := (&kit.Tenant{Slug: p.slug, Issuer: s.URL + "/t/" + p.slug}).On(&s.Node).For(t)
	tn.Create("/scopes", kit.JSON{"name": "read"})
	tn.Create("/scopes", kit.JSON{"name": "write"})
	return p, tn, p.visit()
}

// register returns the id of a client that has registered itself.
func register(t *testing.T, issuer string) string {
	req := kit.Request(t, http.MethodPost, issuer+"/register", `{"redirect_uris": ["https://app.example/cb"]}`, "Content-Type", "application/json")
	return kit.Do(t, req).Want(201).String("client_id")
}

func wantList(t *testing.T, tn *kit.Tenant, path, field string, want ...string) {
	t.Helper()
	got := tn.Call(http.MethodGet, path, nil).Want(200).Strings(field)
	if !slices.Equal(slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want))) {
		t.Errorf("%s of %s is %q, want %q", field, path, got, want)
	}
}

func TestGroupsAndRoles(t *testing.T) {
	s := kit.Start(t)
	t.Run("any name can be made, opened, given and deleted", func(t *testing.T) {
		_, tn, v := newOwner(t, s)
		user := tn.NewUser()
		for _, name := range []string{"Sales, EMEA / north", "/", "/ops/", "a/../b", "経理 部", "مالية", "100% <i>?#&+"} {
			own := url.PathEscape(name)
			v.save(t, v.Open(v.home+"/roles"), "create", "name", name).Says("The role is added", name)
			page := v.save(t, v.Open(v.home+"/groups"), "create", "name", name).Says("The group is added")
			page = v.save(t, page, "save", "roles", name).Says("Saved")
			v.save(t, v.Open(v.home+"/groups/"+own+"/members"), "add", "user", user.Username).Says("is a member", user.Username)
			wantList(t, tn, "/users/"+user.ID, "effective_roles", name)
			v.save(t, page, "delete").Says("The group is deleted")
			v.save(t, v.Open(v.home+"/roles/"+own), "delete").Says("The role is deleted")
		}
	})
	t.Run("a member is added and removed alone, and nobody is guessed at", func(t *testing.T) {
		_, tn, v := newOwner(t, s)
		tn.Create("/groups", kit.JSON{"name": "a"})
		tn.Create("/groups", kit.JSON{"name": "b"})
		tn.Create("/roles", kit.JSON{"name": "r"})
		user := tn.NewUser(kit.JSON{"groups": []string{"b"}, "email": "kim@example.com"})
		path, members := "/users/"+user.ID, v.Open(v.home+"/groups/a/members").Says("No members yet")
		v.save(t, members, "add", "user", "nobody").Says("User was not found").Want(422)
		added := v.save(t, members, "add", "user", "kim@example.com")
		wantList(t, tn, path, "groups", "a", "b")
		v.save(t, added, "remove:"+user.ID).Says("No members yet")
		wantList(t, tn, path, "groups", "b")

		other := tn.NewUser(kit.JSON{"username": "kim@example.com"})
		v.save(t, members, "add", "user", "kim@example.com").Says("more than one", user.ID, other.ID).Want(422)
		added = v.save(t, v.Open(v.home+"/roles/r/users"), "add", "user", user.ID)
		wantList(t, tn, path, "roles", "r")
		v.save(t, added, "remove:"+user.ID)
		wantList(t, tn, path, "roles")
	})
	t.Run("what a directory says is shown apart, and saving does not make it an admin's", func(t *testing.T) {
		_, tn, v := newOwner(t, s)
		tn.Call(http.MethodPut, "/plugins/ldap", kit.JSON{"enabled": true, "config": kit.JSON{"url": "ldaps://127.0.0.1", "user_base_dn": "dc=example"}}).Want(200)
		tn.Create("/groups", kit.JSON{"name": "ops", "directory_groups": []string{"ldap/operations"}})
		tn.Create("/groups", kit.JSON{"name": "other"})
		id := tn.NewUser().ID
		const signedIn = "UPDATE users SET authenticator = 'ldap', memberships = ? WHERE id = ?"
		if _, err := kit.SQL(t, cmp.Or(s.Config.DatabaseURL, s.Config.DataDir)).ExecContext(t.Context(), signedIn, []byte("\nldap/operations\nldap/unmapped\n"), id); err != nil {
			t.Fatal(err)
		}
		silent(t, v.Open(v.home+"/groups/ops/members").Says("Noldap/operations"), "Remove", "ldap/unmapped", "Counts only")
		page := v.Open(v.home+"/users/"+id+"/access").Says("From a directory", "ldap/unmapped", "They addops")
		v.save(t, page, "given").Says("Saved")
		wantList(t, tn, "/users/"+id, "groups")
		v.save(t, v.Open(v.home+"/users/"+id+"/access"), "given", "groups", "other").Says("Saved")
		wantList(t, tn, "/users/"+id, "effective_groups", "ops", "other")
		silent(t, v.Open(v.home+"/users/"+id+"/security"), "reset link")
	})
	t.Run("long lists are paged both ways, and pickers keep what they do not offer", func(t *testing.T) {
		_, tn, v := newOwner(t, s)
		for i := range 110 {
			tn.Create("/groups", kit.JSON{"name": fmt.Sprintf("g, %03d", i)})
		}
		last := v.Open(v.home+"/groups").Follow("Next page").Follow("Next page").Says("g, 109", "110 in all")
		first := last.Follow("Previous page").Says("g, 050", "g, 099").Follow("Previous page").Says("g, 000")
		silent(t, first, "Previous page", "g, 050")
		last.Follow("First page").Says("g, 000")

		path := "/users/" + tn.NewUser(kit.JSON{"groups": []string{"g, 100"}}).ID
		page := v.Open(v.home + path + "/access")
		if strings.Contains(page.Body, "g, 050") {
			t.Error("the picker holds the whole list")
		}
		page = v.save(t, page, "given").Says("Saved")
		wantList(t, tn, path, "groups", "g, 100")
		page = v.save(t, page, "given", "groups", "g, 100", "groups", "g, 1o1").Says(`One of these is "g, 1o1"`)
		v.save(t, page, "given", "groups", "g, 100", "groups", "g, 101", "groups", "g, 101").Says("Saved")
		wantList(t, tn, path, "groups", "g, 100", "g, 101")
	})
	t.Run("an edit keeps what it does not touch, and another's change", func(t *testing.T) {
		_, tn, v := newOwner(t, s)
		tn.Create("/roles", kit.JSON{"name": "r", "scope": "read openid"})
		v.save(t, v.Open(v.home+"/roles/r"), "save", "description", "New").Says("Saved")
		if got := tn.Call(http.MethodGet, "/roles/r", nil).String("scope"); got != "read openid" {
			t.Errorf("the role has %q", got)
		}
		path := "/users/" + tn.NewUser(kit.JSON{"roles": []string{"r"}, "attributes": kit.JSON{"a.b": 1, "gone": kit.JSON{"x": 1}}}).ID
		stale := v.Open(v.home + path + "/access")
		v.save(t, stale, "attributes", "attributes", `{"a.b": 9007199254740991}`).Says("Saved")
		if got := tn.Call(http.MethodGet, path, nil).Body; !strings.Contains(got, `"attributes":{"a.b":9007199254740991}`) {
			t.Errorf("the user is %s", got)
		}
		mistyped := v.save(t, stale, "attributes", "attributes", "{").Says("Attributes must be JSON")
		v.save(t, mistyped, "attributes", "attributes", "{}").Says("Somebody changed this").Want(412)
		wantList(t, tn, path, "roles", "r")
	})
	t.Run("every edit has a version, and a viewer has no button", func(t *testing.T) {
		p, tn, v := newOwner(t, s)
		tn.Create("/roles", kit.JSON{"name": "r"})
		tn.Create("/groups", kit.JSON{"name": "g"})
		tn.Create("/claims", kit.JSON{"name": "c", "expression": "1", "in": []string{"userinfo"}})
		user, viewer := tn.NewUser(kit.JSON{"groups": []string{"g"}, "roles": []string{"r"}}), p.recruit(t, s, "viewer").visit()
		for path, field := range map[string]string{"/groups/g": "description", "/roles/r": "description", "/claims/c": "expression"} {
			stale := v.Open(v.home + path)
			tn.Patch(path, kit.JSON{field: "2"})
			v.save(t, stale, "save", field, "3").Want(412)
			v.save(t, stale, "delete").Want(412)
		}
		for path, form := range map[string]string{
			"/groups": "", "/groups/g": "save", "/groups/g/members": "add", "/roles": "", "/roles/r": "delete", "/roles/r/users": "remove:" + user.ID,
			"/claims": "", "/claims/c": "save", "/users/" + user.ID + "/access": "given", "/users/" + user.ID + "/security": "",
		} {
			if _, main, _ := strings.Cut(viewer.Open(v.home+path).Want(200).Body, "<main"); strings.Contains(main, `<button class=`) {
				t.Errorf("a viewer has a button at %s", path)
			}
			if form != "" {
				viewer.send(v.home+path, form, "user", user.ID).Want(403)
			}
		}
		signUp(t, s).visit().Open(v.home + "/suggestions/groups").Want(404)
	})
	t.Run("a scope can be restricted, and one named groups can give the claims", func(t *testing.T) {
		_, tn, v := newOwner(t, s)
		v.Open(v.home + "/roles").Says("No scope is restricted yet")
		silent(t, v.save(t, v.Open(v.home+"/scopes/write"), "save", "restricted", "true").Says("Saved"), "Give the claims")
		v.Open(v.home + "/scopes").Says("Only through a role")
		page := v.save(t, v.Open(v.home+"/scopes"), "create", "name", "groups").Says("takes the place of the standard one")
		silent(t, v.save(t, page, "save", "group_claims", "true").Says("Saved"), "takes the place")
		if got := tn.Call(http.MethodGet, "/scopes/groups", nil); got.Get("group_claims") != true {
			t.Errorf("the scope is %s", got.Body)
		}
	})
}

func TestClientOptions(t *testing.T) {
	s := kit.Start(t)
	_, tn, v := newOwner(t, s)
	tn.Create("/groups", kit.JSON{"name": "Sales, EMEA"})
	v.save(t, v.Open(v.home+"/new-client?type=web"), "create", "client_name", "Shop", "redirect_uris", kit.Callback).Says("The client is ready")
	path := "/clients/" + tn.Items("/clients")[0].String("client_id")
	page := v.Open(v.home + path + "/settings").Says("The tenant's is 1 hour")
	silent(t, page, "Keep it to these scopes")
	page = v.save(t, page, "access", "allowed_groups", "Sales, EMEA").Says("Only members of the allowed groups")
	page = v.save(t, page, "look", "description", "Our shop", "logo_uri", "https://shop.example/logo.svg").Says("Saved")
	page = v.save(t, page, "claims", "attributes", `{"tier": "gold"}`).Says("Saved")
	page = v.save(t, page, "lifetimes", "lifetimes.access_token", "5", "lifetimes.access_token", "60").Says("Saved")
	page = v.save(t, page, "authentication", "reuse_refresh_tokens", "true").Says("Saved")
	for _, form := range []string{"general", "access", "look", "claims", "lifetimes", "authentication", "protocol", "logout"} {
		page = v.save(t, page, form).Says("Saved")
	}
	got := tn.Call(http.MethodGet, path, nil)
	if got.Get("user_claims_in_id_token") != true || got.Get("reuse_refresh_tokens") != true || got.Int("lifetimes.access_token") != 300 || got.Get("lifetimes.grant") != nil ||
		got.String("attributes.tier") != "gold" || got.String("description") != "Our shop" || got.String("logo_uri") == "" {
		t.Errorf("the client is %s", got.Body)
	}
	wantList(t, tn, path, "allowed_groups", "Sales, EMEA")
	v.save(t, v.Open(v.home+"/groups/"+url.PathEscape("Sales, EMEA")), "delete").Says("take it off there first").Want(409)
	v.save(t, page, "authentication", "token_endpoint_auth_method", "none").Says("only for a confidential client").Want(422)
	silent(t, v.save(t, page, "authentication", "token_endpoint_auth_method", "none", "reuse_refresh_tokens", "").Says("Saved"), "use a refresh token again")

	tn.Patch("", kit.JSON{"registration": kit.JSON{"mode": "open"}})
	path = "/clients/" + register(t, tn.Base)
	v.save(t, v.Open(v.home+path+"/settings").Says("Keep it to these scopes"), "general", "scope_fixed", "true").Says("Saved")
	if got := tn.Call(http.MethodGet, path, nil); got.Get("scope_fixed") != true {
		t.Errorf("the client is %s", got.Body)
	}
}
