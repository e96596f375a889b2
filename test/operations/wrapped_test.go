package operations

import (
	"crypto/x509"
	"encoding/base64"
	"fmt"
	"net/http"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/pkg/server"
	"github.com/grantkeep/grantkeep/test/internal/kit"
	"github.com/grantkeep/grantkeep/test/vaulttest"
)

func withKeys(backend string, vault vaulttest.Target) func(*server.Config) {
	return func(cfg *server.Config) {
		cfg.Keys, cfg.Vault = backend, server.VaultConfig{Address: vault.Address, Token: vault.Token}
	}
}

func ownToken(c *kit.Client) string {
	return c.Token("client_credentials").Want(http.StatusOK).String("access_token")
}

func TestWrappedKeysAreStoredSealedAndEndWithTheirTenant(t *testing.T) {
	t.Parallel()
	vault := vaulttest.RealOrDouble(t)
	env := append(vault.Env(), "GRANTKEEP_KEYS=vault-wrapped")
	node := kit.Serve(t, env)
	kept, deleted := node.NewTenant().NewClient(), node.NewTenant().NewClient()
	token := ownToken(kept)
	header, _ := kept.Verify(token)
	id := kept.Call(http.MethodGet, "", nil).String("id")

	// Vault opens the Ref, to a key that is nowhere on the node's disk or in its log.
	var ref string
	check(t, kit.SQL(t, node.DataDir).QueryRow("SELECT ref FROM signing_keys WHERE id = ?", header.KeyID).Scan(&ref))
	transit, b64 := vault.Client(t).Logical(), base64.StdEncoding
	opened := must(transit.Write("transit/decrypt/grantkeep-"+id+"-sign-"+header.KeyID, kit.JSON{
		"ciphertext": strings.TrimPrefix(ref, "wrapped:"), "associated_data": b64.EncodeToString([]byte("grantkeep/signing-key/" + id + "/" + header.KeyID + "/ES256")),
	})).Data["plaintext"].(string)
	der := must(b64.DecodeString(opened))
	must(x509.ParsePKCS8PrivateKey(der))
	written := contents(t, node.DataDir)
	written["the log"] = node.Stderr.String()
	for name, content := range written {
		if strings.Contains(content, string(der[36:68])) || strings.Contains(content, opened) {
			t.Errorf("the private key is in %s", name)
		}
	}

	wantText(t, examine(t, node, "", env), "Vault allows all that is needed")
	wantText(t, examine(t, node, "keys", env, "--keys", "vault"), "set --keys vault-wrapped")
	another := vaulttest.New(t)
	another.Deny("update", "transit/sign/")
	wantText(t, examine(t, node, "keys", append(env, another.Env()...)), "cannot sign for the tenant", "that made the keys")
	wantText(t, refusesToServe(t, env, "--data-dir", node.DataDir, "--keys", "vault"), "set --keys vault-wrapped", "grantkeep rekey")
	wantText(t, refusesToServe(t, env, "--data-dir", node.DataDir, "--keys", "local"), "set --keys vault-wrapped")
	wantText(t, refusesToServe(t, env, "--data-dir", node.DataDir, "--vault-key-ttl", "0"), "at least 1s")

	file, dir := filepath.Join(t.TempDir(), "backup.db"), t.TempDir()
	command(t, 0, nil, "backup", file, "--data-dir", node.DataDir)
	command(t, 0, nil, "restore", file, "--data-dir", dir)
	gone := "transit/keys/grantkeep-" + deleted.Call(http.MethodGet, "", nil).String("id") + "-sign-" + deleted.Items("/keys")[0].String("kid")
	if must(transit.Read(gone)) == nil {
		t.Fatalf("%s is not in Vault", gone)
	}
	deleted.Delete("")
	kit.Eventually(t, "the tenant's key is destroyed", func() bool { return must(transit.Read(gone)) == nil })

	restored := kit.StartAt(t, time.Now().Add(time.Minute), withKeys(server.KeysVaultWrapped, vault), func(cfg *server.Config) { cfg.DataDir, cfg.PublicURL = dir, node.URL })
	kept = kept.At(kept.On(&restored.Node))
	if after, _ := kept.Verify(ownToken(kept)); after.KeyID != header.KeyID {
		t.Errorf("after a restore %s signs, not %s", after.KeyID, header.KeyID)
	}
	deleted.At(deleted.On(&restored.Node)).Token("client_credentials").WantError(http.StatusInternalServerError, "server_error")
}

func TestWrappedKeysSignWithoutVaultForTheirTimeOnly(t *testing.T) {
	t.Parallel()
	w := watch(t, "--keys", "vault-wrapped", "--vault-key-ttl", "1h")
	open, shut := w.NewTenant().NewClient(), w.NewTenant().NewClient()
	ownToken(open)
	w.vault.SetDown(true)
	open.Verify(ownToken(open))
	kit.Get(t, w.URL+"/readyz").Want(http.StatusOK)
	shut.Token("client_credentials").WantError(http.StatusServiceUnavailable, "temporarily_unavailable")
	wantText(t, w.Admin(http.MethodGet, "/health", nil).Body, `"healthy":false`, "vault-wrapped")
	for _, outcome := range []string{"ok", "error"} {
		if n := w.value(`grantkeep_key_operations_total{operation="unwrap",outcome="` + outcome + `"}`); n != 1 {
			t.Errorf("%v openings were counted as %s", n, outcome)
		}
	}

	vault := vaulttest.New(t)
	node := kit.Start(t, withKeys(server.KeysVaultWrapped, vault.Target), func(cfg *server.Config) { cfg.Vault.KeyTTL = time.Second })
	tenant := node.NewTenant(kit.JSON{"lifetimes": kit.JSON{"refresh_grace": 0}})
	c := tenant.NewClient()
	refresh := c.Password(tenant.NewUser()).Want(http.StatusOK).String("refresh_token")
	stops := func() {
		t.Helper()
		kit.Eventually(t, "the node is not ready", func() bool { return kit.Get(t, node.URL+"/readyz").Status == http.StatusServiceUnavailable })
		c.Refresh(refresh).WantError(http.StatusServiceUnavailable, "temporarily_unavailable")
	}
	vault.SetSealed(true)
	stops()
	vault.SetSealed(false)
	refresh = c.Refresh(refresh).Want(http.StatusOK).String("refresh_token")
	vault.Deny("update", "transit/decrypt/")
	stops()
	if n := vault.Calls("transit/sign/"); n > 0 {
		t.Errorf("Vault was asked to sign %d times", n)
	}
}

