package keyring

import (
	"context"
	"errors"
	"path/filepath"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys/vault"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
	"github.com/grantkeep/grantkeep/test/vaulttest"
)

func TestAKeyIsEitherStoredOrDestroyed(t *testing.T) {
	ctx, now, double := t.Context(), time.Now(), vaulttest.New(t)
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	db, err := store.Open(ctx, store.Config{File: filepath.Join(t.TempDir(), "db")})
	check(err)
	defer db.Close()
	_, err = db.Migrate(ctx)
	check(err)
	backend, err := vault.New(ctx, vault.Config{Address: double.Address, Token: double.Token, Timeout: vaulttest.Patience})
	check(err)
	defer backend.Close()
	ring := New(db, backend, func() time.Time { return now })
	ring.Remote = true
	sweep := func(after time.Duration) {
		now = now.Add(after)
		check(ring.DestroyLoose(ctx))
	}

	for _, c := range []struct {
		name   string
		keep   func(put func() error) error
		stored int
	}{
		{"a sweep while it is about to be stored", func(put func() error) error { sweep(time.Minute); return put() }, 1},
		{"a node that wakes up after the sweep", func(put func() error) error { sweep(time.Hour); return put() }, 0},
		{"a commit that happened and reported an error", func(put func() error) error { return errors.Join(put(), context.DeadlineExceeded) }, 1},
		{"a node that could not tidy up", func(func() error) error { double.SetDown(true); return context.Canceled }, 0},
		{"a key that Vault refused", nil, 0},
		{"an outage", nil, 0},
	} {
		tenant, before := &tenants.Tenant{ID: tenants.NewID()}, len(double.KeyNames())
		data := db.Tenant(tenant.ID)
		if double.SetDown(c.name == "an outage"); c.keep == nil {
			double.Deny("update", "transit/keys/")
		}
		_ = ring.WithNewKeys(ctx, tenant, []string{"ES256"}, func(made Set) error {
			return c.keep(func() error { return data.PutSigningKey(ctx, made[0].SigningKey) })
		})
		double.SetDown(false)
		sweep(time.Hour) // it would fail on a note of a refused key
		set, err := Load(ctx, data)
		check(err)
		check(db.EachLooseKey(ctx, func(store.LooseKey) error { return errors.New(c.name + ": a note is left") }))
		if inVault := len(double.KeyNames()) - before; len(set) != c.stored || inVault != c.stored {
			t.Errorf("%s: %d keys are stored and %d in Vault, want %d", c.name, len(set), inVault, c.stored)
		}
	}
}
