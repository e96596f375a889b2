package operations

import (
	"crypto/rand"
	"encoding/base64"
	"net/http"
	"path/filepath"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/pkg/server"
	"github.com/grantkeep/grantkeep/test/internal/kit"
	"github.com/grantkeep/grantkeep/test/vaulttest"
)

func TestADeletedTenantIsRestoredAfterABackupAndAMoveAndPurgedWithItsKeys(t *testing.T) {
	t.Parallel()
	target, vault := kit.MySQL(t), vaulttest.RealOrDouble(t)
	masterKey := []string{"GRANTKEEP_MASTER_KEY=" + base64.StdEncoding.EncodeToString([]byte(rand.Text() + rand.Text())[:32])}
	old := kit.Serve(t, masterKey, "--public-url", publicURL, "--tenant-restore-days", "7")
	kept, lost := old.NewTenant(), old.NewTenant()
	client := kept.NewClient()
	kept.Delete("")
	lost.Delete("")
	file, dir := filepath.Join(t.TempDir(), "backup.db"), t.TempDir()
	command(t, 0, masterKey, "backup", file, "--data-dir", old.DataDir)
	command(t, 0, masterKey, "restore", file, "--data-dir", dir)
	command(t, 0, append(vault.Env(), masterKey...), "move", "--data-dir", dir, "--database-url", target, "--keys", "vault")

	// This node keeps no deleted tenant, yet the time that they were given holds.
	node := kit.Start(t, func(cfg *server.Config) {
		cfg.PublicURL, cfg.DatabaseURL, cfg.Keys = publicURL, target, server.KeysVault
		cfg.Vault = server.VaultConfig{Address: vault.Address, Token: vault.Token}
	})
	node.Maintain()
	node.Admin(http.MethodPost, "/deleted-tenants/"+kept.Slug+"/restore", nil).Want(http.StatusOK)
	client = client.At(kept.On(&node.Node))
	client.Verify(client.Token("client_credentials").Want(http.StatusOK).String("access_token"))

	node.Clock.Advance(7 * 24 * time.Hour)
	node.Maintain()
	moved := kit.SQL(t, target)
	if tenants, strays := count(t, moved, "tenants"), count(t, moved, "signing_keys WHERE tenant_id NOT IN (SELECT tenant_id FROM tenants)"); tenants != 1 || strays > 0 {
		t.Errorf("%d tenants are left, and %d keys of none", tenants, strays)
	}
}