// wantSigningKeys checks how the Ref of every key that can still sign begins.
func wantSigningKeys(t *testing.T, database, prefix string) {
	t.Helper()
	db := kit.SQL(t, database)
	if all, right := count(t, db, "signing_keys WHERE CAST(ref AS CHAR) <> 'left behind'"), count(t, db, "signing_keys WHERE CAST(ref AS CHAR) LIKE '"+prefix+"%'"); all != right || all == 0 {
		t.Errorf("%d of %d keys begin with %s", right, all, prefix)
	}
}

func TestKeysMoveFromLocalToWrappedAndOnToVault(t *testing.T) {
	t.Parallel()
	target, vault := kit.MySQL(t), vaulttest.RealOrDouble(t)
	old := kit.Serve(t, nil, "--public-url", publicURL)
	installProbe(t, old.DataDir)
	e := settle(&old.Node)
	check(t, old.Stop())
	command(t, 0, vault.Env(), "move", "--data-dir", old.DataDir, "--database-url", target, "--keys", "vault-wrapped")
	wantSigningKeys(t, target, "wrapped:")

	env := append(vault.Env(), "GRANTKEEP_DATABASE_URL="+target, "GRANTKEEP_PUBLIC_URL="+publicURL)
	node := kit.Serve(t, env, "--keys", "vault-wrapped")
	c := e.client.At(e.client.On(&node.Node))
	token := ownToken(c)
	check(t, node.Stop())

	command(t, 0, env, "rekey", "--keys", "vault")
	wantSigningKeys(t, target, "vault:")
	moved := kit.StartAt(t, time.Now(), withKeys(server.KeysVault, vault), func(cfg *server.Config) {
		cfg.PublicURL, cfg.DatabaseURL = publicURL, target
		installProbe(t, cfg.DataDir)
	})
	c = e.wantAt(t, &moved.Node)
	header, _ := c.Verify(token)

	wrapping := "transit/keys/grantkeep-" + c.Call(http.MethodGet, "", nil).String("id") + "-sign-" + header.KeyID
	for _, wantLeft := range []bool{true, false} {
		moved.Maintain()
		if left := must(vault.Client(t).Logical().Read(wrapping)) != nil; left != wantLeft {
			t.Errorf("the key that wrapped the old one is in Vault: %t", left)
		}
		moved.Clock.Advance(25 * time.Hour)
	}
}

func TestAfterAnInterruptedRekeyANodeNeedsBothBackEnds(t *testing.T) {
	t.Parallel()
	vault := vaulttest.New(t)
	old := kit.Serve(t, vault.Env(), "--keys", "vault", "--public-url", publicURL)
	c := old.NewTenant(kit.JSON{"slug": "second"}).NewClient()
	old.NewTenant(kit.JSON{"slug": "first"})
	token, id := ownToken(c), c.Call(http.MethodGet, "", nil).String("id")
	check(t, old.Stop())

	var said strings.Builder
	cfg := server.Config{DataDir: old.DataDir, Console: &said}
	withKeys(server.KeysVaultWrapped, vault.Target)(&cfg)
	vault.Deny("update", "transit/encrypt/grantkeep-"+id)
	wantText(t, fmt.Sprint(server.Rekey(t.Context(), cfg)), "the keys of the tenant second")
	for _, backend := range []string{"vault", "vault-wrapped"} {
		wantText(t, refusesToServe(t, vault.Env(), "--data-dir", old.DataDir, "--keys", backend), "rekey has not finished")
	}
	vault.AllowAll()
	wantText(t, examine(t, old, "public URL", vault.Env(), "--keys", "vault-wrapped", "--previous-keys", "vault", "--public-url", "http://"+hangUp(t)), "on their way from vault to vault-wrapped")
	wantText(t, command(t, 1, vault.Env(), "rekey", "--data-dir", old.DataDir, "--master-key", wrongMasterKey), "grantkeep rekey has not finished")
	check(t, server.Rekey(t.Context(), cfg))
	wantText(t, said.String(), "Everything is in the back end vault-wrapped")
	wantSigningKeys(t, old.DataDir, "wrapped:")

	// A move changes between the two as well.
	target := kit.MySQL(t)
	command(t, 0, vault.Env(), "move", "--data-dir", old.DataDir, "--database-url", target, "--keys", "vault")
	wantSigningKeys(t, target, "vault:")
	node := kit.StartAt(t, time.Now(), withKeys(server.KeysVault, vault.Target), func(cfg *server.Config) { cfg.PublicURL, cfg.DatabaseURL = publicURL, target })
	c = c.At(c.On(&node.Node))
	c.Verify(token)
	c.Verify(ownToken(c))
}
