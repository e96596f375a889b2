package console

import (
	"database/sql"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/pkg/server"
	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func insertRows(b *testing.B, db *sql.DB, into string, n int, row func(i int) string) {
	rows := make([]string, 5000)
	for done := 0; done < n; done += len(rows) {
		for i := range rows {
			rows[i] = row(done + i)
		}
		if _, err := db.ExecContext(b.Context(), "INSERT INTO "+into+" VALUES "+strings.Join(rows, ",")); err != nil {
			b.Fatal(err)
		}
	}
}

// BenchmarkListPages opens whole pages with 10,000 tenants.
func BenchmarkListPages(b *testing.B) {
	databaseURL := kit.MySQL(b)
	s := kit.Start(b, func(c *server.Config) { c.DatabaseURL = databaseURL })
	p := &person{node: s.Node, email: "operator@example.com", slug: "acme", from: "10.0.0.1"}
	p.token = p.apply().Want(http.StatusCreated).String("token")
	s.Admin(http.MethodPatch, "/accounts/"+p.id(), kit.JSON{"operator": true}).Want(http.StatusOK)
	db := kit.SQL(b, databaseURL)
	insertRows(b, db, "tenants (tenant_id, slug, status, search, hosting, settings, epoch, version, created_at, updated_at)", 10_000, func(i int) string {
		return fmt.Sprintf(`('%026d', 't%[1]d', 'active', 't%[1]d', '{"routing":"path"}', '{"name":"Tenant %[1]d"}', 1, 1, 0, 0)`, i)
	})
	v := p.visit()
	for _, c := range []struct{ name, address, finds string }{
		{"tenants", "/console/operator/tenants", "Next page"},
		{"search for the last tenant", "/console/operator/tenants?q=t9999", "Tenant 9999"},
	} {
		b.Run(c.name, func(b *testing.B) {
			for b.Loop() {
				if page := v.Open(c.address); !strings.Contains(page.Body, c.finds) {
					b.Fatal(page.Text())
				}
			}
		})
	}
}
