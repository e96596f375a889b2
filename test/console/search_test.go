package console

import (
	"cmp"
	"net/http"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func TestASearchAmongManyUsersSaysThatItIsPartialAndGoesOn(t *testing.T) {
	t.Parallel()
	s := kit.Start(t)
	p := &person{node: s.Node, email: "owner@example.com", slug: "acme", from: "10.0.0.1"}
	p.token = p.apply().Want(http.StatusCreated).String("token")
	tenant := (&kit.Tenant{Slug: p.slug}).On(&s.Node)
	tenant.NewUser(kit.JSON{"username": "blacksmith"})
	tenant.NewUser(kit.JSON{"username": "first-user", "name": "A. Smithson"})
	const crowd = `INSERT INTO users (tenant_id, id, authenticator, search, detail, password_hash, epoch, version, created_at, updated_at)
		WITH RECURSIVE serials (n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM serials WHERE n < 100)
		SELECT ?, CONCAT('usr_0', a.n * 101 + b.n), 'ldap', ?, '{}', '', 1, 1, 0, 0 FROM serials a, serials b`
	if _, err := kit.SQL(t, cmp.Or(s.Config.DatabaseURL, s.Config.DataDir)).Exec(crowd, p.get(p.tenant()).String("id"), []byte("-")); err != nil {
		t.Fatal(err)
	}

	reply := tenant.Call(http.MethodGet, "/users?q=smith", nil).Want(http.StatusOK)
	if users := reply.List("items"); len(users) != 1 || users[0].String("username") != "first-user" || reply.Get("partial") != true {
		t.Errorf("the first page is %s", reply.Body)
	}
	v := p.visit()
	page := v.Open(v.home+"/users?q=smith").Says("first-user", "has not looked at everything")
	for range 10 { // a slow machine takes more pages
		if page = page.Follow("Search further"); !strings.Contains(page.Body, "Search further") {
			break
		}
	}
	if text := page.Says("blacksmith").Text(); strings.Contains(text, "first-user") || strings.Contains(text, "has not looked") {
		t.Errorf("the last page says %s", text)
	}
}
