package main

import (
	"strings"
	"testing"
)

// Its webhooks take events that never happen, so nothing is sent.
const withWebhooks = `slug: acme
name: Acme
webhooks:
  - url: https://hooks.example/in
    query: {env: HOOK_QUERY}
    events: [user.create]
  - url: https://hooks.example/in
    events: [grant.*]
    description: Second
`

func TestApplyWebhooks(t *testing.T) {
	a := appliedTenant{adminShell: newAdminShell(t), slug: "acme", text: withWebhooks}
	const title = " webhook https://hooks.example/in"
	t.Setenv("HOOK_QUERY", "token=hunter2")
	created := a.apply(a.edited())
	a.steps(created, "+ tenant acme", "+"+title, "+"+title)
	a.says(created, "rotate it")
	a.says(a.apply(a.edited(), "--prune"), "No changes.", "are kept (1)")

	exported := a.ok("export", "acme")
	a.says(exported, "env: TENANT_ACME_WEBHOOK_QUERY", "grant.*", "Second")
	a.says(a.apply(a.file(exported), "--prune"), "No changes.")
	a.says(a.apply(a.edited(), "--update-secrets"), "No changes.")
	t.Setenv("HOOK_QUERY", "token=hunter2-again")
	replaced := a.apply(a.edited(), "--update-secrets")
	a.says(replaced, "~ query: not shown")
	if all := created + exported + replaced; strings.Contains(all, "hunter2") || strings.Contains(all, "whsec_") {
		t.Errorf("a secret is shown:\n%s", all)
	}

	unchanged := a.unchanged()
	a.says(a.fails("apply", "--dry-run", "-f", a.edited("user.create", "user.created", "in\n    events: [grant", "in#x\n    events: [grant")),
		`:6: webhooks[0].events[0] is "user.created"`, ":7: webhooks[1].url has a fragment")
	a.says(a.apply(a.file("slug: acme\nname: Acme\n"), "--prune"), "No changes.")
	viewer := a.post("/admin/v1/tenants/acme/api-keys", a.server.OperatorToken, `{"name": "ci", "role": "viewer"}`)["token"].(string)
	t.Setenv("GRANTKEEP_TOKEN", viewer)
	unchanged()
	t.Setenv("GRANTKEEP_TOKEN", "")

	// The one that is left keeps its own secret and query.
	second := a.edited("  - url: https://hooks.example/in\n    query: {env: HOOK_QUERY}\n    events: [user.create]\n", "", "[grant.*]", "[grant.*]\n    disabled: true")
	pruned := a.apply(second, "--prune")
	a.steps(pruned, "~"+title, "-"+title)
	if a.says(pruned, "~ disabled: false -> true", "pending deliveries fail"); strings.Contains(pruned, "events") || strings.Contains(pruned, "query") {
		t.Errorf("the wrong one was kept:\n%s", pruned)
	}
}
