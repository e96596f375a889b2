package importing

import (
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/pkg/server"
	"github.com/grantkeep/grantkeep/pkg/servertest"
	"github.com/grantkeep/grantkeep/test/internal/kit"
)

const password = "correct horse"

func sample(t testing.TB, name string) string {
	data, err := os.ReadFile(filepath.Join("testdata", name))
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

// many returns a file of n users.
func many(n int) string {
	var file strings.Builder
	file.WriteString("username,email,password_hash\n")
	for i := range n {
		fmt.Fprintf(&file, "user%07d,user%07[1]d@example.com,$2b$04$%053[1]d\n", i)
	}
	return file.String()
}

func send(tn *kit.Tenant, query, file string) *kit.Reply {
	tn.T.Helper()
	return tn.Call(http.MethodPost, "/user-import"+query, file, "Content-Type", "text/csv")
}

func counts(r *kit.Reply) string {
	return fmt.Sprintf("%s: %d created, %d existing, %d failed", r.Want(200).String("state"), r.Int("created"), r.Int("existing"), r.Int("failed"))
}

func same[T comparable](t testing.TB, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestImport(t *testing.T) {
	var log kit.Output
	s := kit.Start(t, func(c *server.Config) {
		c.Logger = slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelDebug}))
	})
	run := func(name string, test func(t *testing.T, tn *kit.Tenant)) {
		t.Run(name, func(t *testing.T) { test(t, s.NewTenant().For(t)) })
	}
	users := sample(t, "users.csv")

	for _, name := range []string{"users.csv", "users.jsonl"} {
		run("people sign in with their old passwords from "+name, func(t *testing.T, tn *kit.Tenant) {
			report := send(tn, "", sample(t, name))
			same(t, counts(report), "finished: 4 created, 0 existing, 0 failed")
			same(t, report.Int("without_password"), 1)
			first := tn.Items("/users?q=first-user")[0]
			same(t, fmt.Sprint(first.Get("name"), first.Get("email_verified"), first.Get("profile.address.postal_code")), "Zoë Müllertrue01234")
			c := tn.NewClient()
			unknown := c.Password(kit.User{Username: "nobody", Password: password}).WantError(400, "invalid_grant").Body
			for _, u := range []kit.User{{Username: "first-user", Password: "wrong"}, {Username: "third-user", Password: password}, {Username: "fourth-user", Password: password}} {
				same(t, c.Password(u).Want(400).Body, unknown)
			}
			c.Password(kit.User{Username: "first-user", Password: password}).Want(200)
			c.Tokens(kit.User{Username: "second-user", Password: password})
		})
	}
	run("refusing an unknown user is no quicker than checking an imported hash", func(t *testing.T, tn *kit.Tenant) {
		send(tn, "", strings.Replace(users, "$2b$04$", "$2b$12$", 1)).Want(200)
		c := tn.NewClient()
		c.Password(kit.User{Username: "first-user", Password: "wrong"}).Want(400)
		start := time.Now()
		c.Password(kit.User{Username: "nobody", Password: "wrong"}).Want(400)
		// No processor does bcrypt at cost 12 in less, and load only adds to it.
		same(t, time.Since(start) > 100*time.Millisecond, true)
	})
	run("a second run keeps a changed password and changed details", func(t *testing.T, tn *kit.Tenant) {
		send(tn, "", users).Want(200)
		tn.Patch("/users/"+tn.Items("/users?q=first-user")[0].String("id"), kit.JSON{"password": "a new password", "name": "Renamed"})
		same(t, counts(send(tn, "", strings.Replace(users, "first-user", "First-User", 1))), "finished: 0 created, 4 existing, 0 failed")
		c := tn.NewClient()
		c.Password(kit.User{Username: "first-user", Password: password}).Want(400)
		c.Password(kit.User{Username: "first-user", Password: "a new password"}).Want(200)
		same(t, len(tn.Items("/users?q=renamed")), 1)
		same(t, len(tn.Items("/audit?action=user.import")), 1)
	})
	run("a dry run foretells the result and the quota, and changes nothing", func(t *testing.T, tn *kit.Tenant) {
		send(tn, "", many(2)).Want(200)
		tn.Patch("", kit.JSON{"quota": kit.JSON{"users": 600}})
		dry := send(tn, "?dry_run=true", many(1700))
		same(t, counts(dry), "finished: 598 created, 2 existing, 1100 failed")
		same(t, len(tn.Items("/users")), 2)
		same(t, len(dry.List("errors")), 1000)
		same(t, dry.List("errors")[0].Int("line"), 602)
		same(t, send(tn, "", many(1700)).Body, strings.Replace(dry.Body, `"dry_run":true`, `"dry_run":false`, 1))
		same(t, len(tn.Items("/users?limit=1000")), 600)
	})
	run("imports at once make each user once, within the quota", func(t *testing.T, tn *kit.Tenant) {
		tn.Patch("", kit.JSON{"quota": kit.JSON{"users": 520}})
		var created atomic.Int64
		var running sync.WaitGroup
		for range 3 {
			running.Go(func() { created.Add(send(tn, "", many(550)).Int("created")) })
		}
		running.Wait()
		same(t, created.Load(), 520)
	})
	run("a bad row costs only itself, and no hash is shown or logged", func(t *testing.T, tn *kit.Tenant) {
		report := send(tn, "", strings.Replace(users, "$2b$04$", "$2b$31$", 1))
		same(t, counts(report), "finished: 3 created, 0 existing, 1 failed")
		same(t, kit.Encode(t, report.List("errors")), `[{"detail":"password_hash would take too long to check; the most is bcrypt cost 14","field":"password_hash","line":2}]`)
		event := tn.Items("/audit?action=user.import")[0]
		same(t, event.String("actor")+" "+event.String("detail.created"), "operator-token 3")
		shown := report.Body + kit.Encode(t, tn.Items("/audit")) + kit.Encode(t, tn.Items("/users")) + log.String()
		same(t, strings.Contains(shown, "$2b$") || strings.Contains(shown, "argon2id$") || strings.Contains(shown, "pbkdf2_"), false)
	})
	run("a file that cannot be read to its end changes nothing", func(t *testing.T, tn *kit.Tenant) {
		same(t, strings.Contains(send(tn, "", many(600)+`"open`).Want(422).String("detail"), "line 602"), true)
		withID := "id,email\n1,a@example.com\n"
		same(t, strings.Contains(send(tn, "", withID).Want(422).String("detail"), `line 1: unknown column "id"`), true)
		same(t, len(tn.Items("/users")), 0)
		same(t, counts(send(tn, "?ignore=other,ID", withID)), "finished: 1 created, 0 existing, 0 failed")
	})
	run("a file of 64 MiB is read, and one byte more is not", func(t *testing.T, tn *kit.Tenant) {
		file := users + strings.Repeat(strings.Repeat(" ", 1023)+"\n", 64<<10)
		for size, status := range map[int]int{64 << 20: 200, 64<<20 + 1: 413} {
			req := kit.Request(t, http.MethodPost, tn.URL+"/admin/v1/tenants/"+tn.Slug+"/user-import", file[:size], "Authorization", "Bearer "+tn.OperatorToken)
			req.ContentLength = -1
			tn.Described(req).Want(status)
		}
	})
}

