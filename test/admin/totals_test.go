package admin

import (
	"cmp"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func TestTotals(t *testing.T) {
	s := newStage(t)

	s.run("count what matches, on every page", func(t *testing.T, tn *kit.Tenant) {
		for _, name := range []string{"needle1", "needle2", "needle3", "other"} {
			for _, list := range []string{"/scopes", "/groups", "/roles", "/registration-tokens"} {
				tn.Create(list, kit.JSON{"name": name})
			}
			tn.Create("/claims", kit.JSON{"name": name, "expression": "1", "in": []string{"id_token"}})
			tn.Create("/resources", kit.JSON{"uri": "urn:x:" + name})
			tn.Create("/api-keys", kit.JSON{"name": name, "role": "viewer"})
			tn.NewClient(kit.JSON{"client_id": name})
			tn.NewTenant(kit.JSON{"name": name})
			tn.Create("/members", kit.JSON{"email": name + "@example.org", "role": "viewer"})
			_, token, _ := strings.Cut(tn.Create("/members", kit.JSON{"email": name + "@example.com", "role": "viewer"}).String("link"), "token=")
			tn.AdminAs("", http.MethodPost, "/join", kit.JSON{"token": token, "password": "correct horse battery"}).Want(http.StatusCreated)
		}
		paths := []string{"/tenants", "/accounts"}
		for list := range strings.FieldsSeq("scopes groups roles registration-tokens claims resources api-keys clients invitations members") {
			paths = append(paths, "/tenants/"+tn.Slug+"/"+list)
		}
		for _, path := range paths {
			get := func(query string) *kit.Reply { return tn.Admin(http.MethodGet, path+query, nil).Want(http.StatusOK) }
			first := get("?q=NEEDLE&limit=2")
			got := fmt.Sprint(get("?limit=1").Get("total"), first.Get("total"), get("?q=NEEDLE&cursor="+first.String("next_cursor")).Get("total"), get("?q=nothing").Get("total"))
			same(t, path, got, fmt.Sprint(len(get("").List("items")), 3, 3, 0))
		}
		same(t, "signing keys", int(read(tn, "/keys").Int("total")), len(tn.Items("/keys")))
		for _, list := range []string{"/users", "/grants", "/audit"} {
			same(t, list, read(tn, list).Get("total"), nil)
		}
	})

	s.run("are left out of a long list, however few match", func(t *testing.T, tn *kit.Tenant) {
		rows := make([]string, 10_000)
		for i := range rows {
			rows[i] = fmt.Sprintf("((SELECT tenant_id FROM tenants WHERE slug = '%s'), '%d', 'h%[2]d', '', 'viewer', '', 0)", tn.Slug, i)
		}
		db := kit.SQL(t, cmp.Or(s.Config.DatabaseURL, s.Config.DataDir))
		if _, err := db.Exec("INSERT INTO api_keys (tenant_id, id, token_hash, name, role, search, created_at) VALUES " + strings.Join(rows, ", ")); err != nil {
			t.Fatal(err)
		}
		same(t, "at the bound", read(tn, "/api-keys").Int("total"), 10_000)
		if _, err := db.Exec("INSERT INTO api_keys (tenant_id, id, token_hash, name, role, search, created_at) VALUES " + strings.NewReplacer("'0'", "'x'", "'h0'", "'x'").Replace(rows[0])); err != nil {
			t.Fatal(err)
		}
		same(t, "past it", read(tn, "/api-keys?q=nothing").Get("total"), nil)
	})
}
