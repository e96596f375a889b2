package sandbox

import (
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/grantkeep/grantkeep/pkg/plugindir"
	"github.com/grantkeep/grantkeep/pkg/server"
	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func TestTwoTenantsWithTheSameCodeShareNothing(t *testing.T) {
	t.Parallel()
	s := kit.Start(t)
	source := granting(`
		const before = {global: globalThis.left ?? "", stored: await host.get("left") ?? ""};
		globalThis.left = request.tenant.slug;
		await host.put("left", request.tenant.slug, 60);
		const user = await host.userByUsername("ada"), token = await host.introspect(request.params.token);
		return {subject: "a", fields: {...before, key: request.settings.api_key ?? "", user: user?.id ?? "", client: token?.client_id ?? ""}};`)
	first, second := scriptClient(t, s.Node, source), scriptClient(t, s.Node, source)
	first.Call(http.MethodPut, "/plugins/script", kit.JSON{"enabled": true, "config": kit.JSON{"api_key": "the-first-tenants"}}).Want(http.StatusOK)
	ada, token := first.NewUser(kit.JSON{"username": "ada"}), first.Token("client_credentials").String("access_token")
	first.Token(scriptGrant, "token", token).Want(http.StatusOK)
	own, other := first.Token(scriptGrant, "token", token).Want(http.StatusOK), second.Token(scriptGrant, "token", token).Want(http.StatusOK)
	for name, want := range map[string]string{"global": first.Slug, "stored": first.Slug, "key": "the-first-tenants", "user": ada.ID, "client": first.ID} {
		expect(t, "its own "+name, own.String(name), want)
		expect(t, "the other's "+name, other.String(name), "")
	}
}

func TestFetchPassesTheOutboundGuard(t *testing.T) {
	t.Parallel()
	var reached atomic.Int32
	service := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		reached.Add(1)
		body, _ := io.ReadAll(r.Body)
		if _, _ = io.WriteString(w, r.Method+" "+r.Header.Get("X-Key")+" "+string(body)); r.URL.Path == "/large" {
			_, _ = w.Write(make([]byte, 300<<10))
		}
	}))
	defer service.Close()
	source := granting(`try {
		let said;
		for (let i = 0; i < (request.params.times ?? 1); i++) {
			said = await (await fetch(request.params.url, {method: "POST", headers: {[request.params.header ?? "X-Key"]: "k"}, body: "b"})).text();
		}
		return {subject: "a", fields: {said}};
	} catch (e) { return {subject: "a", fields: {said: e.message}}; }`)
	says := func(c *kit.Client, want string, params ...string) {
		t.Helper()
		if said := c.Token(scriptGrant, params...).Want(http.StatusOK).String("said"); !strings.Contains(said, want) {
			t.Errorf("%v: got %q, want %q", params, said, want)
		}
	}
	guarded := scriptClient(t, kit.Start(t, func(cfg *server.Config) { cfg.OutboundAllow = nil }).Node, source)
	says(guarded, "--outbound-allow", "url", service.URL)
	expect(t, "requests past the guard", reached.Load(), 0)

	c := scriptClient(t, kit.Start(t).Node, source)
	says(c, "POST k b", "url", service.URL)
	says(c, "more than 262144 bytes", "url", service.URL+"/large")
	says(c, "may fetch 10 times", "url", service.URL, "times", "11")
	says(c, "not one that a plugin may set", "url", service.URL, "header", "transfer-encoding")
	says(c, "https or http URL", "url", "ftp://127.0.0.1/")
}

func TestWhatATenantsCodeSaysGoesToItsOwnLogWithoutSecrets(t *testing.T) {
	t.Parallel()
	var operators kit.Output
	s := kit.Start(t, func(cfg *server.Config) {
		cfg.Logger = slog.New(slog.NewTextHandler(&operators, &slog.HandlerOptions{Level: slog.LevelDebug}))
	})
	c := scriptClient(t, s.Node, granting(`console.warn("private words", request.settings.api_key);
		throw new Error("private fault " + request.params.password);`))
	c.Call(http.MethodPut, "/plugins/script", kit.JSON{"enabled": true, "config": kit.JSON{"api_key": "sesame-1"}}).Want(http.StatusOK)
	reply := c.Token(scriptGrant, "password", "sesame-2").Want(http.StatusInternalServerError)
	failure, line := awaitLog(c.Tenant, "script", "private fault [secret]"), awaitLog(c.Tenant, "script", "private words [secret]")
	expect(t, "lines", [2]int64{line.Int("line"), failure.Int("line")}, [2]int64{3, 4})
	expect(t, "request", failure.String("request_id"), reply.Header.Get("X-Request-Id"))
	if seen := operators.String() + reply.Body; strings.Contains(seen, "private") || strings.Contains(seen, "sesame") || !strings.Contains(seen, "plugin script") {
		t.Errorf("the operator and the client saw %s", seen)
	}
}

