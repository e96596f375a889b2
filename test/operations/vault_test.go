package operations

import (
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/pkg/server"
	"github.com/grantkeep/grantkeep/test/internal/kit"
	"github.com/grantkeep/grantkeep/test/vaulttest"
)

func TestNeitherARotatedSecretIDNorATypoLocksTheRole(t *testing.T) {
	t.Parallel()
	vault, dir := vaulttest.New(t), t.TempDir()
	write := func(name, text string) string {
		check(t, os.WriteFile(filepath.Join(dir, name), []byte(text+"\n"), 0o600))
		check(t, os.Chtimes(filepath.Join(dir, name), time.Time{}, time.Now().Add(-time.Minute))) // or a standby is waited for
		return filepath.Join(dir, name)
	}
	env := []string{
		"VAULT_ADDR=" + vault.Address, "GRANTKEEP_KEYS=vault", "XDG_CACHE_HOME=" + dir, "HOME=" + dir,
		"GRANTKEEP_VAULT_ROLE_ID_FILE=" + write("role", vault.RoleID), "GRANTKEEP_VAULT_SECRET_ID_FILE=" + write("secret", vault.SecretID),
	}
	node := kit.Serve(t, env)
	c := node.NewTenant().NewClient()
	write("secret", vault.RotateSecretID())
	vault.ExpireTokens()
	ownToken(c)

	for range 3 {
		wantText(t, refusesToServe(t, env, "--data-dir", node.DataDir, "--vault-secret-id", "typo"), "secret id")
		wantText(t, examine(t, node, "keys", env, "--vault-secret-id", "typo"), "does not lock the role")
	}
	// Without a database, the count is the user's own.
	for range 5 {
		wantText(t, examine(t, node, "database, keys", env, "--data-dir", t.TempDir(), "--vault-secret-id", "typo"), "secret id")
	}
	if vault.RoleLocked() {
		t.Fatal("the role is locked")
	}
	kit.Get(t, kit.Serve(t, env, "--data-dir", node.DataDir).URL+"/readyz").Want(http.StatusOK)
}

func TestDoctorNamesWhatIsWrongWithVault(t *testing.T) {
	t.Parallel()
	vault := vaulttest.New(t)
	vault.SetRoleID("grantkeep")
	env := []string{"VAULT_ADDR=" + vault.Address, "GRANTKEEP_KEYS=vault", "GRANTKEEP_VAULT_ROLE_ID=grantkeep", "GRANTKEEP_VAULT_SECRET_ID=" + vault.SecretID}
	node := kit.Serve(t, env)
	wantText(t, examine(t, node, "", env, "--previous-keys", "local"), "The role id can be guessed", "Nothing needs --previous-keys")
	wantText(t, examine(t, node, "", env, "--keys", "vault-wrapped", "--previous-keys", "vault"), "The keys are still in vault")
	vault.SetLag(1000)
	wantText(t, examine(t, node, "keys", append(vault.Env(), env[1])), "lags behind the active node", "Point VAULT_ADDR at the active node")
	vault.SetLag(0)
	vault.SetOldStyle()
	wantText(t, examine(t, node, "keys", env), "upgrade it")
	for range 5 {
		_, _ = vault.Client(t).Logical().Write("auth/approle/login", kit.JSON{"role_id": "grantkeep", "secret_id": "a stranger's"})
	}
	wantText(t, examine(t, node, "keys", env), "the role is locked")
}

func TestTenantsAreMadeAndDeletedThroughAStandby(t *testing.T) {
	t.Parallel()
	for _, backend := range []string{server.KeysVault, server.KeysVaultWrapped} {
		vault := vaulttest.New(t)
		vault.SetLag(2)
		vault.Reword()
		node := kit.Start(t, withKeys(backend, vault.Target))
		kit.Get(t, node.URL+"/readyz").Want(http.StatusOK)
		c := node.NewTenant().NewClient()
		vault.FallBehind(2)
		c.Verify(ownToken(c))
		sealSecret(c.Tenant)
		c.Delete("")
		node.NewTenant().Delete("")
		if node.Maintain(); len(vault.KeyNames()) > 0 {
			t.Errorf("%s left %v behind", backend, vault.KeyNames())
		}
	}

	vault := vaulttest.New(t)
	vault.SetLag(1000)
	node := kit.Start(t, withKeys(server.KeysVault, vault.Target))
	node.NewTenant().NewClient().Token("client_credentials").WantError(http.StatusServiceUnavailable, "temporarily_unavailable")
}

