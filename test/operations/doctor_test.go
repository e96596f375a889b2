package operations

import (
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/pkg/plugindir"
	"github.com/grantkeep/grantkeep/test/internal/kit"
	"github.com/grantkeep/grantkeep/test/vaulttest"
)

var failedCheck = regexp.MustCompile(`(?m)^FAIL +(public URL|\w+)`)

// examine runs doctor on a node, and wants exactly these checks to fail.
func examine(t *testing.T, node *kit.Binary, failing string, env []string, args ...string) string {
	t.Helper()
	report := command(t, min(len(failing), 1), env, append([]string{"doctor", "--data-dir", node.DataDir, "--public-url", node.URL}, args...)...)
	var failed []string
	for _, match := range failedCheck.FindAllStringSubmatch(report, -1) {
		failed = append(failed, match[1])
	}
	if got := strings.Join(failed, ", "); got != failing {
		t.Errorf("the checks that fail are %q, want %q:\n%s", got, failing, report)
	}
	return report
}

func TestDoctorOnTheEmbeddedDefault(t *testing.T) {
	t.Parallel()
	node := kit.Serve(t, nil)
	installProbe(t, node.DataDir)
	tenant := node.NewTenant()
	enableProbe(tenant, "")
	wantText(t, examine(t, node, "", nil), "the master key is this database's", "ldap, oidc, probe", "serves this database")

	t.Run("settings and keys", func(t *testing.T) {
		wantText(t, examine(t, node, "settings, keys", nil, "--trusted-proxies", "proxy", "--signup", "all", "--master-key", wrongMasterKey),
			"is not an IP address", "open, invite or closed", "set GRANTKEEP_MASTER_KEY to that one")
		wantText(t, examine(t, node, "keys", nil, "--keys", "vault"), "set --keys local")
	})

	t.Run("a wrong directory is not made into a database", func(t *testing.T) {
		dir := t.TempDir()
		wantText(t, examine(t, node, "database", nil, "--data-dir", dir), "Check --data-dir")
		if left := must(os.ReadDir(dir)); len(left) > 0 {
			t.Errorf("doctor wrote %v", left)
		}
	})

	t.Run("the public URL", func(t *testing.T) {
		elsewhere, untrusted := httptest.NewServer(http.NotFoundHandler()), httptest.NewTLSServer(http.NotFoundHandler())
		defer elsewhere.Close()
		defer untrusted.Close()
		wantText(t, examine(t, node, "public URL", nil, "--public-url", elsewhere.URL), "answers 404", "check that --public-url leads to it")
		wantText(t, examine(t, node, "public URL", nil, "--public-url", untrusted.URL), "with its whole chain")
		wantText(t, examine(t, node, "public URL", nil, "--public-url", strings.Replace(node.URL, "127.0.0.1", "localhost", 1)), "names another issuer")
		twin := kit.Serve(t, nil)
		twin.NewTenant(kit.JSON{"slug": tenant.Slug})
		wantText(t, examine(t, node, "public URL", nil, "--public-url", twin.URL), "the same --database-url")
	})

	t.Run("plugins", func(t *testing.T) {
		check(t, os.WriteFile(must(filepath.Glob(node.DataDir + "/plugins/probe/*/run"))[0], []byte("changed"), 0o700))
		wantText(t, examine(t, node, "plugins", nil), "probe: failed to start: its files do not match their checksum")
		check(t, plugindir.Remove(node.DataDir, "probe"))
		wantText(t, examine(t, node, "plugins", nil), "probe: a tenant has it enabled, but this node does not have it", "grantkeep plugin install")
	})

	t.Run("a newer schema, with nothing written", func(t *testing.T) {
		check(t, node.Stop())
		must(kit.SQL(t, node.DataDir).Exec("INSERT INTO schema_versions (version_id, is_applied) VALUES (9999, true)"))
		before, ready := contents(t, node.DataDir), httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
		defer ready.Close()
		wantText(t, examine(t, node, "schema", nil, "--public-url", ready.URL), "run a newer Grantkeep")
		if !maps.Equal(before, contents(t, node.DataDir)) {
			t.Error("the data directory has changed")
		}
	})
}

func TestDoctorOnMySQLAndVault(t *testing.T) {
	t.Parallel()
	database, vault := kit.MySQL(t), vaulttest.RealOrDouble(t)
	settings := func(v vaulttest.Target) []string {
		return append(v.Env(), "GRANTKEEP_KEYS=vault", "GRANTKEEP_DATABASE_URL="+database)
	}
	node := kit.Serve(t, settings(vault))
	node.NewTenant()
	wantText(t, examine(t, node, "", settings(vault)), "mysql answers", "Vault allows all that is needed")

	empty := kit.MySQL(t)
	wantText(t, examine(t, node, "", settings(vault), "--database-url", empty), "version 0 of", "grantkeep migrate")
	if n := count(t, kit.SQL(t, empty), "information_schema.tables WHERE table_schema = DATABASE()"); n > 0 {
		t.Errorf("doctor made %d tables", n)
	}
	wantText(t, examine(t, node, "database", settings(vault), "--database-url", empty+"_absent"), "Create the database that --database-url names")
	wantText(t, examine(t, node, "keys", settings(vault), "--vault-mount", "absent"), "vault secrets enable -path=absent transit")

	another := vaulttest.New(t)
	wantText(t, examine(t, node, "keys", settings(another.Target)), "cannot sign for the tenant", "that made the keys")
	another.Deny("update", "transit/encrypt/")
	wantText(t, examine(t, node, "keys", settings(another.Target)), `lacks "update" on path "transit/encrypt/grantkeep-*"`, "Give the token this policy")
	if left := another.KeyNames(); len(left) > 0 {
		t.Errorf("doctor left the keys %v", left)
	}
	another.SetSealed(true)
	wantText(t, examine(t, node, "keys", settings(another.Target)), "running and unsealed")
}
