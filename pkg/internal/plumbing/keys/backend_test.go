package keys_test

import (
	"bytes"
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys/local"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys/vault"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys/wrapped"
	"github.com/grantkeep/grantkeep/tenants"
	"github.com/grantkeep/grantkeep/test/vaulttest"
)

var algorithms = []keys.Algorithm{keys.ES256, keys.RS256, keys.PS256, keys.EdDSA}

var backends = map[string]func(testing.TB) (keys.Backend, error){
	"local":  func(testing.TB) (keys.Backend, error) { return local.New([]byte(rand.Text() + rand.Text())[:32]) },
	"double": func(t testing.TB) (keys.Backend, error) { return onVault(t, vaulttest.New(t).Target) },
	"real":   func(t testing.TB) (keys.Backend, error) { return onVault(t, vaulttest.Real(t)) },

	"double-wrapped": func(t testing.TB) (keys.Backend, error) { return wrappedBy(t, vaulttest.New(t).Target) },
	"real-wrapped":   func(t testing.TB) (keys.Backend, error) { return wrappedBy(t, vaulttest.Real(t)) },
}

func wrappedBy(t testing.TB, target vaulttest.Target) (keys.Backend, error) {
	transit, err := vault.New(t.Context(), vault.Config{Address: target.Address, Token: target.Token, Timeout: vaulttest.Patience, Lag: time.Nanosecond, WrapsKeys: true})
	if err != nil {
		return nil, err
	}
	return wrapped.New(transit, wrapped.Config{TTL: time.Hour}), nil
}

func onVault(t testing.TB, target vaulttest.Target) (keys.Backend, error) {
	return vault.New(t.Context(), vault.Config{Address: target.Address, Token: target.Token, Timeout: vaulttest.Patience, Lag: time.Nanosecond})
}

func open(t testing.TB, name string) keys.Backend {
	b, err := backends[name](t)
	ok(t, err)
	t.Cleanup(func() { ok(t, b.Close()) })
	return b
}

func onEach(t *testing.T, test func(*testing.T, keys.Backend)) {
	for name := range backends {
		t.Run(name, func(t *testing.T) { test(t, open(t, name)) })
	}
}

