package operations

import (
	"bytes"
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/pkg/server"
	"github.com/grantkeep/grantkeep/test/internal/kit"
	"github.com/grantkeep/grantkeep/test/vaulttest"
)

// holder is a key back end with its master key, if it has one.
type holder struct{ keys, master string }

var (
	firstLocal  = holder{server.KeysLocal, base64.StdEncoding.EncodeToString(bytes.Repeat([]byte{1}, 32))}
	secondLocal = holder{server.KeysLocal, base64.StdEncoding.EncodeToString(bytes.Repeat([]byte{2}, 32))}
	inVault     = holder{keys: server.KeysVault}
	wrapped     = holder{keys: server.KeysVaultWrapped}
)

// site is a database and a Vault, with a time that outlasts each node.
type site struct {
	database string
	vault    vaulttest.Target
	clock    *kit.Clock
}

func newSite(t *testing.T, vault vaulttest.Target) *site {
	return &site{kit.MySQL(t), vault, &kit.Clock{}}
}

// settings are those for one back end, or for the way to it from another.
func (s *site) settings(to holder, from ...holder) func(*server.Config) {
	return func(cfg *server.Config) {
		withKeys(to.keys, s.vault)(cfg)
		cfg.PublicURL, cfg.DatabaseURL, cfg.MasterKey, cfg.Now = publicURL, s.database, to.master, s.clock.Now
		for _, previous := range from {
			if previous.keys == to.keys {
				cfg.PreviousMasterKey = previous.master
			} else {
				cfg.PreviousKeys, cfg.MasterKey = previous.keys, to.master+previous.master
			}
		}
	}
}

func (s *site) start(t *testing.T, to holder, from ...holder) *kit.Server {
	return kit.Start(t, s.settings(to, from...))
}

// overseer hears a command say that it waits, and moves the clock past that.
type overseer struct {
	clock *kit.Clock
	// behind is how far the command's clock is behind the nodes'. It catches up first, so that their codes do not expire.
	behind time.Duration
	// waits, if set, runs first. If it returns false, the command is interrupted instead.
	waits     func() bool
	interrupt context.CancelFunc
	said      kit.Output
}

var waitingUntil = regexp.MustCompile(`^Waiting until (\S+),`)

func (o *overseer) now() time.Time { return o.clock.Now().Add(-o.behind) }

func (o *overseer) Write(line []byte) (int, error) {
	if until := waitingUntil.FindSubmatch(line); until != nil && o.waits != nil && !o.waits() {
		o.interrupt()
	} else if until != nil {
		wait := must(time.Parse(time.RFC3339, string(until[1]))).Sub(o.now()) + time.Second
		caughtUp := min(wait, o.behind)
		o.behind -= caughtUp
		o.clock.Advance(wait - caughtUp)
	}
	return o.said.Write(line)
}

// run runs a command with a node's settings. Until it has begun, the nodes are made to
// report at once.
func (o *overseer) run(command func(context.Context, server.Config) error, nodes ...*kit.Server) error {
	ctx, cancel := context.WithCancel(nodes[0].T.Context())
	var prompting sync.WaitGroup
	defer prompting.Wait()
	defer cancel()
	before := o.said.String()
	prompting.Go(func() {
		for ; ctx.Err() == nil && o.said.String() == before; time.Sleep(100 * time.Millisecond) {
			for _, node := range nodes {
				_ = node.TryMaintain()
			}
		}
	})
	cfg := nodes[0].Config
	cfg.Console, cfg.Now, o.interrupt = o, o.now, cancel
	return command(ctx, cfg)
}

// load asks each node for tokens until stop is called, and wants every one.
func load(t *testing.T, c *kit.Client, nodes ...*kit.Server) (stop func()) {
	var running sync.WaitGroup
	var stopped atomic.Bool
	for _, node := range nodes {
		c := c.At(c.On(&node.Node))
		running.Go(func() {
			for last := false; !last; time.Sleep(20 * time.Millisecond) {
				last = stopped.Load()
				if reply := c.Token("client_credentials"); reply.Status != http.StatusOK {
					t.Errorf("a token request got %d %s", reply.Status, reply.Body)
				}
			}
		})
	}
	return func() {
		stopped.Store(true)
		running.Wait()
	}
}

func sealSecret(tenant *kit.Tenant) {
	tenant.Call(http.MethodPut, "/plugins/ldap", kit.JSON{"enabled": false, "config": kit.JSON{"bind_password": pluginSecret}}).Want(http.StatusOK)
}

func wantSecret(tenant *kit.Tenant) {
	tenant.T.Helper()
	wantText(tenant.T, tenant.Call(http.MethodGet, "/plugins/ldap", nil).Want(http.StatusOK).Body, `"secrets_set":["bind_password"]`)
}