func TestNamesAndGrantTypesStayWithWhoeverHadThemFirst(t *testing.T) {
	t.Parallel()
	s := kit.Start(t)
	const probeGrant = "urn:example:probe:probe"
	serving := func(grantType string) string {
		return strings.Replace(granting(`return {subject: "own"};`), scriptGrant, grantType, 1)
	}
	early, late := s.NewTenant(), s.NewTenant()
	runScript(early, "probe", serving(probeGrant))
	if _, err := plugindir.Install(t.Context(), s.Config.DataDir, kit.Probe(t, "probe", "1", "grant"), plugindir.InstallOptions{}); err != nil {
		t.Fatal(err)
	}
	runScript(late, "first", serving("urn:example:first"))
	for name, grantType := range map[string]string{
		"probe": "urn:example:free", "ldap": "urn:example:free", "local": "urn:example:free", "a": probeGrant, "b": "urn:example:first",
		"c": "urn:ietf:params:oauth:grant-type:token-exchange", "d": "urn:ietf:params:oauth:grant-type:device_code",
	} {
		if reply := upload(late, name, serving(grantType)); reply.Status/100 != 4 {
			t.Errorf("%s with %s: got %d", name, grantType, reply.Status)
		}
	}
	runScript(early, "probe", serving(probeGrant)+"// another version")
	c := early.NewClient(kit.JSON{"grant_types": []string{probeGrant}})
	expect(t, "sub", c.Claims(c.Token(probeGrant).Want(http.StatusOK).String("access_token")).String("sub"), "own")
}

func TestATestRunIssuesAndKeepsNothing(t *testing.T) {
	t.Parallel()
	c := scriptClient(t, kit.Start(t).Node, granting(`return {subject: "a", fields: {fresh: await host.add("once", "real", 60)}};`))
	try := func(body string) *kit.Reply {
		return c.Call(http.MethodPost, "/plugins/script/test", kit.JSON{"source": granting(body), "params": kit.JSON{"who": "ada"}}).Want(http.StatusOK)
	}
	outcome := try(`await host.put("once", "draft", 60); return {subject: request.params.who, claims: {kept: await host.get("once")}};`)
	expect(t, "result", kit.Encode(t, outcome.Get("result")), `{"claims":{"kept":"draft"},"subject":"ada"}`)
	expect(t, "refusal", try(`return {error: "invalid_grant"};`).String("result.error"), "invalid_grant")
	expect(t, "line", try(`request.nothing.here;`).List("log")[0].Int("line"), 3)
	expect(t, "the real store was empty", c.Token(scriptGrant).Want(http.StatusOK).Get("fresh"), any(true))
	expect(t, "the draft cannot take from it", try(`return {subject: await host.take("once") ?? "nothing"};`).String("result.subject"), "nothing")
	expect(t, "the real store is kept", c.Token(scriptGrant).Want(http.StatusOK).Get("fresh"), any(false))
}

func TestAScriptSignsAUserIn(t *testing.T) {
	t.Parallel()
	tenant := kit.Start(t).NewTenant()
	runScript(tenant, "badge", `export const plugin = {authenticator: {label: "Use a badge"}};
		export function authenticate({state, fields}) {
			if (!state) return {prompt: {title: "Your badge", fields: [{name: "number", label: "Number", type: "text"}]}, state: "asked"};
			return fields.number === "7" ? {done: {externalId: "7", username: "seven", claims: {state}}} : {denied: {message: "No such badge."}};
		}
		export async function renew(request, host) { return {valid: !await host.userByUsername("stop")}; }`)
	c := tenant.NewClient()
	begin := func() *kit.Page {
		return c.NewBrowser().Open(c.AuthURL()).Submit("method", "badge").Says("Your badge")
	}
	begin().Submit("field.number", "8").Says("No such badge.")
	tokens := c.Redeem(begin().Submit("field.number", "7").Allow().Code()).Want(http.StatusOK)
	expect(t, "claim", c.Claims(tokens.String("access_token")).String("state"), "asked")
	tokens = c.Refresh(tokens.String("refresh_token")).Want(http.StatusOK)
	tenant.NewUser(kit.JSON{"username": "stop"})
	c.Refresh(tokens.String("refresh_token")).WantError(http.StatusBadRequest, "invalid_grant")
}
