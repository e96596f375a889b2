package operations

import (
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	standard "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/grantkeep/grantkeep/pkg/server"
	"github.com/grantkeep/grantkeep/test/internal/kit"
	"github.com/grantkeep/grantkeep/test/vaulttest"
)

func TestWhatWaitsInTheOutboxOutlivesARestoreAndAMove(t *testing.T) {
	t.Parallel()
	var secrets atomic.Pointer[[]string]
	var verified atomic.Int32
	receiver := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if secrets.Load() == nil {
			w.WriteHeader(http.StatusServiceUnavailable)
			return
		}
		body := must(io.ReadAll(r.Body))
		for _, secret := range *secrets.Load() {
			if must(standard.NewWebhook(secret)).VerifyIgnoringTimestamp(body, r.Header) == nil {
				verified.Add(1)
			}
		}
	}))
	defer receiver.Close()
	silent := must(net.Listen("tcp", "127.0.0.1:0"))
	defer silent.Close()

	target, vault := kit.MySQL(t), vaulttest.RealOrDouble(t)
	old := kit.Serve(t, nil, "--public-url", publicURL, "--outbound-allow", "127.0.0.1", "--smtp-url", "smtp://"+silent.Addr().String(), "--smtp-from", "a@example.com")
	tenant := old.NewTenant()
	hook := tenant.Create("/webhooks", kit.JSON{"url": receiver.URL, "events": []string{"user.create"}})
	rotated := tenant.Call(http.MethodPost, "/webhooks/"+hook.String("id")+"/rotate", nil).Want(http.StatusOK)
	tenant.Create("/users/"+tenant.NewUser(kit.JSON{"email": "user@example.com"}).ID+"/password-link", kit.JSON{"mail": true})
	file, dir := filepath.Join(t.TempDir(), "backup.db"), filepath.Join(t.TempDir(), "restored")
	command(t, 0, nil, "backup", file, "--data-dir", old.DataDir)
	old.Kill()

	command(t, 0, nil, "restore", file, "--data-dir", dir)
	check(t, os.WriteFile(filepath.Join(dir, "master.key"), must(os.ReadFile(filepath.Join(old.DataDir, "master.key"))), 0o600))
	command(t, 0, vault.Env(), "move", "--data-dir", dir, "--database-url", target, "--keys", "vault")

	secrets.Store(&[]string{hook.String("secret"), rotated.String("secret")})
	inbox := kit.NewInbox(t)
	node := kit.StartAt(t, time.Now().Add(5*time.Minute), inbox.Use, func(cfg *server.Config) {
		cfg.PublicURL, cfg.DatabaseURL, cfg.Keys = publicURL, target, server.KeysVault
		cfg.Vault = server.VaultConfig{Address: vault.Address, Token: vault.Token}
	})
	if node.Maintain(); verified.Load() != 2 {
		t.Errorf("%d signatures verified, want one by each secret", verified.Load())
	}
	wantText(t, inbox.Next("user@example.com").Link(), "token=")
}

func TestAMailToNobodyTakesTheSameWorkAndGoesNowhere(t *testing.T) {
	t.Parallel()
	inbox := kit.NewInbox(t)
	w := watch(t, "--smtp-url", inbox.URL, "--smtp-from", "a@example.com")
	tenant := w.NewTenant()
	tenant.NewUser(kit.JSON{"email": "user@example.com"})
	const seals = `grantkeep_key_operations_total{operation="seal",outcome="ok"}`
	forgot := func(email string) { tenant.NewBrowser().Open(tenant.Issuer+"/forgot").Submit("username", email) }
	for name, ask := range map[string]func(){
		"a user":     func() { forgot("user@example.com") },
		"no user":    func() { forgot("nobody@example.com") },
		"no account": func() { w.AdminAs("", http.MethodPost, "/password-reset", kit.JSON{"email": "nobody@example.com"}) },
	} {
		before := w.value(seals)
		if ask(); w.value(seals) != before+1 {
			t.Errorf("asking about %s sealed %v messages", name, w.value(seals)-before)
		}
	}
	kit.Eventually(t, "one is sent and two are void", func() bool {
		return w.value(`grantkeep_outbox_total{kind="mail",outcome="delivered"}`) == 1 && w.value(`grantkeep_outbox_total{kind="mail",outcome="void"}`) == 2
	})
}