func signer(c *kit.Client) string {
	header, _ := c.Verify(ownToken(c))
	return header.KeyID
}

func TestKeysGoEveryWayWhileTwoNodesServe(t *testing.T) {
	t.Parallel()
	s := newSite(t, vaulttest.RealOrDouble(t))
	var client *kit.Client
	t.Run("at first", func(t *testing.T) {
		client = s.start(t, firstLocal).NewTenant().NewClient()
		sealSecret(client.Tenant)
	})
	way := []holder{firstLocal, secondLocal, inVault, wrapped, firstLocal, wrapped, inVault, secondLocal}
	for i, to := range way[1:] {
		from := way[i]
		if !t.Run(from.keys+" to "+to.keys, func(t *testing.T) {
			a, b := s.start(t, to, from), s.start(t, to, from)
			c := client.At(client.For(t).On(&b.Node))
			token, before := ownToken(c), signer(c)
			stop := load(t, c, a, b)
			defer stop()

			o := &overseer{clock: s.clock, waits: func() bool { return false }}
			if err := o.run(server.Rekey, a, b); !errors.Is(err, context.Canceled) {
				t.Fatalf("got %v, and not the interruption", err)
			}
			if wantSecret(c.Tenant); signer(c) != before {
				t.Error("a new key signs before others can have fetched it")
			}
			late := a.NewTenant().NewClient()
			sealSecret(late.Tenant)
			o.waits = nil
			check(t, o.run(server.Rekey, a, b))

			alone := s.start(t, to)
			c, late = c.At(c.On(&alone.Node)), late.At(late.On(&alone.Node))
			c.Verify(token)
			late.Verify(ownToken(late))
			wantSecret(c.Tenant)
			wantSecret(late.Tenant)
			if same := signer(c) == before; same != (from.keys == to.keys) {
				t.Errorf("the same key signs: %t", same)
			}
			wantSigningKeys(t, s.database, map[string]string{server.KeysLocal: "\x01", server.KeysVault: "vault:", server.KeysVaultWrapped: "wrapped:"}[to.keys])
			old := server.Config{Listen: "127.0.0.1:0", DataDir: t.TempDir()}
			s.settings(from)(&old)
			if _, err := server.New(t.Context(), old); err == nil {
				t.Error("a node starts with the old settings")
			}
			late.Delete("")
		}) {
			break
		}
	}
}

func TestEverythingOutlivesAChangeThatFailsHalfwayOnALiveMySQL(t *testing.T) {
	t.Parallel()
	vault := vaulttest.New(t)
	s, probe := newSite(t, vault.Target), func(cfg *server.Config) { installProbe(t, cfg.DataDir) }
	node := kit.Start(t, s.settings(inVault, firstLocal), func(cfg *server.Config) { cfg.Keys = server.KeysLocal }, probe)
	e := settle(&node.Node)
	id := e.client.Call(http.MethodGet, "", nil).String("id")

	// That node has no Vault, and a second has another.
	o := &overseer{clock: s.clock, behind: 9 * time.Minute}
	ready := kit.Start(t, s.settings(inVault, firstLocal), probe)
	t.Run("a node with another Vault", func(t *testing.T) {
		astray := kit.Start(t, s.settings(inVault, firstLocal), withKeys(server.KeysVault, vaulttest.New(t).Target))
		wantText(t, fmt.Sprint(o.run(server.Rekey, ready, node, astray)), "nothing was changed",
			node.URL[len("http://"):]+": it has no settings for vault", astray.URL[len("http://"):]+": it may have another Vault")
	})
	wantSigningKeys(t, s.database, "\x01")

	// The first falls silent for longer than it is waited for.
	silence := func() { must(kit.SQL(t, s.database).Exec("DELETE FROM facts WHERE name LIKE 'node:%'")) }
	vault.Deny("update", "transit/encrypt/grantkeep-"+id)
	kit.Eventually(t, "the change begins", func() bool {
		silence()
		return strings.Contains(fmt.Sprint(o.run(server.Rekey, ready)), "the keys of the tenant "+e.client.Slug)
	})
	vault.AllowAll()
	wantText(t, fmt.Sprint(node.TryMaintain()), "this node has no settings for it")
	kit.Get(t, node.URL+"/readyz").Want(http.StatusServiceUnavailable)
	e.client.Call(http.MethodPost, "/webhooks", kit.JSON{"url": "https://hooks.example", "events": []string{"user.delete"}}).Want(http.StatusServiceUnavailable)
	ownToken(e.client.At(e.client.On(&ready.Node)))

	check(t, o.run(server.Rekey, ready))
	e.ahead = time.Until(s.clock.Now())
	e.wantAt(t, &kit.Start(t, s.settings(inVault), probe).Node)
}