func TestKeysThatWereNeverStoredAreDestroyedAndNoOthers(t *testing.T) {
	t.Parallel()
	vault := vaulttest.New(t)
	node, neighbour := kit.Start(t, withKeys(server.KeysVaultWrapped, vault.Target)), kit.Start(t, withKeys(server.KeysVault, vault.Target))
	node.NewTenant()
	sealSecret(neighbour.NewTenant())
	kept := vault.KeyNames()

	// One key is made for a tenant that never is, and one for a tenant that has just gone.
	gone := node.NewTenant()
	id := gone.Call(http.MethodGet, "", nil).String("id")
	gone.Delete("")
	node.Maintain()
	must(vault.Client(t).Logical().Write("transit/keys/grantkeep-"+id+"-seal", kit.JSON{"type": "aes256-gcm96"}))
	vault.Deny("update", "transit/encrypt/")
	vault.Deny("delete", "transit/")
	node.Admin(http.MethodPost, "/tenants", kit.JSON{"slug": "unlucky", "name": "Unlucky"}).Want(http.StatusServiceUnavailable)
	vault.AllowAll()

	for _, stage := range []struct {
		after time.Duration
		extra int
	}{{9 * time.Minute, 2}, {2 * time.Minute, 0}} {
		node.Clock.Advance(stage.after)
		node.Maintain()
		left := vault.KeyNames()
		if len(left) != len(kept)+stage.extra || slices.ContainsFunc(kept, func(name string) bool { return !slices.Contains(left, name) }) {
			t.Errorf("after a further %s Vault has %v; in use are %v", stage.after, left, kept)
		}
	}
}

func TestOrphansAreOnlyThisDatabasesOwn(t *testing.T) {
	t.Parallel()
	vault := vaulttest.New(t)
	s := newSite(t, vault.Target)
	s.clock.Advance(-3 * time.Hour)
	vault.SetClock(s.clock.Now)
	node := s.start(t, inVault)
	c := node.NewTenant().NewClient()
	sealSecret(c.Tenant)
	prefix := "grantkeep-" + c.Call(http.MethodGet, "", nil).String("id")
	leave := func(name string) string {
		must(vault.Client(t).Logical().Write("transit/keys/"+name, kit.JSON{"type": "ecdsa-p256"}))
		return name
	}
	orphan, foreign := leave(prefix+"-sign-old"), leave("grantkeep-another-sign-k")
	leave("grantkeep-platform-seal")
	leave("somebody-elses")
	s.clock.Advance(time.Hour)
	c.Call(http.MethodPost, "/keys/rotate", kit.JSON{"alg": "ES256"}).Want(http.StatusOK)
	doubtful := leave(prefix + "-sign-ofacopy")
	s.clock.Advance(2 * time.Hour)
	c.Call(http.MethodPost, "/keys/rotate", kit.JSON{"alg": "ES256"}).Want(http.StatusOK)

	env, before := append(vault.Env(), "GRANTKEEP_KEYS=vault", "GRANTKEEP_DATABASE_URL="+s.database), vault.KeyNames()
	wantText(t, command(t, 1, env, "doctor", "--data-dir", t.TempDir(), "--public-url", "http://"+hangUp(t)), "Orphaned keys in Vault: 1.")
	wantText(t, command(t, 0, append(env, "GRANTKEEP_REMOVE=true"), "orphans"), "orphan   "+orphan, "doubtful "+doubtful, "foreign  "+foreign)
	wantText(t, command(t, 0, env, "orphans", "--remove"), "Removed: 1. Left alone: 2.")
	if want := slices.DeleteFunc(before, func(name string) bool { return name == orphan }); !slices.Equal(vault.KeyNames(), want) {
		t.Errorf("Vault has %v, want %v", vault.KeyNames(), want)
	}
	vault.Deny("list", "transit/")
	wantText(t, command(t, 1, env, "orphans"), `lacks "list" on path "transit/keys"`)
	vault.AllowAll()

	// Once the database has left Vault, all that it had there can go.
	s.clock.Advance(time.Minute)
	cfg := server.Config{}
	s.settings(firstLocal)(&cfg)
	cfg.Now = func() time.Time { return s.clock.Now().Add(time.Hour) } // by when the node counts as gone
	check(t, server.Rekey(t.Context(), cfg))
	s.clock.Advance(3 * time.Hour)
	check(t, server.RemoveOrphans(t.Context(), cfg))
	wantText(t, "["+strings.Join(vault.KeyNames(), " ")+"]", "["+foreign+" grantkeep-platform-seal somebody-elses]")
}
