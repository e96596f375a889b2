package vault

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys"
	"github.com/grantkeep/grantkeep/test/vaulttest"
)

func patient(s *vaulttest.Server) Config {
	cfg := withAppRole(s)
	cfg.Lag = vaulttest.Patience
	return cfg
}

func TestEverythingWorksThroughAStandbyThatLags(t *testing.T) {
	s := vaulttest.New(t)
	s.SetLag(3)
	f := start(t, patient(s))
	k := f.newKey()
	ok(t, f.sign(k))
	ok(t, f.Destroy(t.Context(), k))
	ok(t, f.Destroy(t.Context(), f.newKey())) // which the standby has not heard of

	_, err := f.Seal(t.Context(), k.Tenant, testSecrets.Of("p"), []byte("s"))
	ok(t, errors.Join(err, f.DestroySealKey(t.Context(), k.Tenant)))
	_, err = f.Wrap(t.Context(), k, []byte("private"))
	ok(t, errors.Join(err, f.Destroy(t.Context(), k)))
	ok(t, f.Diagnose(t.Context()))
	if left := s.KeyNames(); len(left) > 0 {
		t.Errorf("left %v behind", left)
	}
	f.wantCalls("/login", 1)
}

func TestAStandbyThatLagsTooFarIsAnOutage(t *testing.T) {
	s := vaulttest.New(t)
	f := start(t, withAppRole(s))
	s.SetLag(1000)
	k := f.newKey()
	wantTemporary(t, f.Destroy(t.Context(), k))
	_, err := f.Seal(t.Context(), k.Tenant, testSecrets.Of("p"), []byte("s"))
	wantTemporary(t, err)
	s.FallBehind(1000)
	wantTemporary(t, f.Check(t.Context()))
}

func TestARequestThatGets412IsRepeated(t *testing.T) {
	s := vaulttest.New(t)
	s.FallBehind(3)
	f := start(t, patient(s))
	f.wantCalls("/login", 4)
	k := f.newKey()
	s.FallBehind(3)
	ok(t, f.sign(k))
}

func TestASecretIDIsNotSentBeforeAStandbyCanKnowIt(t *testing.T) {
	s := vaulttest.New(t)
	cfg := patient(s)
	cfg.AppRole.SecretIDFile = writeFile(t, filepath.Join(t.TempDir(), "secret-id"), s.SecretID)
	cfg.Timeout = 50 * time.Millisecond
	f := start(t, cfg)
	wantTemporary(t, f.Check(t.Context()))
	f.wantCalls("/login", 0)

	ok(t, os.Chtimes(cfg.AppRole.SecretIDFile, time.Time{}, time.Now().Add(-cfg.Lag)))
	cfg.Timeout = 0
	ok(t, start(t, cfg).Check(t.Context()))
}

func TestWhatIsSettledIsNotWaitedFor(t *testing.T) {
	s := vaulttest.New(t)
	f := start(t, patient(s))
	_, err := f.Open(keys.Settled(t.Context()), "acme", testSecrets.Of("p"), []byte("vault:v1:AA=="))
	wantError(t, err, "400")
	f.wantCalls("-seal", 1)
}

func TestNothingDependsOnTheWordingOfAnError(t *testing.T) {
	for _, wraps := range []bool{false, true} {
		s := vaulttest.New(t)
		s.Reword()
		cfg := withAppRole(s)
		cfg.WrapsKeys = wraps
		f := start(t, cfg)
		k := f.newKey()
		ok(t, errors.Join(f.Check(t.Context()), f.Destroy(t.Context(), k), f.Destroy(t.Context(), k), f.Diagnose(t.Context())))
		if left := s.KeyNames(); len(left) > 0 {
			t.Errorf("left %v behind", left)
		}
	}
}

func TestAProxysRefusalIsNotTakenForVaults(t *testing.T) {
	for _, body := range []string{"signing key not found", `{"message": "signing key not found"}`} {
		proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if r.Method != http.MethodGet {
				http.Error(w, body, http.StatusBadRequest)
			} else if _, err := w.Write([]byte("{}")); err != nil {
				t.Error(err)
			}
		}))
		t.Cleanup(proxy.Close)
		f := start(t, Config{Address: proxy.URL, Token: "t"})
		wantError(t, f.Check(t.Context()), "400")
		wantError(t, f.DestroySealKey(t.Context(), "acme"), "400")
	}
}

func TestAVaultThatIgnoresAssociatedDataIsNamed(t *testing.T) {
	s := vaulttest.New(t)
	s.SetOldStyle()
	f := start(t, withAppRole(s))
	ok(t, f.sign(f.newKey()))
	if err := f.Diagnose(t.Context()); !errors.Is(err, ErrTooOld) {
		t.Errorf("got %v", err)
	}
}

func TestKeysAreListedDatedAndRotatedUnderThePolicy(t *testing.T) {
	onEachVault(t, func(t *testing.T, d deployment) {
		f, ctx := start(t, d.appRole()), t.Context()
		k := f.newKey()
		sealing, signing := Item{Tenant: k.Tenant}, Item{k.Tenant, k.ID}
		if version, err := f.Rotate(ctx, sealing); version != 0 || err != nil {
			t.Errorf("a key that is not there got the version %d: %v", version, err)
		}
		old, err := f.Seal(ctx, k.Tenant, testSecrets.Of("p"), []byte("s"))
		ok(t, err)
		items, err := f.Inventory(ctx)
		ok(t, err)
		found := 0
		for _, item := range items {
			if item == sealing || item == signing {
				found++
				if at, err := f.MadeAt(ctx, item); err != nil || time.Since(at).Abs() > time.Hour {
					t.Errorf("%s was made at %s: %v", item, at, err)
				}
			}
		}
		version, err := f.Rotate(ctx, sealing)
		ok(t, err)
		fresh, err := f.Seal(ctx, k.Tenant, testSecrets.Of("p"), []byte("s"))
		ok(t, err)
		if found != 2 || version != 2 || Version(old) != 1 || Version(fresh) != 2 {
			t.Errorf("found %d keys; the version is %d; sealed %s and then %s", found, version, old, fresh)
		}
		_, err = f.Open(ctx, k.Tenant, testSecrets.Of("p"), old)
		ok(t, err)
		_, err = f.Rotate(ctx, signing)
		wantError(t, err, "does not seal")
	})
}