func ok(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func refusedForGood(t *testing.T, what string, err error) {
	t.Helper()
	var e interface{ Temporary() bool }
	if err == nil || errors.As(err, &e) && e.Temporary() {
		t.Errorf("%s: got %v, want a permanent error", what, err)
	}
}

func create(t testing.TB, b keys.Backend, algorithm keys.Algorithm) (keys.Key, crypto.PublicKey) {
	t.Helper()
	k := keys.Key{Tenant: tenants.NewID(), ID: "k1", Algorithm: algorithm}
	ref, public, err := b.Create(t.Context(), k)
	ok(t, err)
	k.Ref = ref
	return k, public
}

func signAndVerify(t *testing.T, b keys.Backend, k keys.Key, public crypto.PublicKey, payload string) error {
	encode := base64.RawURLEncoding.EncodeToString
	input := encode(fmt.Appendf(nil, `{"alg":%q}`, k.Algorithm)) + "." + encode([]byte(payload))
	signature, err := b.Sign(t.Context(), k, []byte(input))
	if err != nil {
		return err
	}
	jws, err := jose.ParseSignedCompact(input+"."+encode(signature), []jose.SignatureAlgorithm{jose.SignatureAlgorithm(k.Algorithm)})
	if err == nil {
		_, err = jws.Verify(public)
	}
	if err == nil && k.Algorithm == keys.PS256 { // go-jose takes any salt length; RFC 7518 section 3.5 does not
		digest := sha256.Sum256([]byte(input))
		err = rsa.VerifyPSS(public.(*rsa.PublicKey), crypto.SHA256, digest[:], signature, &rsa.PSSOptions{SaltLength: sha256.Size})
	}
	return err
}

func TestSignaturesVerifyWithThePublicKey(t *testing.T) {
	onEach(t, func(t *testing.T, b keys.Backend) {
		ok(t, b.Check(t.Context()))
		for _, algorithm := range algorithms {
			k, public := create(t, b, algorithm)
			if err := signAndVerify(t, b, k, public, "payload"); err != nil {
				t.Errorf("%s: %v", algorithm, err)
			}
		}
	})
}

func TestConcurrentCallersEachGetTheirOwnSignature(t *testing.T) {
	onEach(t, func(t *testing.T, b keys.Backend) {
		var wg sync.WaitGroup
		for range 2 {
			k, public := create(t, b, keys.ES256)
			for i := range 600 {
				wg.Go(func() {
					if err := signAndVerify(t, b, k, public, fmt.Sprint(i)); err != nil {
						t.Error(err)
					}
				})
			}
		}
		wg.Wait()
	})
}

func TestARefWorksOnlyInItsOwnHandleEvenWhenWarm(t *testing.T) {
	onEach(t, func(t *testing.T, b keys.Backend) {
		k, public := create(t, b, keys.RS256)
		ok(t, signAndVerify(t, b, k, public, "warm"))
		for name, edit := range map[string]func(*keys.Key){
			"other tenant":    func(k *keys.Key) { k.Tenant = tenants.NewID() },
			"other kid":       func(k *keys.Key) { k.ID = "k2" },
			"other algorithm": func(k *keys.Key) { k.Algorithm = keys.PS256 },
			"no ref":          func(k *keys.Key) { k.Ref = nil },
			"damaged ref":     func(k *keys.Key) { k.Ref = append(bytes.Clone(k.Ref), 'x') },
		} {
			changed := k
			edit(&changed)
			_, err := b.Sign(t.Context(), changed, []byte("m"))
			refusedForGood(t, name, err)
		}
	})
}

func TestMalformedNamesAreRefused(t *testing.T) {
	onEach(t, func(t *testing.T, b keys.Backend) {
		for _, k := range []keys.Key{
			{Tenant: "", ID: "k", Algorithm: keys.ES256},
			{Tenant: "a-sign-b", ID: "k", Algorithm: keys.ES256},
			{Tenant: "a", ID: "", Algorithm: keys.ES256},
			{Tenant: "a", ID: "k/../b", Algorithm: keys.ES256},
			{Tenant: "a", ID: "K", Algorithm: keys.ES256},
			{Tenant: "a", ID: "k", Algorithm: "none"},
		} {
			_, _, err := b.Create(t.Context(), k)
			refusedForGood(t, fmt.Sprint(k), err)
		}
		_, err := b.Seal(t.Context(), "", seeds.Of("a"), []byte("s"))
		refusedForGood(t, "sealing for no tenant", err)
	})
}

func TestDestroyCanBeRepeated(t *testing.T) {
	onEach(t, func(t *testing.T, b keys.Backend) {
		k, _ := create(t, b, keys.EdDSA)
		_, err := b.Seal(t.Context(), k.Tenant, seeds.Of("a"), []byte("s"))
		ok(t, err)
		for range 2 {
			ok(t, b.Destroy(t.Context(), k))
			ok(t, b.DestroySealKey(t.Context(), k.Tenant))
		}
	})
}

var seeds, settings = keys.Register("seed:", keys.Unstored{}), keys.Register("setting:", keys.Unstored{})

func TestNothingIsSealedThatIsNotRegistered(t *testing.T) {
	onEach(t, func(t *testing.T, b keys.Backend) {
		copied := *seeds
		for i, purpose := range []keys.Purpose{{}, new(keys.Kind).Of("a"), copied.Of("a")} {
			if _, err := b.Seal(t.Context(), tenants.NewID(), purpose, []byte("s")); !errors.Is(err, keys.ErrUnregistered) {
				t.Errorf("purpose %d: got %v", i, err)
			}
		}
	})
}

func TestAKindNeedsAPlaceAndAPrefixOfItsOwn(t *testing.T) {
	for prefix, place := range map[string]keys.Place{"seed:": keys.Unstored{}, "seed:x": keys.Unstored{}, "see": keys.Unstored{}, "": keys.Unstored{}, "free:": nil} {
		func() {
			defer func() {
				if recover() == nil {
					t.Errorf("%q in %v was registered", prefix, place)
				}
			}()
			keys.Register(prefix, place)
		}()
	}
}

func TestASecretOpensOnlyForItsTenantAndPurpose(t *testing.T) {
	onEach(t, func(t *testing.T, b keys.Backend) {
		ctx, tenant, other := t.Context(), tenants.NewID(), tenants.NewID()
		_, err := b.Seal(ctx, other, seeds.Of("a"), []byte("theirs"))
		ok(t, err)
		for _, secret := range [][]byte{nil, []byte("a seed \x00\xff"), bytes.Repeat([]byte("x"), 100<<10)} {
			sealed, err := b.Seal(ctx, tenant, seeds.Of("a"), secret)
			ok(t, err)
			opened, err := b.Open(ctx, tenant, seeds.Of("a"), sealed)
			ok(t, err)
			if !bytes.Equal(opened, secret) || secret != nil && bytes.Contains(sealed, secret) {
				t.Errorf("%d bytes came back changed or were not hidden", len(secret))
			}
			_, err = b.Open(ctx, other, seeds.Of("a"), sealed)
			refusedForGood(t, "other tenant", err)
			_, err = b.Open(ctx, tenant, settings.Of("a"), sealed)
			refusedForGood(t, "other kind", err)
			_, err = b.Open(ctx, tenant, seeds.Of("b"), sealed)
			refusedForGood(t, "other owner", err)
			_, err = b.Open(ctx, tenant, seeds.Of("a"), sealed[:len(sealed)-4])
			refusedForGood(t, "cut short", err)
		}
		_, err = b.Open(ctx, tenant, seeds.Of("a"), nil)
		refusedForGood(t, "nothing", err)
	})
}

func TestConcurrentFirstSealsShareOneKey(t *testing.T) {
	onEach(t, func(t *testing.T, b keys.Backend) {
		tenant := tenants.NewID()
		sealed := make([][]byte, 8)
		var wg sync.WaitGroup
		for i := range sealed {
			wg.Go(func() {
				var err error
				if sealed[i], err = b.Seal(t.Context(), tenant, seeds.Of("a"), []byte("s")); err != nil {
					t.Error(err)
				}
			})
		}
		wg.Wait()
		for _, s := range sealed {
			_, err := b.Open(t.Context(), tenant, seeds.Of("a"), s)
			ok(t, err)
		}
	})
}

func BenchmarkSign(b *testing.B) {
	message := make([]byte, 500)
	for _, name := range []string{"local", "real", "real-wrapped"} {
		for _, algorithm := range algorithms {
			for _, callers := range []int{1, 128} {
				b.Run(fmt.Sprintf("%s/%s/callers=%d", name, algorithm, callers), func(b *testing.B) {
					backend := open(b, name)
					k, _ := create(b, backend, algorithm)
					b.ResetTimer()
					var wg sync.WaitGroup
					for caller := range callers {
						wg.Go(func() {
							for i := caller; i < b.N; i += callers {
								if _, err := backend.Sign(b.Context(), k, message); err != nil {
									b.Error(err)
									return
								}
							}
						})
					}
					wg.Wait()
				})
			}
		}
	}
}