func TestWhatARequestPutsBackIsSealedAgain(t *testing.T) {
	t.Parallel()
	s := newSite(t, vaulttest.Target{})
	var tenant *kit.Tenant
	t.Run("at first", func(t *testing.T) {
		tenant = s.start(t, firstLocal).NewTenant()
		sealSecret(tenant)
	})
	db, node := kit.SQL(t, s.database), s.start(t, secondLocal, firstLocal)
	var old []byte
	check(t, db.QueryRow("SELECT sealed FROM plugin_settings").Scan(&old))
	store := func(sealed []byte) { must(db.Exec("UPDATE plugin_settings SET sealed = ?", sealed)) }

	// A secret that is lost is named, and keeps the old key in use.
	o := &overseer{clock: s.clock}
	store(old[:len(old)-1])
	wantText(t, fmt.Sprint(o.run(server.Rekey, node)), "these do not open", "plugin-settings/ldap")
	store(old)

	once := sync.OnceFunc(func() { store(old) })
	o.waits = func() bool {
		once()
		return true
	}
	check(t, o.run(server.Rekey, node))
	wantText(t, o.said.String(), "Secrets sealed again: 2.")
	wantSecret(tenant.For(t).On(&s.start(t, secondLocal).Node))
}

func TestAChangeCanBeTurnedBack(t *testing.T) {
	t.Parallel()
	vault := vaulttest.New(t)
	s := newSite(t, vault.Target)
	var c *kit.Client
	t.Run("at first", func(t *testing.T) {
		c = s.start(t, firstLocal).NewTenant().NewClient()
		sealSecret(c.Tenant)
	})
	node := s.start(t, inVault, firstLocal)
	c = c.At(c.For(t).On(&node.Node))
	stop := load(t, c, node)
	defer stop()

	// The second run begins while the first waits, and so that one must not finish.
	back := &overseer{clock: s.clock}
	forth := &overseer{clock: s.clock, waits: sync.OnceValue(func() bool {
		check(t, back.run(func(ctx context.Context, cfg server.Config) error {
			cfg.Keys = server.KeysLocal
			return server.Rekey(ctx, cfg)
		}, node))
		return true
	})}
	wantText(t, fmt.Sprint(forth.run(server.Rekey, node)), "has taken over")
	stop()
	vault.SetDown(true)
	alone := c.At(c.On(&s.start(t, firstLocal).Node))
	alone.Verify(ownToken(alone))
	wantSecret(alone.Tenant)
	wantSigningKeys(t, s.database, "\x01")
}

func TestVaultsKeysAreRotatedWhileNodesServe(t *testing.T) {
	t.Parallel()
	s := newSite(t, vaulttest.RealOrDouble(t))
	a, b := s.start(t, wrapped), s.start(t, wrapped)
	c := a.NewTenant().NewClient()
	sealSecret(c.Tenant)
	kid, id := signer(c), c.Call(http.MethodGet, "", nil).String("id")
	// The second node has the tenant in its cache, and has opened nothing.
	other := c.At(c.On(&b.Node))
	kit.Get(t, other.Base+"/jwks").Want(http.StatusOK)
	defer load(t, c, a)()

	o := &overseer{clock: s.clock, waits: func() bool { return false }}
	if err := o.run(server.RotateVaultKeys, a); !errors.Is(err, context.Canceled) {
		t.Fatalf("got %v, and not the interruption", err)
	}
	o.waits = nil
	check(t, o.run(server.RotateVaultKeys, a))
	for _, name := range []string{"-seal", "-sign-" + kid} {
		must(s.vault.Client(t).Logical().Write("transit/keys/grantkeep-"+id+name+"/config", kit.JSON{"min_decryption_version": 3}))
	}
	b.Maintain()
	if wantSecret(other.Tenant); signer(other) != kid {
		t.Error("another key signs")
	}
}

func TestRekeyLeavesADatabaseAloneOnWhichTheFirstReleaseRuns(t *testing.T) {
	t.Parallel()
	node := kit.Serve(t, nil)
	db := kit.SQL(t, node.DataDir)
	kit.Eventually(t, "the node has taken its turns", func() bool { return count(t, db, "entries WHERE LENGTH(value) = 1") >= 8 })
	check(t, node.Stop())
	wantText(t, command(t, 1, nil, "rekey", "--data-dir", node.DataDir, "--rotate-vault-keys"), "give --previous-master-key")
	must(db.Exec("UPDATE entries SET value = X'', expires_at = 99999999999999 WHERE LENGTH(value) = 1"))
	wantText(t, command(t, 1, nil, "rekey", "--data-dir", node.DataDir), "a node of an earlier release")
}
