package vault

import (
	"bytes"
	"crypto/ed25519"
	"encoding/json"
	"encoding/pem"
	"io"
	"log"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys"
	"github.com/grantkeep/grantkeep/tenants"
	"github.com/grantkeep/grantkeep/test/vaulttest"
)

var testSecrets = keys.Register("test/", keys.Unstored{})

func TestBadSettingsStopStartUp(t *testing.T) {
	s := vaulttest.New(t)
	for _, name := range []string{"VAULT_ADDR", "VAULT_AGENT_ADDR", "VAULT_TOKEN"} {
		t.Setenv(name, "")
	}
	for text, cfg := range map[string]Config{
		"no address":        {Token: "t"},
		"must look like":    {Address: strings.TrimPrefix(s.Address, "http://"), Token: "t"},
		"no user":           {Address: strings.Replace(s.Address, "//", "//u:p@", 1), Token: "t"},
		"no credentials":    {Address: s.Address},
		"only one":          {Address: s.Address, Token: "t", TokenFile: "f"},
		"needs a role id":   {Address: s.Address, AppRole: AppRole{SecretID: "s"}},
		"not a mount":       {Address: s.Address, Token: "t", Mount: "../sys"},
		"no such file":      {Address: s.Address, TokenFile: filepath.Join(t.TempDir(), "absent")},
		"permission denied": {Address: s.Address, Token: "wrong"},
		"invalid role":      {Address: s.Address, AppRole: AppRole{RoleID: s.RoleID, SecretID: "wrong"}},
		"namespace not":     {Address: s.Address, Token: s.Token, Namespace: "absent"},
	} {
		_, err := New(t.Context(), cfg)
		wantError(t, err, text)
	}
}

func TestTheStandardVariablesAreUsedAndTLSIsVerified(t *testing.T) {
	s := vaulttest.New(t)
	s.SetNamespace("team")
	target, err := url.Parse(s.Address)
	ok(t, err)
	front := httptest.NewUnstartedServer(httputil.NewSingleHostReverseProxy(target))
	front.Config.ErrorLog = log.New(io.Discard, "", 0)
	front.StartTLS()
	defer front.Close()
	t.Setenv("VAULT_ADDR", front.URL)
	t.Setenv("VAULT_TOKEN", s.Token)
	t.Setenv("VAULT_NAMESPACE", "team")
	_, err = New(t.Context(), Config{})
	wantError(t, err, "certificate")

	ca := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: front.Certificate().Raw})
	t.Setenv("VAULT_CACERT", writeFile(t, filepath.Join(t.TempDir(), "ca.pem"), string(ca)))
	ok(t, start(t, Config{}).Check(t.Context()))
}

func TestAnOutageIsTemporaryAndEndsByItself(t *testing.T) {
	for name, set := range map[string]func(*vaulttest.Server, bool){
		"sealed": (*vaulttest.Server).SetSealed, "down": (*vaulttest.Server).SetDown,
	} {
		t.Run(name, func(t *testing.T) {
			s := vaulttest.New(t)
			set(s, true)
			f := start(t, withAppRole(s))
			wantTemporary(t, f.Check(t.Context()))
			set(s, false)
			k := f.newKey()

			set(s, true)
			wantTemporary(t, f.sign(k))
			f.wantCalls("/sign/"+signingKeyName(k), 1)
			wantTemporary(t, f.Destroy(t.Context(), k))
			_, err := f.Seal(t.Context(), k.Tenant, testSecrets.Of("p"), nil)
			wantTemporary(t, err)
			set(s, false)
			ok(t, f.sign(k))
		})
	}
}

func TestASlowVaultRunsIntoOurDeadline(t *testing.T) {
	s := vaulttest.New(t)
	k := start(t, withToken(s.Target)).newKey()
	s.SetDelay(time.Hour)
	f := start(t, Config{Address: s.Address, Token: s.Token, Timeout: 10 * time.Millisecond})
	wantTemporary(t, f.sign(k))
	k.Algorithm = keys.RS256
	_, _, err := f.Create(t.Context(), k)
	wantTemporary(t, err)
}

