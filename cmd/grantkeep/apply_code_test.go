package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const withCode = `slug: acme
name: Acme
plugins:
  badge:
    config: {plan: gold}
    secrets: {api_key: {env: BADGE_KEY}}
    second_factor_exempt: true
    code:
      source: |
        export const plugin = {grantTypes: ["urn:example:badge"], settings: [{name: "plan"}, {name: "api_key", secret: true}]};

        export function grant(request) {
        	return {subject: "first"};
        }
clients:
  - {client_id: door, token_endpoint_auth_method: none, grant_types: ["urn:example:badge"]}
`

func TestApplyOwnPlugins(t *testing.T) {
	a := appliedTenant{adminShell: newAdminShell(t), slug: "acme", text: withCode}
	t.Setenv("BADGE_KEY", "hunter2")
	a.steps(a.apply(a.edited(), "--dry-run"), "+ tenant acme", "+ code of plugin badge", "+ plugin badge", "+ client door")
	if out := a.apply(a.edited()); strings.Contains(out, "Warning") || strings.Contains(out, "hunter2") {
		t.Errorf("apply warned, or printed a secret:\n%s", out)
	}
	a.says(a.apply(a.edited(), "--prune"), "No changes.")
	exported := a.ok("export", "acme")
	a.says(exported, "source: |", "\treturn {subject: \"first\"};\n", "second_factor_exempt: true", "env: TENANT_ACME_BADGE_API_KEY")
	a.says(a.apply(a.file(exported)), "No changes.")

	t.Log("what the server refuses is undone")
	unchanged := a.unchanged()
	a.says(a.fails("apply", "-f", a.edited(`{subject: "first"}`, `{subject: }`)), ":13: plugins.badge.code.source has an error at its line 4")
	a.says(a.fails("apply", "-f", a.edited(`"api_key", secret: true`, `"api_key"`, "gold", "tin"), "--update-secrets"), "is not a secret setting", "were undone")
	a.ok("tenant", "update", "acme", "quota.clients=1")
	a.says(a.fails("apply", "-f", a.edited(`{name: "plan"}`, `{name: "tier"}`, "{plan: gold}", "{tier: top}", "client_id: door", "client_id: gate")), "at most 1", "(2) were undone")
	a.says(a.fails("apply", "-f", a.edited("  badge:", "  ldap:")), "plugins.ldap.code cannot replace")
	unchanged()

	t.Log("a viewer exports a checksum, which stands for the code on this server alone")
	key := a.file(a.post("/admin/v1/tenants/acme/api-keys", a.server.OperatorToken, `{"name": "ci", "role": "viewer"}`)["token"].(string))
	warning, seen, _ := strings.Cut(a.ok("export", "acme", "--token-file", key), "\n")
	a.says(warning, "only the checksum of the plugin badge")
	a.says(a.apply(a.file(seen)), "No changes.")
	a.says(a.apply(a.edited(), "--dry-run", "--token-file", key), "No changes.")
	a.steps(a.apply(a.edited("first", "second")), "~ code of plugin badge")
	a.says(a.fails("apply", "-f", a.file(seen)), "plugins.badge.code.checksum is not that of code on the server")

	t.Log("code can be in files beside the YAML")
	t.Chdir(t.TempDir())
	if err := os.WriteFile("acme.yaml", []byte(a.ok("export", "acme", "--code-dir", "code")), 0o600); err != nil {
		t.Fatal(err)
	}
	beside, _ := filepath.Abs("acme.yaml")
	source, _ := os.ReadFile("code/badge.js")
	a.says(string(source), `"second"`)
	t.Chdir(t.TempDir())
	a.says(a.apply(beside), "No changes.")

	none := a.file("slug: acme\nplugins: {}\n")
	a.says(a.apply(none), "The plugin badge is not in the file", "No changes.")
	a.says(a.apply(none, "--prune"), "- plugin badge", "its code, versions, log and store go with it")
	a.says(a.ok("export", "acme"), "plugins: {}")
}
