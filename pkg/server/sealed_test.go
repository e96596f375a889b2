package server

import (
	"bytes"
	"cmp"
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pquerna/otp/totp"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys/local"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/mail"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/test/vaulttest"
)

// Vault's ciphertexts can be recognised anywhere in the database, bare or in
// base64. So a move away from Vault shows any that is kept in an unregistered place.
// From there the values go every other way, and each step must find and open them all.
func TestEverySealedValueIsInARegisteredPlace(t *testing.T) {
	vault := vaulttest.New(t)
	v := newVisitor(t, Config{Keys: KeysVault, Vault: VaultConfig{Address: vault.Address, Token: vault.Token}})
	session := v.call("", http.MethodPost, "/signup", `{"email": "a@example.com", "password": "correct horse battery", "slug": "acme", "name": "Acme"}`).Token
	const begin = `{"kind": "totp", "current_password": "correct horse battery"}`
	code := must(totp.GenerateCode(v.call(session, http.MethodPut, "/account/enrolment", begin).Secret, time.Now()))
	v.call(session, http.MethodPost, "/account/factors", `{"code": "`+code+`"}`)
	v.call(v.ownToken, http.MethodPatch, "/tenants/acme", `{"plugin_offers": {"ldap": true}, "sign_in": {"second_factor": "required", "totp": true, "account_page": true}}`)
	v.call(v.ownToken, http.MethodPut, "/tenants/acme/plugins/ldap", `{"enabled": false, "config": {"bind_password": "a secret"}}`)
	v.call(v.ownToken, http.MethodPost, "/tenants/acme/users", `{"username": "user", "password": "a password"}`)
	// Nothing is sent: no background work runs.
	v.call(v.ownToken, http.MethodPost, "/tenants/acme/webhooks", `{"url": "https://hooks.example", "events": ["user.delete"]}`)
	if err := v.mail().Queue(t.Context(), mail.Message{Tenant: store.PlatformID}); err != nil {
		t.Fatal(err)
	}
	if err := v.directory.Sync(t.Context()); err != nil {
		t.Fatal(err)
	}
	v.open("/t/acme/account")
	v.submit("/t/acme/signin", url.Values{"username": {"user"}, "password": {"a password"}})
	v.submit("/t/acme/factor", url.Values{"action": {"totp"}})

	ciphertext := regexp.MustCompile("vault:v1:|" + base64.StdEncoding.EncodeToString([]byte("vault:v1:")))
	count := func() int {
		source, file := must(store.OpenFile(t.Context(), v.cfg.databaseFile())), filepath.Join(t.TempDir(), "copy.db")
		if err := errors.Join(source.Snapshot(t.Context(), file), source.Close()); err != nil {
			t.Fatal(err)
		}
		return len(ciphertext.FindAll(must(os.ReadFile(file)), -1))
	}
	stored := slices.DeleteFunc(keys.Kinds(), func(kind *keys.Kind) bool {
		_, unstored := kind.Place().(keys.Unstored)
		return unstored
	})
	if n := count(); n != len(stored) {
		t.Fatalf("%d values are sealed; this test must make one of each of %v", n, stored)
	}
	if err := v.presence.Leave(); err != nil {
		t.Fatal(err)
	}
	first, second := masterKeyOf(1), masterKeyOf(2)
	for _, step := range []struct {
		run                    func(context.Context, Config) error
		keys, master, previous string
		resealed, firstVersion int
	}{
		{Rekey, KeysLocal, first, "", len(stored), 0},
		{Rekey, KeysLocal, second, first, len(stored), 0},
		{Rekey, KeysVaultWrapped, second, "", len(stored), len(stored) + 1}, // and the signing key
		{RotateVaultKeys, KeysVaultWrapped, "", "", len(stored), 0},
		{Rekey, KeysVault, "", "", 0, 0},
		{RotateVaultKeys, KeysVault, "", "", len(stored), 0},
		{Rekey, KeysLocal, first, "", len(stored), 0},
	} {
		cfg, said := v.cfg, new(strings.Builder)
		cfg.Keys, cfg.MasterKey, cfg.PreviousMasterKey, cfg.Console = step.keys, step.master, step.previous, said
		err := step.run(t.Context(), cfg)
		if want := fmt.Sprintf("Secrets sealed again: %d.", step.resealed); err != nil || !strings.Contains(said.String(), want) || count() != step.firstVersion {
			t.Fatalf("to %s: %v; %d values are under the first version of a Vault key; it said %s", step.keys, err, count(), said)
		}
	}
}

func masterKeyOf(fill byte) string {
	return base64.StdEncoding.EncodeToString(bytes.Repeat([]byte{fill}, 32))
}

func TestEnrolmentsUnderWayMoveAsTheFirstReleaseStoredThem(t *testing.T) {
	v, ctx := newVisitor(t, Config{MasterKey: masterKeyOf(1)}), t.Context()
	to, platform := must(local.New(make([]byte, 32))), v.db.Platform()
	kinds := keys.Kinds()
	purpose := kinds[slices.IndexFunc(kinds, func(kind *keys.Kind) bool { return kind.String() == "totp:" })].Of("holder")
	seed := base64.StdEncoding.EncodeToString(must(v.backend.Seal(ctx, store.PlatformID, purpose, []byte("the seed"))))
	moves := map[string]bool{
		`{"Kind":"totp","Challenge":"","Holder":"holder","seed":"%s"}`:                                                                              true,
		`{"ticket":{},"browser":"b","login":{"user_id":"holder","epoch":1,"login":{},"claims":{"n":9007199254740993}},"challenge":"c","seed":"%s"}`: true,
		// A plugin may store anything.
		`{"Holder":"another","seed":"%s"}`: false,
		`not JSON %s`:                      false,
	}
	// More than one statement reads.
	for i := range 510 {
		moves[fmt.Sprintf(`{"Holder":"holder","seed":"%%s","n":%d}`, i)] = true
	}
	err := platform.Transaction(ctx, func(tx *store.Tenant) (err error) {
		for shape := range moves {
			err = cmp.Or(err, tx.PutEntry(ctx, &store.Entry{Key: store.NewKey(shape), Value: fmt.Appendf(nil, shape, seed), ExpiresAt: time.Now().Add(time.Hour)}))
		}
		return err
	})
	cfg := v.cfg
	cfg.MasterKey, cfg.PreviousMasterKey = masterKeyOf(0), cfg.MasterKey
	if err := cmp.Or(err, v.presence.Leave(), Rekey(ctx, cfg)); err != nil {
		t.Fatal(err)
	}
	for shape, want := range moves {
		entry := must(platform.Entry(ctx, store.NewKey(shape))).Value
		before, after, _ := bytes.Cut([]byte(shape), []byte("%s"))
		now := string(bytes.TrimSuffix(bytes.TrimPrefix(entry, before), after))
		opened, _ := to.Open(ctx, store.PlatformID, purpose, must(base64.StdEncoding.DecodeString(now)))
		if (want && string(opened) != "the seed") || (!want && now != seed) {
			t.Errorf("%s became %s", shape, entry)
		}
	}
}
