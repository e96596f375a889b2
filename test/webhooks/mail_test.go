package webhooks

import (
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/pkg/server"
	"github.com/grantkeep/grantkeep/test/internal/kit"
	"github.com/grantkeep/grantkeep/test/vaulttest"
)

// gate stands before an inbox, and hangs up until it is opened.
type gate struct {
	url            string
	open           atomic.Bool
	turned, passed atomic.Int32
}

func newGate(t *testing.T, inbox *kit.Inbox) *gate {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	t.Cleanup(func() { _ = listener.Close() })
	g := &gate{url: "smtp://" + listener.Addr().String()}
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			go g.pass(conn, strings.TrimPrefix(inbox.URL, "smtp://"))
		}
	}()
	return g
}

func (g *gate) pass(conn net.Conn, to string) {
	defer conn.Close()
	if !g.open.Load() {
		g.turned.Add(1)
		return
	}
	g.passed.Add(1)
	if inner, err := net.Dial("tcp", to); err == nil {
		defer inner.Close()
		go func() { _, _ = io.Copy(conn, inner) }()
		_, _ = io.Copy(inner, conn)
	}
}

func (g *gate) use(cfg *server.Config) { cfg.SMTPURL, cfg.SMTPFrom = g.url, "no-reply@example.com" }

func forgot(tenant *kit.Tenant, name string) *kit.Page {
	return tenant.NewBrowser().Open(tenant.Issuer+"/forgot").Submit("username", name)
}

func askForReset(tenant *kit.Tenant, email string) {
	tenant.NewUser(kit.JSON{"email": email})
	forgot(tenant, email).Says("Check your mail")
}

func TestMailSurvivesAKillAndIsNeverStoredInTheClear(t *testing.T) {
	t.Parallel()
	inbox := kit.NewInbox(t)
	g := newGate(t, inbox)
	flags := []string{"--smtp-url", g.url, "--smtp-from", "no-reply@example.com", "--public-url", "http://localhost"}
	first := kit.Serve(t, nil, flags...)
	tenant := first.NewTenant()
	askForReset(tenant, "a@example.com")
	first.Await(`(a mail could not be sent)`)
	first.Kill()
	var stored string
	for _, file := range must(filepath.Glob(filepath.Join(first.DataDir, "grantkeep.db*"))) {
		stored += string(must(os.ReadFile(file)))
	}

	g.open.Store(true)
	second := kit.Serve(t, []string{"GRANTKEEP_DATA_DIR=" + first.DataDir}, flags...)
	link := inbox.Next("a@example.com").Link()
	if _, token, _ := strings.Cut(link, "token="); token == "" || strings.Contains(stored+first.Stderr.String(), token) {
		t.Errorf("the link %q was stored or logged", link)
	}
	equal(t, "the link works", tenant.On(&second.Node).NewBrowser().Open(link).Has("password"), true)
	db := kit.SQL(t, first.DataDir)
	kit.Eventually(t, "the mail is erased", func() bool { return count(t, db, "outbox_jobs") == 0 })
}

func TestMailIsSentOnlyWhileItIsOfUse(t *testing.T) {
	for name, c := range map[string]struct {
		meanwhile func(*kit.Server, *kit.Tenant)
		sent      int32
		left      int
	}{
		"nothing happens":         {func(*kit.Server, *kit.Tenant) {}, 1, 0},
		"its link expires":        {func(s *kit.Server, _ *kit.Tenant) { s.Clock.Advance(time.Hour) }, 0, 0},
		"its tenant is deleted":   {func(_ *kit.Server, tenant *kit.Tenant) { tenant.Delete("") }, 0, 0},
		"its tenant is suspended": {func(_ *kit.Server, tenant *kit.Tenant) { tenant.Patch("", kit.JSON{"status": "suspended"}) }, 0, 1},
		"its tenant awaits its purge": {func(s *kit.Server, _ *kit.Tenant) {
			must(database(s).Exec("UPDATE tenants SET status = 'deleting'"))
		}, 0, 0},
	} {
		t.Run(name, func(t *testing.T) {
			g := newGate(t, kit.NewInbox(t))
			s := kit.Start(t, g.use)
			tenant := s.NewTenant()
			user := tenant.NewUser(kit.JSON{"email": "a@example.com"})
			tenant.Create("/users/"+user.ID+"/password-link", kit.JSON{"mail": true})
			kit.Eventually(t, "the first attempt fails", func() bool { return g.turned.Load() > 0 })
			s.Maintain()
			c.meanwhile(s, tenant)
			g.open.Store(true)
			later(s, 5*time.Minute)
			equal(t, "sent and left", []any{g.passed.Load(), count(t, database(s), "outbox_jobs")}, []any{c.sent, c.left})
		})
	}
}

func TestAMembersInvitationEndsWithItsTenant(t *testing.T) {
	g := newGate(t, kit.NewInbox(t))
	s := kit.Start(t, g.use)
	tenant := s.NewTenant()
	tenant.Create("/members", kit.JSON{"email": "a@example.com", "role": "viewer"})
	kit.Eventually(t, "the first attempt fails", func() bool { return g.turned.Load() > 0 })
	s.Maintain()
	tenant.Delete("")
	g.open.Store(true)
	later(s, 5*time.Minute)
	equal(t, "sent", g.passed.Load(), int32(0))
}

func TestAReplyDoesNotShowWhetherThereWasAnybodyToMail(t *testing.T) {
	vault, inbox := vaulttest.New(t), kit.NewInbox(t)
	s := kit.Start(t, inbox.Use, func(cfg *server.Config) {
		cfg.Keys, cfg.Vault = server.KeysVault, server.VaultConfig{Address: vault.Address, Token: vault.Token}
	})
	tenant := s.NewTenant()
	askForReset(tenant, "a@example.com")
	inbox.Next("a@example.com")
	account := kit.JSON{"email": "owner@example.com", "password": "correct horse battery", "name": "Acme", "slug": "acme"}
	s.AdminAs("", http.MethodPost, "/signup", account).Want(http.StatusAccepted)
	_, token, _ := strings.Cut(inbox.Next("owner@example.com").Link(), "token=")
	s.AdminAs("", http.MethodPost, "/signup/confirm", kit.JSON{"token": token, "password": account["password"]}).Want(http.StatusCreated)

	vault.SetSealed(true)
	equal(t, "the status for nobody", forgot(tenant, "nobody@example.com").Status, forgot(tenant, "a@example.com").Status)
	ask := func(email string) int {
		return s.AdminAs("", http.MethodPost, "/password-reset", kit.JSON{"email": email}).Status
	}
	if known, unknown := ask("owner@example.com"), ask("nobody@example.com"); known != unknown {
		t.Errorf("an account gets %d, and nobody %d", known, unknown)
	}
}
