package sandbox

import (
	"crypto/sha256"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/pkg/plugindir"
	"github.com/grantkeep/grantkeep/pkg/server"
	"github.com/grantkeep/grantkeep/test/internal/kit"
)

const badgeGrant = "urn:example:grant-type:badge"

// badge is a grant whose function has this body.
func badge(body string) string {
	return `export const plugin = {grantTypes: ["` + badgeGrant + `"], settings: [{name: "api_key", secret: true}]};
export async function grant(request, host) {
` + body + `
}`
}

func badgeFor(subject string) string { return badge(`return {subject: "` + subject + `"};`) }

const regionHook = `export function token() { return {claims: {region: "eu"}}; }`

func upload(tn *kit.Tenant, name, source string, headers ...string) *kit.Reply {
	tn.T.Helper()
	return tn.Call(http.MethodPut, "/plugins/"+name+"/code", source, append(headers, "Content-Type", "text/javascript")...)
}

func switchPlugin(tn *kit.Tenant, name string, on bool) *kit.Reply {
	tn.T.Helper()
	return tn.Call(http.MethodPut, "/plugins/"+name, kit.JSON{"enabled": on})
}

// shipBadge uploads and enables the plugin badge, and returns a client that may use it.
func shipBadge(tn *kit.Tenant, source string) *kit.Client {
	tn.T.Helper()
	upload(tn, "badge", source).Want(http.StatusCreated)
	switchPlugin(tn, "badge", true).Want(http.StatusOK)
	return tn.NewClient(kit.JSON{"grant_types": []string{badgeGrant, "client_credentials"}})
}

// badgeHolder returns whom the grant issues a token for, or nothing if it issues none.
func badgeHolder(c *kit.Client, params ...string) string {
	if r := c.Token(badgeGrant, params...); r.Status == http.StatusOK {
		return c.Claims(r.String("access_token")).String("sub")
	}
	return ""
}

func download(tn *kit.Tenant, path string) *kit.Reply {
	return kit.Get(tn.T, tn.URL+"/admin/v1/tenants/"+tn.Slug+path, "Authorization", "Bearer "+tn.OperatorToken)
}

func expect(t testing.TB, what string, got, want any) {
	t.Helper()
	if fmt.Sprint(got) != fmt.Sprint(want) {
		t.Errorf("%s: got %.300q, want %.300q", what, fmt.Sprint(got), fmt.Sprint(want))
	}
}

func expectIn(t testing.TB, text, part string) {
	t.Helper()
	if !strings.Contains(text, part) {
		t.Errorf("%q is not in %.500q", part, text)
	}
}

func valuesOf(items []kit.JSON, path string) (values []any) {
	for _, item := range items {
		values = append(values, item.Get(path))
	}
	return values
}

func countRows(s *kit.Server, from string) (n int) {
	s.T.Helper()
	where := s.Config.DatabaseURL
	if where == "" {
		where = s.Config.DataDir
	}
	if err := kit.SQL(s.T, where).QueryRow("SELECT COUNT(*) FROM " + from).Scan(&n); err != nil {
		s.T.Fatal(err)
	}
	return n
}

