package protocol

import (
	"bytes"
	"errors"
	"io/fs"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/pkg/server"
	"github.com/grantkeep/grantkeep/pkg/servertest"
	"github.com/grantkeep/grantkeep/test/internal/kit"
	"github.com/grantkeep/grantkeep/test/vaulttest"
)

func keyStates(c *kit.Client) string {
	var states []string
	for _, key := range c.Items("/keys") {
		states = append(states, key.String("state"))
	}
	return strings.Join(states, " ")
}

func signingKeyID(c *kit.Client) string {
	header, _ := c.Verify(ownToken(c))
	return header.KeyID
}

func onVault(t *testing.T, backend string) (stage, *vaulttest.Server) {
	vault := vaulttest.New(t)
	return newStage(t, func(cfg *server.Config) {
		cfg.Keys, cfg.Vault = backend, server.VaultConfig{Address: vault.Address, Token: vault.Token}
	}), vault
}

func TestKeyRotation(t *testing.T) { testRotation(t, server.KeysVault) }

func TestWrappedKeyRotation(t *testing.T) { testRotation(t, server.KeysVaultWrapped) }

func testRotation(t *testing.T, backend string) {
	s, vault := onVault(t, backend)
	inVault := func(kid string) bool { return strings.Contains(strings.Join(vault.KeyNames(), " "), kid) }

	s.run("a scheduled key is published then active then destroyed", func(t *testing.T, c *kit.Client, _ kit.User) {
		c.Patch("", kit.JSON{"signing": kit.JSON{"rotation_days": 2}, "lifetimes": kit.JSON{"access_token": 86400}})
		old := signingKeyID(c)
		pass := func(d time.Duration, states string) {
			t.Helper()
			s.Clock.Advance(d)
			s.Maintain()
			same(t, "states", keyStates(c), states)
			same(t, "published keys", len(kit.Get(t, c.Base+"/jwks").List("keys")), len(strings.Fields(states)))
		}
		pass(47*time.Hour, "active")
		pass(time.Hour, "active pending")
		pass(5*time.Minute, "active pending") // as long as a JWKS may be cached
		last := ownToken(c)
		same(t, "signs with", signingKeyID(c), old)
		pass(5*time.Minute, "retiring active")
		same(t, "signs with the new key", signingKeyID(c) != old, true)
		pass(23*time.Hour+45*time.Minute, "retiring active")
		same(t, "the old key's last token is active", c.Active(last) && inVault(old), true)
		pass(time.Hour, "active")
		same(t, "the old key is in Vault", inVault(old), false)
	})

	s.run("an emergency withdraws every key at once", func(t *testing.T, c *kit.Client, u kit.User) {
		access, refresh := pair(c.Password(u))
		old := signingKeyID(c)
		c.Call(http.MethodPost, "/keys/rotate", nil).Want(http.StatusOK)
		c.Call(http.MethodPost, "/keys/rotate", kit.JSON{"emergency": true}).Want(http.StatusOK)
		same(t, "states", keyStates(c), "active")
		same(t, "the old key is published", strings.Contains(kit.Get(t, c.Base+"/jwks").Body, old), false)
		same(t, "its token is active", c.Active(access), false)
		access, _ = pair(c.Refresh(refresh))
		same(t, "a new token is active", c.Active(access), true)
		s.Maintain()
		same(t, "the old key is in Vault", inVault(old), false)
	})

	s.run("each algorithm signs and only public keys are published", func(t *testing.T, c *kit.Client, _ kit.User) {
		same(t, "keys at first", keyStates(c), "active")
		for _, alg := range []string{"EdDSA", "PS256", "RS256"} {
			c.Patch("", kit.JSON{"signing": kit.JSON{"access_token_alg": alg}})
			header, _ := c.Verify(ownToken(c))
			same(t, "alg", header.Algorithm, alg)
		}
		for _, key := range kit.Get(t, c.Base+"/jwks").List("keys") {
			same(t, "private part", key.Get("d"), nil)
		}
	})
}

