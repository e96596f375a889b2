package adminui

import (
	"errors"
	"net/http"
	"strconv"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
)

func days(n int) string { return strconv.Itoa(n) + either(n == 1, " day", " days") }

// deletionLead says what deleting a tenant does on this server.
func deletionLead(restoreDays int) string {
	const destroyed = "clients, users, keys and log are destroyed, and only an operator can use its slug again."
	if restoreDays == 0 {
		return "Its " + destroyed + " This cannot be undone."
	}
	return "It stops at once, and its users are signed out. The server's operator can restore it for " + days(restoreDays) + ". Then its " + destroyed
}

func deletedTenantsPage(v *visit) (*page, error) {
	list, listErr := read[adminclient.DeletedTenantList](v.api.ListDeletedTenants(v.ctx, &adminclient.ListDeletedTenantsParams{Q: v.search(), Cursor: v.cursor()}))
	site, siteErr := read[adminclient.Site](v.api.GetSite(v.ctx))
	kept := valueOf(site.TenantRestoreDays)
	t := &table{
		Total: list.Total, Columns: []string{"Tenant", "Deleted", "Restorable until", "", ""}, Empty: "No deleted tenants",
		Hint: either(kept == 0, "This server destroys a deleted tenant at once. To keep it for a time, set --tenant-restore-days.", "Each is kept for "+days(kept)+"."),
	}
	for _, tenant := range list.Items {
		restore := v.form(form{
			Name: "restore:" + tenant.ID, Button: "Restore", About: tenant.Slug, Quiet: true, Done: "The tenant is restored.", Then: operatorRoot + "/tenants/" + tenant.Slug,
			Submit: func(document) error { return check(v.api.RestoreTenant(v.ctx, tenant.Slug)) },
		})
		t.add(cell{Text: tenant.Name, Note: tenant.Slug}, moment(tenant.DeletedAt), moment(tenant.RestorableUntil), cell{Form: restore},
			v.removal("Purge", tenant.ID, tenant.Slug+" for good", operator, "The tenant is destroyed.", func() (*http.Response, error) { return v.api.PurgeTenant(v.ctx, tenant.Slug) }))
	}
	return &page{
		Title: "Deleted tenants", Lead: "They serve nobody. A restored one has its issuer, keys, clients, users and members back.",
		Back: link{"All tenants", operatorRoot + "/tenants"}, Blocks: []block{v.searchable(t, list.NextCursor, "Name, slug or domain")},
	}, errors.Join(listErr, siteErr)
}