func TestVersionsOnlyRiseAndARefusedUploadChangesNothing(t *testing.T) {
	t.Parallel()
	s := kit.Start(t)
	tn := s.NewTenant()
	// Of two pieces, the second of them full.
	first := badgeFor("first") + "\n//"
	first += strings.Repeat("é", (512<<10-len(first))/2)
	first += strings.Repeat(" ", 512<<10-len(first))
	c := shipBadge(tn, first)
	expect(t, "subject", badgeHolder(c), "first")
	code := tn.Call(http.MethodGet, "/plugins/badge", nil)
	expect(t, "facts", []any{code.Get("code.language"), code.Int("code.size"), code.Get("code.checksum"), code.Get("code.created_by")},
		[]any{"javascript", len(first), fmt.Sprintf("%x", sha256.Sum256([]byte(first))), "operator-token"})
	tn.Call(http.MethodPost, "/plugins/badge/rollback", nil).Want(http.StatusConflict)

	expect(t, "version of the same bytes", upload(tn, "badge", first).Want(http.StatusOK).Int("code.version"), 1)
	broken := upload(tn, "badge", badge("return {subject: };")).Want(http.StatusUnprocessableEntity)
	expect(t, "place", []int64{broken.Int("line"), broken.Int("column")}, []int{3, 18})
	upload(tn, "badge", first+" ").Want(http.StatusRequestEntityTooLarge)
	upload(tn, "badge", "").Want(http.StatusUnprocessableEntity)
	upload(tn, "badge", badgeFor("\xff")).Want(http.StatusUnprocessableEntity)
	upload(tn, "badge", badgeFor("lost"), "If-Match", `"0"`).Want(http.StatusPreconditionFailed)
	upload(tn, "Badge", regionHook).Want(http.StatusUnprocessableEntity)
	tn.Call(http.MethodPut, "/plugins/badge/code", kit.JSON{"source": first}).Want(http.StatusUnsupportedMediaType)
	tn.Call(http.MethodPut, "/plugins/badge/code", strings.Repeat("x", 2<<20), "Content-Type", "application/wasm").Want(http.StatusUnprocessableEntity)
	expect(t, "subject after the refusals", badgeHolder(c), "first")

	expect(t, "ETag", upload(tn, "badge", badgeFor("second"), "If-Match", `"1"`).Want(http.StatusOK).Header.Get("ETag"), `"2"`)
	expect(t, "subject", badgeHolder(c), "second")
	tn.Call(http.MethodPost, "/plugins/badge/rollback", kit.JSON{"version": 7}).WantField(http.StatusUnprocessableEntity, "version")
	back := tn.Call(http.MethodPost, "/plugins/badge/rollback", nil).Want(http.StatusOK)
	expect(t, "after a rollback", []any{back.Int("code.version"), back.Int("code.restored_from"), badgeHolder(c)}, "[3 1 first]")
	expect(t, "pieces, which versions 1 and 3 share", countRows(s, "plugin_code"), 3)
	expect(t, "audit", valuesOf(tn.Items("/audit?q=plugin."), "action"), "[plugin.rollback plugin.upload plugin.configure plugin.upload]")

	for i := 4; i <= 12; i++ {
		upload(tn, "badge", badgeFor(fmt.Sprint(i))).Want(http.StatusOK)
	}
	expect(t, "versions", valuesOf(tn.Items("/plugins/badge/versions"), "version"), "[12 11 10 9 8 7 6 5 4 3]")
	expect(t, "pieces", countRows(s, "plugin_code"), 11)
	download(tn, "/plugins/badge/versions/2/code").Want(http.StatusNotFound)
	expect(t, "the code of version 3", download(tn, "/plugins/badge/versions/3/code").Want(http.StatusOK).Body, first)
}

func TestCodeIsAnAttachmentForAdminsAlone(t *testing.T) {
	t.Parallel()
	s := kit.Start(t)
	tn := s.NewTenant()
	upload(tn, "region", regionHook).Want(http.StatusCreated)
	got := download(tn, "/plugins/region/code").Want(http.StatusOK)
	expect(t, "code", got.Body, regionHook)
	for name, want := range map[string]string{
		"Content-Disposition": "attachment; filename=region.js", "Content-Security-Policy": "default-src 'none'; sandbox",
		"X-Content-Type-Options": "nosniff", "ETag": `"1"`,
	} {
		expect(t, name, got.Header.Get(name), want)
	}
	viewer, other := tn.NewKey("viewer"), s.NewTenant()
	for _, path := range []string{"code", "versions/1/code", "log"} {
		s.AdminAs(viewer, http.MethodGet, "/tenants/"+tn.Slug+"/plugins/region/"+path, nil).Want(http.StatusForbidden)
		other.Call(http.MethodGet, "/plugins/region/"+path, nil).Want(http.StatusNotFound)
	}
}

func TestAnUploadReachesAnotherNodeWithItsNextLookAtTheFeed(t *testing.T) {
	t.Parallel()
	a := kit.Start(t, func(cfg *server.Config) { cfg.DatabaseURL = kit.MySQL(t) })
	b, tn := a.Another(), a.NewTenant()
	there := shipBadge(tn, badgeFor("first")).At(tn.On(&b.Node))
	kit.Eventually(t, "the other node runs the plugin", func() bool { return badgeHolder(there) == "first" })

	upload(tn, "badge", badge(`console.log("on b"); return {subject: "second"};`)).Want(http.StatusOK)
	b.Maintain() // one round of what a node does twice a second
	expect(t, "subject there", badgeHolder(there), "second")
	b.Maintain()
	expect(t, "its log, read here", valuesOf(tn.Items("/plugins/badge/log"), "message"), "[on b]")

	tn.Delete("/plugins/badge/code")
	b.Maintain()
	there.Token(badgeGrant).WantError(http.StatusBadRequest, "unsupported_grant_type")
}

