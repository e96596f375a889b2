package sandbox

import (
	"crypto/rand"
	"encoding/base64"
	"net/http"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/pkg/server"
	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func TestTheOperatorDecidesWhoseCodeRuns(t *testing.T) {
	t.Parallel()
	s := kit.Start(t, func(cfg *server.Config) { cfg.TenantPlugins = "off" })
	tn := s.NewTenant()
	uploads := tn.Call(http.MethodGet, "/plugins", nil)
	expect(t, "allowed", uploads.Get("uploads.allowed"), false)
	expectIn(t, uploads.String("uploads.reason"), "the operator")
	upload(tn, "region", regionHook).Want(http.StatusForbidden)
	s.AdminAs(tn.NewKey("owner"), http.MethodPatch, "/tenants/"+tn.Slug, kit.JSON{"tenant_plugins": "on"}).WantField(http.StatusForbidden, "tenant_plugins")
	tn.Call(http.MethodPatch, "", kit.JSON{"tenant_plugins": "yes"}).WantField(http.StatusUnprocessableEntity, "tenant_plugins")

	tn.Patch("", kit.JSON{"tenant_plugins": "on"})
	c := shipBadge(tn, badgeFor("first"))
	expect(t, "subject", badgeHolder(c), "first")
	// The settings learn of a hook that a later version brings.
	upload(tn, "badge", badgeFor("second")+regionHook).Want(http.StatusOK)

	warned := tn.Patch("", kit.JSON{"tenant_plugins": nil})
	expect(t, "the tenant's warnings", valuesOf(warned.List("warnings"), "field"), "[plugins.badge]")
	expectIn(t, tn.Call(http.MethodGet, "/plugins/badge", nil).Body, "every token request fails")
	expect(t, "issues tokens", c.Token("client_credentials").Status == http.StatusOK, false)
	tn.Call(http.MethodPost, "/plugins/badge/rollback", nil).Want(http.StatusForbidden)
	tn.Call(http.MethodPost, "/plugins/badge/test", kit.JSON{}).Want(http.StatusForbidden)

	for _, path := range []string{"code", "versions", "log"} {
		download(tn, "/plugins/badge/"+path).Want(http.StatusOK)
	}
	switchPlugin(tn, "badge", false).Want(http.StatusOK)
	c.Token("client_credentials").Want(http.StatusOK)
	switchPlugin(tn, "badge", true).WantField(http.StatusUnprocessableEntity, "enabled")
	tn.Delete("/plugins/badge/code")
}

func TestTenantsCodeIsOffByDefaultBeyondLoopback(t *testing.T) {
	t.Parallel()
	s := kit.Start(t, func(cfg *server.Config) { cfg.PublicURL = "https://auth.example.com" })
	secure := []string{"X-Forwarded-Proto", "https"}
	s.Admin(http.MethodPost, "/tenants", kit.JSON{"slug": "acme", "name": "Acme"}, secure...).Want(http.StatusCreated)
	expectIn(t, s.Admin(http.MethodGet, "/tenants/acme/plugins", nil, secure...).String("uploads.reason"), "has not turned on")

	_, err := server.New(t.Context(), server.Config{Listen: "127.0.0.1:0", DataDir: t.TempDir(), TenantPlugins: "yes"})
	expect(t, "a setting of yes", err, "the setting for tenant plugins must be on or off")
}

func TestAHookWhosePluginIsGoneIsShownAndCanBeSwitchedOff(t *testing.T) {
	t.Parallel()
	s := kit.StartAt(t, time.Now())
	tn := s.NewTenant()
	c := tn.NewClient()
	// As another node, where the plugin is installed, would have stored it.
	if _, err := kit.SQL(t, s.Config.DataDir).Exec("INSERT INTO plugin_settings (tenant_id, name, enabled, config, token_hook) SELECT tenant_id, 'gone', TRUE, '{}', TRUE FROM tenants"); err != nil {
		t.Fatal(err)
	}
	expect(t, "warnings", valuesOf(tn.Patch("", kit.JSON{"name": "Changed"}).List("warnings"), "field"), "[plugins.gone]")
	expect(t, "issues tokens", c.Token("client_credentials").Status == http.StatusOK, false)
	listed := tn.Items("/plugins")[0]
	expect(t, "listed", []any{listed.Get("name"), listed.Get("plugin.state"), len(listed.List("warnings"))}, "[gone missing 1]")

	expect(t, "warnings once it is off", switchPlugin(tn, "gone", false).Want(http.StatusOK).Get("warnings"), nil)
	c.Token("client_credentials").Want(http.StatusOK)
	switchPlugin(tn, "gone", true).Want(http.StatusNotFound)
	tn.Delete("/plugins/gone")
	tn.Call(http.MethodGet, "/plugins/gone", nil).Want(http.StatusNotFound)
}

func TestSettingsOutlastAnUpload(t *testing.T) {
	t.Parallel()
	tn := kit.Start(t).NewTenant()
	shipBadge(tn, badgeFor("first"))
	tn.Call(http.MethodPut, "/plugins/badge", kit.JSON{"enabled": true, "second_factor_exempt": true, "config": kit.JSON{"api_key": "hunter2"}}).Want(http.StatusOK)
	switchPlugin(tn, "badge", true).Want(http.StatusOK)
	next := upload(tn, "badge", strings.Replace(badgeFor("second"), "settings: [", `settings: [{name: "url", required: true}, `, 1)).Want(http.StatusOK)
	expect(t, "settings", []any{next.Get("enabled"), next.Get("secrets_set"), next.Get("second_factor_exempt")}, "[true [api_key] true]")
	expect(t, "warnings", valuesOf(next.List("warnings"), "field"), "[config.url]")

	tried := tn.Call(http.MethodPost, "/plugins/badge/test", kit.JSON{"settings": kit.JSON{"url": "x"}}).Want(http.StatusOK)
	expect(t, "a test of the stored code", []any{tried.Get("function"), tried.Get("failed"), tried.Get("result.subject")}, "[grant false second]")
	event := tn.Items("/audit")[0]
	expect(t, "audit", []any{event.Get("action"), event.Get("detail.version"), event.Get("detail.checksum")}, []any{"plugin.test", 2, next.Get("code.checksum")})
	draft := tn.Call(http.MethodPost, "/plugins/badge/test", kit.JSON{"source": badge("return {subject: };")}).Want(http.StatusOK)
	expect(t, "a draft that does not compile", []any{draft.Get("failed"), valuesOf(draft.List("log"), "line")}, "[true [3]]")
	tn.Call(http.MethodPost, "/plugins/badge/test", kit.JSON{"client_id": "nobody"}).WantField(http.StatusUnprocessableEntity, "client_id")
}

func TestCodeGoesAlongInABackupAndAMove(t *testing.T) {
	t.Parallel()
	key := base64.StdEncoding.EncodeToString([]byte(rand.Text() + "123456"))
	first := kit.StartAt(t, time.Now(), func(cfg *server.Config) { cfg.MasterKey = key })
	tn := first.NewTenant()
	c := shipBadge(tn, badgeFor("first")+"//"+strings.Repeat("'", 400<<10))
	upload(tn, "badge", badgeFor("second")).Want(http.StatusOK)

	file, next := filepath.Join(t.TempDir(), "backup.db"), server.Config{DataDir: t.TempDir(), MasterKey: key}
	if err := server.Backup(t.Context(), first.Config, file); err != nil {
		t.Fatal(err)
	}
	if err := server.Restore(t.Context(), next, file); err != nil {
		t.Fatal(err)
	}
	next.DatabaseURL = kit.MySQL(t)
	if err := server.Move(t.Context(), next); err != nil {
		t.Fatal(err)
	}
	moved := tn.On(&kit.Start(t, func(cfg *server.Config) { cfg.MasterKey, cfg.DatabaseURL = key, next.DatabaseURL }).Node)
	expect(t, "subject", badgeHolder(c.At(moved)), "second")
	moved.Call(http.MethodPost, "/plugins/badge/rollback", nil).Want(http.StatusOK)
	expect(t, "subject after a rollback", badgeHolder(c.At(moved)), "first")
}
