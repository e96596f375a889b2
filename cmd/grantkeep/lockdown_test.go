package main

import (
	"testing"

	"github.com/grantkeep/grantkeep/pkg/server"
)

func TestApplyTheRuleForMembers(t *testing.T) {
	a := appliedTenant{adminShell: newAdminShell(t), slug: "acme", text: "slug: acme\nname: Acme\nconsole: {require_second_factor: true}\n"}
	a.apply(a.edited())
	a.says(a.apply(a.file("slug: acme\nname: Acme\n")), "No changes.")
	exported := a.ok("export", "acme")
	a.says(exported, "require_second_factor: true")
	a.says(a.apply(a.file(exported)), "No changes.")
}

func TestDeletedTenantsAreListedRestoredAndPurged(t *testing.T) {
	sh := newAdminShellWith(t, server.Config{TenantRestoreDays: 1})
	sh.ok("tenant", "create", "acme")
	sh.ok("tenant", "delete", "acme", "--yes")
	sh.says(sh.ok("tenant", "deleted", "list"), "RESTORABLE_UNTIL", "acme")
	sh.says(sh.ok("tenant", "deleted", "restore", "acme"), "status: active")
	sh.ok("tenant", "delete", "acme", "--yes")
	sh.says(sh.fails("tenant", "deleted", "purge", "acme"), "--yes")
	sh.ok("tenant", "deleted", "purge", "acme", "--yes")
	sh.says(sh.fails("tenant", "deleted", "restore", "acme"), `there is no deleted tenant "acme"`)
}
