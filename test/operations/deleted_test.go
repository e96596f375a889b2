package operations

import (
	"net/http"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/pkg/server"
	"github.com/grantkeep/grantkeep/test/internal/kit"
	"github.com/grantkeep/grantkeep/test/vaulttest"
)

func TestADeletedTenantIsRestoredAfterAMoveAndPurgedWithItsKeys(t *testing.T) {
	t.Parallel()
	target, vault := kit.MySQL(t), vaulttest.RealOrDouble(t)
	old := kit.Serve(t, nil, "--public-url", publicURL, "--tenant-restore-days", "7")
	kept, lost := old.NewTenant(), old.NewTenant()
	client := kept.NewClient()
	kept.Delete("")
	lost.Delete("")
	check(t, old.Stop())
	command(t, 0, vault.Env(), "move", "--data-dir", old.DataDir, "--database-url", target, "--keys", "vault")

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
