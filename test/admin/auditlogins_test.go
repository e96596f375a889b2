package admin

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/pquerna/otp/totp"

	"github.com/grantkeep/grantkeep/pkg/plugindir"
	"github.com/grantkeep/grantkeep/pkg/server"
	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func TestConsoleSignInsAreInTheOperatorsLog(t *testing.T) {
	t.Parallel()
	const email, password = "ada@example.com", "plum ladder quietly north"
	s := kit.StartAt(t, time.Now(), func(cfg *server.Config) { cfg.Signup = "open" })
	post := func(path string, body kit.JSON) *kit.Reply { return s.AdminAs("", http.MethodPost, path, body) }
	logIn := func(email, password string) *kit.Reply {
		return post("/login", kit.JSON{"email": email, "password": password})
	}
	events := func(action string) []kit.JSON {
		return s.Admin(http.MethodGet, "/audit?limit=1000&action=account."+action, nil).List("items")
	}
	says := func(action, want string) {
		t.Helper()
		all := events(action)
		if len(all) == 0 {
			t.Fatalf("there is no event %s", action)
		}
		same(t, action, all[0].String("target_name")+": "+all[0].String("detail.reason"), want)
	}
	token := post("/signup", kit.JSON{"email": email, "password": password, "slug": "acme", "name": "Acme"}).Want(http.StatusCreated).String("token")
	says("login", email+": ")

	logIn(email, "mistyped-one").Want(http.StatusForbidden)
	says("login_failed", email+": the password is wrong")
	logIn("mistyped@example.com", password).Want(http.StatusForbidden)
	says("login_failed", "unknown account: no account has the address")

	seed := s.AdminAs(token, http.MethodPut, "/account/enrolment", kit.JSON{"kind": "totp", "current_password": password}).Want(http.StatusOK).String("secret")
	code, err := totp.GenerateCode(seed, s.Clock.Now())
	if err != nil {
		t.Fatal(err)
	}
	token = s.AdminAs(token, http.MethodPost, "/account/factors", kit.JSON{"code": code}).Want(http.StatusCreated).String("token")
	s.AdminAs(token, http.MethodDelete, "/account/session", nil).Want(http.StatusNoContent)
	says("logout", email+": ")

	pending := logIn(email, password).Want(http.StatusAccepted).String("login_token")
	for range 40 {
		post("/login/confirm", kit.JSON{"token": pending, "code": "mistyped"})
	}
	says("second_factor_failed", email+": the code is wrong, or has been used")
	says("login_throttled", email+": too many wrong codes")
	same(t, "rows for 30 throttled attempts", len(events("login_throttled")), 2)
	s.Clock.Advance(time.Minute)
	post("/login/confirm", kit.JSON{"token": pending, "code": "mistyped"}).Want(http.StatusTooManyRequests)
	same(t, "left out", events("login_throttled")[0].String("detail.omitted_before"), "28")

	s.Clock.Advance(time.Minute)
	for range 11 {
		logIn("mistyped@example.com", password)
	}
	says("login_throttled", "unknown account: too many wrong passwords")
	log := s.Admin(http.MethodGet, "/audit?limit=1000", nil).Body
	for _, typed := range []string{"mistyped", password, seed} {
		same(t, "shows "+typed, strings.Contains(log, typed), false)
	}
}

func TestTheAuditLogTellsOfPluginSettings(t *testing.T) {
	t.Parallel()
	tn := kit.Start(t, func(cfg *server.Config) {
		cfg.DataDir = t.TempDir()
		if _, err := plugindir.Install(t.Context(), cfg.DataDir, kit.Probe(t, "probe", "1", "password"), plugindir.InstallOptions{}); err != nil {
			t.Fatal(err)
		}
	}).NewTenant()
	put := func(config kit.JSON) kit.JSON {
		tn.Call(http.MethodPut, "/plugins/probe", kit.JSON{"enabled": true, "config": config}).Want(http.StatusOK)
		return latest(tn, "plugin.configure")
	}
	same(t, "set", became(put(kit.JSON{"secret": "hunter2", "on_refresh": "a"}), "config.secret"), "secret")
	e := put(kit.JSON{"on_refresh": "b"})
	same(t, "kept", became(e, "config.secret"), "nothing")
	same(t, "plain", became(e, "config.on_refresh"), "a > b")
	same(t, "replaced", became(put(kit.JSON{"secret": "hunter3"}), "config.secret"), "secret")
	tn.Delete("/plugins/probe")
	same(t, "lost", became(latest(tn, "plugin.forget"), "config.secret"), "secret")
	same(t, "shown", strings.Contains(read(tn, "/audit").Body, "hunter"), false)
}