// withDatabase starts a server on SQLite, and opens its file too.
func withDatabase(t *testing.T) (*kit.Tenant, func(query string) string) {
	dir := t.TempDir()
	s := servertest.Start(t, server.Config{DataDir: dir})
	db := kit.SQL(t, dir)
	return (&kit.Node{T: t, URL: s.URL, OperatorToken: s.OperatorToken}).NewTenant(), func(query string) (value string) {
		t.Helper()
		if err := db.QueryRowContext(t.Context(), query).Scan(&value); err != nil && strings.HasPrefix(query, "SELECT") {
			t.Fatal(err)
		}
		return value
	}
}

func TestTheFirstSignInUpgradesTheHash(t *testing.T) {
	tn, query := withDatabase(t)
	send(tn, "", sample(t, "users.csv")).Want(200)
	const stored = "SELECT password_hash FROM users WHERE CAST(username_key AS TEXT) = 'first-user'"
	c, imported := tn.NewClient(), query(stored)
	c.Password(kit.User{Username: "first-user", Password: "wrong"}).Want(400)
	same(t, query(stored), imported)
	tokens := c.Password(kit.User{Username: "first-user", Password: password}).Want(200)
	same(t, query(stored)[:31], "$argon2id$v=19$m=19456,t=2,p=1$")
	c.Password(kit.User{Username: "first-user", Password: password}).Want(200)
	c.Refresh(tokens.String("refresh_token")).Want(200)
}

func TestAnImportThatStopsSaysSoAndCanGoOn(t *testing.T) {
	tn, query := withDatabase(t)
	query("CREATE TRIGGER full_log BEFORE INSERT ON audit_events WHEN (SELECT COUNT(*) FROM users) > 500 BEGIN SELECT RAISE(ABORT, 'the log is full'); END")
	same(t, counts(send(tn, "", many(600))), "stopped: 500 created, 0 existing, 0 failed")
	same(t, query("SELECT COUNT(*) FROM users"), "500")
	query("DROP TRIGGER full_log")

	key := tn.NewKey("admin")
	query("CREATE TRIGGER revoke AFTER INSERT ON users BEGIN DELETE FROM api_keys; END")
	same(t, counts(tn.AdminAs(key, http.MethodPost, "/tenants/"+tn.Slug+"/user-import", many(1100))), "stopped: 500 created, 500 existing, 0 failed")
	same(t, counts(send(tn, "", many(1100))), "finished: 100 created, 1000 existing, 0 failed")
}

// BenchmarkImport imports 100,000 users into an empty tenant.
func BenchmarkImport(b *testing.B) {
	s, file := kit.Start(b), many(100_000)
	for b.Loop() {
		same(b, counts(send(s.NewTenant(), "", file)), "finished: 100000 created, 0 existing, 0 failed")
	}
}

func TestAGuessIsCountedBeforeItsRefusalIsHeldBack(t *testing.T) {
	tn, query := withDatabase(t)
	c := tn.NewClient()
	slow := "username,password_hash\nslow,pbkdf2_sha256$2000000$salt$" + strings.Repeat("A", 43) + "=\n"
	same(t, counts(send(tn, "", slow)), "finished: 1 created, 0 existing, 0 failed")
	const throttles = "SELECT COUNT(*) FROM throttles"
	before, answered := query(throttles), make(chan int, 1)
	go func() { answered <- c.Password(kit.User{Username: "nobody", Password: "wrong"}).Status }()
	kit.Eventually(t, "the guess is counted", func() bool { return query(throttles) != before })
	same(t, len(answered), 0)
	same(t, <-answered, 400)
}
