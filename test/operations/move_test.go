package operations

import (
	"io/fs"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/pkg/server"
	"github.com/grantkeep/grantkeep/test/internal/kit"
	"github.com/grantkeep/grantkeep/test/vaulttest"
)

// contents reads every file under a directory.
func contents(t testing.TB, dir string) map[string]string {
	files := map[string]string{}
	check(t, filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			files[strings.TrimPrefix(path, dir+"/")] = string(must(os.ReadFile(path)))
		}
		return err
	}))
	return files
}

func TestMovingToMySQLAndVaultKeepsEverything(t *testing.T) {
	t.Parallel()
	target, vault := kit.MySQL(t), vaulttest.RealOrDouble(t)
	old := kit.Serve(t, nil, "--public-url", publicURL)
	installProbe(t, old.DataDir)
	e := settle(&old.Node)
	oldHeader, _ := e.client.Verify(e.tokens.String("access_token"))
	scratch := t.TempDir()
	move := func(status int, env []string, args ...string) string {
		t.Helper()
		return command(t, status, append(env, "TMPDIR="+scratch), append([]string{"move", "--data-dir", old.DataDir, "--database-url", target, "--keys", "vault"}, args...)...)
	}

	wantText(t, move(1, vault.Env()), "is in use; stop the server")
	check(t, old.Stop())
	// More rows, and more bytes, than one statement takes.
	source := kit.SQL(t, old.DataDir)
	must(source.Exec(`WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 1300)
		INSERT INTO entries SELECT 'platform', 'filler' || i, IIF(i = 1, X'', RANDOMBLOB(IIF(i % 200 = 0, 300000, 10))), 0, 99999999999999 FROM n`))
	before := contents(t, old.DataDir)

	// Each refusal leaves the target fit for the next try.
	wantText(t, move(1, vault.Env(), "--master-key", wrongMasterKey), "the master key is not the one")
	sealed := vaulttest.New(t)
	sealed.SetSealed(true)
	wantText(t, move(1, sealed.Env()), "sealed")
	wantText(t, move(0, vault.Env()), "Copied")
	wantText(t, move(1, vault.Env()), "the target database is not empty")

	if !maps.Equal(before, contents(t, old.DataDir)) {
		t.Error("the source has changed")
	}
	if left := must(os.ReadDir(scratch)); len(left) > 0 {
		t.Errorf("the working copy was left behind: %v", left)
	}
	moved := kit.SQL(t, target)
	for _, same := range []string{"entries WHERE id LIKE 'filler%'", "entries WHERE LENGTH(value) = 300000", "entries WHERE LENGTH(value) = 0", "clients WHERE expires_at IS NULL"} {
		if got, want := count(t, moved, same), count(t, source, same); got != want || want == 0 {
			t.Errorf("%s: %d rows, want %d", same, got, want)
		}
	}
	if n := count(t, moved, "signing_keys WHERE LENGTH(ref) > 32"); n > 0 {
		t.Errorf("%d values that the master key opens have come along", n)
	}

	// The new node has neither the old file nor the master key.
	node := kit.Start(t, func(cfg *server.Config) {
		cfg.PublicURL, cfg.DatabaseURL, cfg.Keys = publicURL, target, server.KeysVault
		cfg.Vault = server.VaultConfig{Address: vault.Address, Token: vault.Token}
		installProbe(t, cfg.DataDir)
	})
	c := e.wantAt(t, &node.Node)

	published := func() bool { return strings.Contains(kit.Get(t, c.Base+"/jwks").Body, oldHeader.KeyID) }
	for _, stage := range []struct {
		after     time.Duration
		published bool
	}{{23*time.Hour + 55*time.Minute, true}, {time.Hour, false}} {
		node.Clock.Advance(stage.after)
		node.Maintain()
		c.Verify(c.Token("client_credentials").Want(http.StatusOK).String("access_token"))
		if published() != stage.published {
			t.Errorf("after a further %s, the old key is published: %t", stage.after, published())
		}
	}
	if n := count(t, moved, "signing_keys WHERE ref NOT LIKE 'vault:%'"); n > 0 {
		t.Errorf("%d old keys were never deleted", n)
	}
}

func TestMovingToMySQLAloneKeepsTheKeys(t *testing.T) {
	t.Parallel()
	target, old := kit.MySQL(t), kit.Serve(t, nil, "--public-url", publicURL)
	client := old.NewTenant().NewClient()
	header, _ := client.Verify(client.Token("client_credentials").String("access_token"))
	old.Kill() // its last writes are still in the journal
	settings := []string{"GRANTKEEP_DATA_DIR=" + old.DataDir, "GRANTKEEP_DATABASE_URL=" + target, "GRANTKEEP_PUBLIC_URL=" + publicURL}

	// What the target has no place for stops the move, and none of it is kept.
	source := kit.SQL(t, old.DataDir)
	for _, misfit := range []struct{ add, remove, says string }{
		{"CREATE TABLE zz_new AS SELECT 1 AS n", "DROP TABLE zz_new", "cannot copy the table zz_new"},
		{"ALTER TABLE tenants ADD COLUMN new INT", "ALTER TABLE tenants DROP COLUMN new", "cannot copy the table tenants"},
		{"INSERT INTO throttles VALUES ('platform', HEX(RANDOMBLOB(40)), 0)", "DELETE FROM throttles", "too long"},
	} {
		must(source.Exec(misfit.add))
		wantText(t, command(t, 1, settings, "move"), misfit.says)
		must(source.Exec(misfit.remove))
	}
	wantText(t, command(t, 1, settings, "move", "--data-dir", t.TempDir()), "there is no database to move")
	wantText(t, command(t, 1, settings[:1], "move"), "--database-url")
	command(t, 0, settings, "move")

	client = client.At(client.On(&kit.Serve(t, settings).Node))
	if after, _ := client.Verify(client.Token("client_credentials").Want(http.StatusOK).String("access_token")); after.KeyID != header.KeyID {
		t.Errorf("the key %s signs in place of %s", after.KeyID, header.KeyID)
	}
}