func TestNoCredentialReachesAnErrorOrTheLog(t *testing.T) {
	for _, asJSON := range []bool{true, false} {
		echo := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			dump, _ := httputil.DumpRequest(r, true)
			if asJSON {
				dump, _ = json.Marshal(object{"errors": []string{string(dump)}})
			}
			w.WriteHeader(http.StatusBadGateway)
			_, _ = w.Write(dump)
		}))
		t.Cleanup(echo.Close)
		for _, cfg := range []Config{{Token: "hunter2"}, {AppRole: AppRole{RoleID: "role1", SecretID: "hunter2"}}} {
			var logged bytes.Buffer
			cfg.Address, cfg.Logger = echo.URL, slog.New(slog.NewTextHandler(&logged, nil))
			err := start(t, cfg).Check(t.Context())
			wantTemporary(t, err)
			if all := err.Error() + logged.String(); logged.Len() == 0 || strings.Contains(all, "hunter2") {
				t.Errorf("got %s", all)
			}
		}
	}
}

func TestTheVersionIsPinnedAndCreateIsIdempotent(t *testing.T) {
	target := vaulttest.RealOrDouble(t)
	f := start(t, withToken(target))
	k := f.newKey()
	_, before, err := f.Create(t.Context(), k)
	ok(t, err)
	_, err = target.Client(t).Logical().Write("transit/keys/"+signingKeyName(k)+"/rotate", nil)
	ok(t, err)
	_, after, err := f.Create(t.Context(), k)
	ok(t, err)
	signature, err := f.Sign(t.Context(), k, []byte("m"))
	ok(t, err)
	if public := before.(ed25519.PublicKey); !public.Equal(after) || !ed25519.Verify(public, []byte("m"), signature) {
		t.Error("a rotation in Vault changed the key behind a kid")
	}
	k.Ref = []byte("vault:EdDSA:v0")
	wantError(t, f.sign(k), "not an EdDSA key")
	k.Ref = []byte("vault:EdDSA:v9")
	wantError(t, f.sign(k), "higher than the latest")
}

func TestCreateRefusesAnExistingKeyWithOtherSettings(t *testing.T) {
	target := vaulttest.RealOrDouble(t)
	f := start(t, withToken(target))
	k := f.newKey()
	k.Algorithm = keys.ES256
	_, _, err := f.Create(t.Context(), k)
	wantError(t, err, "exists with type")

	k.ID = "k2"
	_, err = target.Client(t).Logical().Write("transit/keys/"+signingKeyName(k), object{"type": "ecdsa-p256", "exportable": true})
	ok(t, err)
	_, _, err = f.Create(t.Context(), k)
	wantError(t, err, "exportable")
}

func TestDestroyedKeysNoLongerWork(t *testing.T) {
	onEachVault(t, func(t *testing.T, d deployment) {
		f := start(t, d.appRole())
		k := f.newKey()
		sealed, err := f.Seal(t.Context(), k.Tenant, testSecrets.Of("p"), []byte("s"))
		ok(t, err)
		ok(t, f.Destroy(t.Context(), k))
		ok(t, f.DestroySealKey(t.Context(), k.Tenant))
		wantError(t, f.sign(k), "not found")
		_, err = f.Open(t.Context(), k.Tenant, testSecrets.Of("p"), sealed)
		wantError(t, err, "not found")

		k.ID = "k1/../other"
		wantError(t, f.Destroy(t.Context(), k), "key id")
	})
}

func TestAMissingMountIsNotTakenForAMissingKey(t *testing.T) {
	cfg := withToken(vaulttest.RealOrDouble(t))
	cfg.Mount = "absent"
	f := start(t, cfg)
	wantError(t, f.DestroySealKey(t.Context(), "acme"), "404")
	wantError(t, f.Check(t.Context()), "404")
	wantError(t, f.Diagnose(t.Context()), "secrets enable -path=absent")
}

func TestAKeyIsWrappedOnlyUnderOneThatStaysInVault(t *testing.T) {
	target := vaulttest.RealOrDouble(t)
	f, k := start(t, withToken(target)), keys.Key{Tenant: tenants.NewID(), ID: "k1", Algorithm: keys.ES256}
	var err error
	k.Ref, err = f.Wrap(t.Context(), k, []byte("private"))
	ok(t, err)
	ok(t, f.Destroy(t.Context(), k))
	_, err = f.Unwrap(t.Context(), k)
	wantError(t, err, "not found")

	_, err = target.Client(t).Logical().Write("transit/keys/"+signingKeyName(k), object{"type": cipherType, "exportable": true})
	ok(t, err)
	_, err = f.Wrap(t.Context(), k, []byte("private"))
	wantError(t, err, "exportable")
}