func TestVaultFailure(t *testing.T) {
	s, vault := onVault(t, server.KeysVault)

	s.run("no code or refresh token is burnt", func(t *testing.T, c *kit.Client, u kit.User) {
		c.Patch("", kit.JSON{"lifetimes": kit.JSON{"refresh_grace": 0}})
		for _, fail := range []func(bool){vault.SetSealed, vault.SetDown} {
			access, refresh := pair(c.Password(u))
			code := c.Code(u)
			fail(true)
			t.Cleanup(func() { fail(false) })
			for _, r := range []*kit.Reply{c.Redeem(code), c.Refresh(refresh)} {
				r.WantError(http.StatusServiceUnavailable, "temporarily_unavailable")
				same(t, "names Vault's address", strings.Contains(r.Body, "127.0.0.1"), false)
			}
			same(t, "verified without Vault", c.Claims(access).String("sub") == u.ID && c.Active(access), true)
			fail(false)
			pair(c.Redeem(code))
			pair(c.Refresh(refresh))
		}
	})

	s.run("an interrupted deletion is finished later", func(t *testing.T, c *kit.Client, _ kit.User) {
		id, key := c.Call(http.MethodGet, "", nil).String("id"), c.NewKey("owner")
		hasKeys := func() bool { return strings.Contains(strings.Join(vault.KeyNames(), " "), id) }
		vault.SetSealed(true)
		defer vault.SetSealed(false)
		c.Delete("")
		c.Token("client_credentials").Want(http.StatusNotFound)
		c.AdminAs(key, http.MethodGet, "/whoami", nil).Want(http.StatusUnauthorized)
		same(t, "the purge fails", s.TryMaintain() != nil && hasKeys(), true)
		vault.SetSealed(false)
		heir := c.NewTenant(kit.JSON{"slug": c.Slug}).NewClient()
		s.Maintain()
		same(t, "keys are left", hasKeys(), false)
		ownToken(heir)
	})

	s.run("no tenant is created without its key", func(_ *testing.T, c *kit.Client, _ kit.User) {
		vault.SetSealed(true)
		defer vault.SetSealed(false)
		c.Admin(http.MethodPost, "/tenants", kit.JSON{"slug": "keyless", "name": "x"}).Want(http.StatusServiceUnavailable)
		c.Admin(http.MethodGet, "/tenants/keyless", nil).Want(http.StatusNotFound)
	})

	s.run("our own faults reach the client by redirect", func(t *testing.T, c *kit.Client, u kit.User) {
		b, address := c.NewBrowser(), c.AuthURL("response_type", "token")
		b.Open(address).Complete(u)
		vault.SetSealed(true)
		got := b.Open(address)
		vault.SetSealed(false)
		sentBack(t, c, got.Fragment(), "temporarily_unavailable")
		for _, name := range vault.KeyNames() {
			if strings.Contains(name, c.Items("/keys")[0].String("kid")) {
				transit := vault.Client(t).Logical()
				_, allowErr := transit.Write("transit/keys/"+name+"/config", map[string]any{"deletion_allowed": true})
				_, err := transit.Delete("transit/keys/" + name)
				same(t, "losing the key", errors.Join(allowErr, err), nil)
			}
		}
		// A new key may only have yet to reach a standby.
		sentBack(t, c, b.Open(address).Fragment(), "temporarily_unavailable")
		s.Clock.Advance(time.Minute)
		sentBack(t, c, b.Open(address).Fragment(), "server_error")
	})
}

func TestNoCredentialIsStoredOrLogged(t *testing.T) {
	t.Parallel()
	var log kit.Output
	dir := t.TempDir()
	s := servertest.Start(t, server.Config{DataDir: dir, Logger: slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelDebug}))})
	tenant := (&kit.Node{T: t, URL: s.URL, OperatorToken: s.OperatorToken}).NewTenant()
	b := collect(tenant.NewClient(), tenant.NewUser())
	supplied := tenant.NewClient(kit.JSON{"client_secret": "chosen-by-a-person"})
	_, rotated := pair(b.client.Refresh(b.refresh))
	credentials := append(slices.Clone(b.tokens), b.code, b.key, b.client.Secret, b.user.Password, supplied.Secret, rotated, s.OperatorToken)
	for _, cookie := range b.cookies {
		credentials = append(credentials, cookie.Value)
	}

	kept := []byte(log.String())
	err := filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.Type().IsRegular() {
			return err
		}
		data, err := os.ReadFile(path)
		kept = append(kept, data...)
		return err
	})
	if err != nil || !bytes.Contains(kept, []byte(b.user.Username)) {
		t.Fatalf("the database was not read: %v", err)
	}
	for _, credential := range credentials {
		same(t, credential+" is kept", bytes.Contains(kept, []byte(credential)), false)
	}
}