func TestOfRacingUploadsOneGetsAGrantType(t *testing.T) {
	t.Parallel()
	tn := kit.Start(t).NewTenant()
	statuses := make([]int, 2)
	var racing sync.WaitGroup
	for i := range statuses {
		racing.Go(func() { statuses[i] = upload(tn, fmt.Sprint("badge", i), badgeFor("x")).Status })
	}
	racing.Wait()
	expect(t, "statuses", []int{min(statuses[0], statuses[1]), max(statuses[0], statuses[1])}, "[201 409]")
}

func TestATenantHasTenPluginsAndARateOfUploadsAndTests(t *testing.T) {
	t.Parallel()
	s := kit.Start(t)
	tn := s.NewTenant()
	for i := range 10 {
		upload(tn, fmt.Sprint("hook", i), regionHook).Want(http.StatusCreated)
	}
	expectIn(t, upload(tn, "more", regionHook).Want(http.StatusForbidden).Body, "at most 10")
	tn.Delete("/plugins/hook9/code")

	// A name that is taken is refused after it is counted, and starts no runner.
	for what, try := range map[string]func(*kit.Tenant) *kit.Reply{
		"uploads": func(tn *kit.Tenant) *kit.Reply { return upload(tn, "ldap", regionHook) },
		"test runs": func(tn *kit.Tenant) *kit.Reply {
			return tn.Call(http.MethodPost, "/plugins/ldap/test", kit.JSON{"source": regionHook})
		},
	} {
		r := try(tn)
		for i := 0; i < 200 && r.Status == http.StatusConflict; i++ {
			r = try(tn)
		}
		expectIn(t, r.Want(http.StatusTooManyRequests).Body, "too many "+what)
		try(s.NewTenant()).Want(http.StatusConflict)
		s.Clock.Advance(time.Minute)
		try(tn).Want(http.StatusConflict)
	}
}

func TestANewPluginInheritsNothingOfAnEarlierOneOfItsName(t *testing.T) {
	t.Parallel()
	s := kit.Start(t)
	tn := s.NewTenant()
	probe := func(name string) {
		if _, err := plugindir.Install(t.Context(), s.Config.DataDir, kit.Probe(t, name, "1", "password"), plugindir.InstallOptions{}); err != nil {
			t.Fatal(err)
		}
	}
	probe("staff")
	tn.Call(http.MethodPut, "/plugins/staff", kit.JSON{"enabled": true, "second_factor_exempt": true, "config": kit.JSON{
		"secret": "a password", "people": kit.JSON{"ann": kit.JSON{"ExternalID": "1"}},
	}}).Want(http.StatusOK)
	tn.NewClient().Password(kit.User{Username: "ann", Password: "a password"}).Want(http.StatusOK)
	if err := plugindir.Remove(s.Config.DataDir, "staff"); err != nil {
		t.Fatal(err)
	}

	source := `export const plugin = {settings: [{name: "secret", secret: true}]};` + regionHook
	expectIn(t, upload(tn, "staff", source).Want(http.StatusConflict).Body, "keep_linked_users")
	fresh := tn.Call(http.MethodPut, "/plugins/staff/code?keep_linked_users=true", source, "Content-Type", "text/javascript").Want(http.StatusCreated)
	expect(t, "settings", []any{fresh.Get("enabled"), fresh.Get("secrets_set"), fresh.Get("second_factor_exempt")}, "[false [] false]")
}

func TestDeletionLeavesNoRowOfAPlugin(t *testing.T) {
	t.Parallel()
	s := kit.Start(t)
	counter := badge(`console.log("called"); const seen = await host.get("k"); await host.put("k", "v", 600); return {subject: seen ? "again" : "first"};`)
	rows := func() (counts []int) {
		s.Maintain()
		for _, from := range []string{"plugin_code", "plugin_versions", "plugin_settings", "plugin_log", "entries WHERE id LIKE '.%'"} {
			counts = append(counts, countRows(s, from))
		}
		return counts
	}
	tn := s.NewTenant()
	c := shipBadge(tn, counter)
	expect(t, "subjects", []string{badgeHolder(c), badgeHolder(c)}, "[first again]")
	expect(t, "rows", rows(), "[1 1 1 2 1]")
	tn.Call(http.MethodDelete, "/plugins/badge/code", nil, "If-Match", `"2"`).Want(http.StatusPreconditionFailed)
	tn.Delete("/plugins/badge/code")
	expect(t, "rows after the plugin's deletion", rows(), "[0 0 0 0 0]")
	expect(t, "audit", tn.Items("/audit")[0].String("action"), "plugin.delete")

	expect(t, "subject of a new plugin of that name", badgeHolder(shipBadge(tn, counter)), "first")
	tn.Delete("")
	expect(t, "rows after the tenant's deletion", rows(), "[0 0 0 0 0]")
}
