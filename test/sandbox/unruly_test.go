package sandbox

import (
	"context"
	"net/http"
	"net/http/httptest"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func TestUnrulyCodeIsStoppedWhileAnotherTenantsPluginAnswers(t *testing.T) {
	t.Parallel()
	s := kit.Start(t)
	neighbour := scriptClient(t, s.Node, granting(`return {subject: "neighbour"};`))
	silent := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }))
	defer silent.Close()
	for _, c := range []struct {
		name, body, says string
		// line is whether the failure names the line of body.
		line, linux bool
	}{
		{"endless loop", `for (;;) {}`, "stopped after", true, false},
		{"endless loop that catches", `for (;;) { try { for (;;) {} } catch {} }`, "stopped after", true, false},
		{"endless loop of promises", `for (;;) await null;`, "stopped after", false, false},
		{"endless recursion", `const f = () => f() + 1; f();`, "too much recursion", true, false},
		{"memory hog", `const all = []; for (;;) all.push(new Uint8Array(1 << 30).fill(1));`, "ran out of memory", false, true},
		{"catastrophic expression", `/^(?=(a+)+$)/.test("a".repeat(60) + "!");`, "stopped after", false, false},
		{"promise that never settles", `await new Promise(() => {});`, "never", false, false},
		{"service that never answers", `for (;;) await fetch("` + silent.URL + `").catch(() => {});`, "stopped after 5s", false, false},
		{"huge result", `return {subject: "a", claims: {big: "x".repeat(1 << 20)}};`, "larger than 400 KiB", false, false},
		{"large claims", `return {subject: "a", claims: {big: "x".repeat(20000)}};`, "larger than 16384 bytes", false, false},
		{"huge error", `throw new Error("x".repeat(1 << 20));`, "xxxx", true, false},
		{"flood of requests", `for (;;) await host.get("key");`, "100 requests", false, false},
		{"misspelt refusal", `return {subject: "a", eror: "invalid_grant"};`, `unknown member "eror"`, false, false},
		{"no result", `return;`, "a subject or an error", false, false},
	} {
		t.Run(c.name, func(t *testing.T) {
			if c.linux && runtime.GOOS != "linux" {
				t.Skip("only Linux meters CPU and memory")
			}
			unruly := scriptClient(t, s.Node, granting(`if (request.params.behave) return {subject: "good"}; `+c.body))
			ended := make(chan *kit.Reply, 1)
			go func() { ended <- unruly.Token(scriptGrant) }()
			for waiting := true; waiting; {
				neighbour.At(neighbour.For(t)).Token(scriptGrant).Want(http.StatusOK)
				select {
				case reply := <-ended:
					if waiting = false; reply.Status < http.StatusInternalServerError {
						t.Errorf("got %d %s", reply.Status, reply.Body)
					}
				case <-time.After(20 * time.Millisecond):
				}
			}
			failure := awaitLog(unruly.Tenant, "script", c.says)
			if failure.String("level") != "failure" || len(failure.String("message")) > 4<<10 || c.line && failure.Int("line") != 3 {
				t.Errorf("the log has %.300v", failure)
			}
			unruly.Token(scriptGrant, "behave", "yes").Want(http.StatusOK)
		})
	}
}

func TestAFloodOfLogLinesIsCutShort(t *testing.T) {
	t.Parallel()
	s := kit.Start(t)
	for name, line := range map[string]string{"many": `"line " + i`, "long": `"x".repeat(3000)`} {
		c := scriptClient(t, s.Node, granting(`for (let i = 0; i < 200; i++) console.log(`+line+`); await host.put("k", "v", 60); return {subject: "a"};`))
		c.Token(scriptGrant).Want(http.StatusOK)
		awaitLog(c.Tenant, "script", "further lines are dropped")
		entries, size := c.Items("/plugins/script/log?limit=200"), 0
		for _, entry := range entries {
			size += len(entry.String("message"))
		}
		if len(entries) > 51 || size > 21<<10 {
			t.Errorf("%s: one call left %d entries of %d bytes", name, len(entries), size)
		}
	}
}

func TestAHostThatIsKeptForLaterIsRefused(t *testing.T) {
	t.Parallel()
	c := scriptClient(t, kit.Start(t).Node, granting(`globalThis.kept ??= host; await kept.put("k", "v", 60); return {subject: "a"};`))
	c.Token(scriptGrant).Want(http.StatusOK)
	c.Token(scriptGrant).WantError(http.StatusInternalServerError, "server_error")
	awaitLog(c.Tenant, "script", "ended")
}

func TestCodeThatDoesNotLoadIsRefusedAndTheOldVersionGoesOn(t *testing.T) {
	t.Parallel()
	c := scriptClient(t, kit.Start(t).Node, granting(`return {subject: "old"};`))
	for source, says := range map[string]string{
		granting(`return {subject: ;`):                            `"line":3`,
		granting(``) + "for (;;) {}":                              "stopped after",
		granting(``) + "throw new Error('at the top');":           "at the top",
		`export function grant() {}`:                              "needs grantTypes",
		`export const plugin = {grantTypes: ["urn:a:b"]};`:        "must export the function grant",
		`export function tokens() {}`:                             "at least one of the functions",
		strings.Replace(granting(``), scriptGrant, "password", 1): "absolute URI",
	} {
		if reply := upload(c.Tenant, "script", source).Want(http.StatusUnprocessableEntity); !strings.Contains(reply.Body, says) {
			t.Errorf("%s: got %s", source, reply.Body)
		}
	}
	c.Call(http.MethodPut, "/plugins/script/code", "\x00asm\x01\x00\x00\x00\x01\xff\xff\xff\xff\x0f", "Content-Type", "application/wasm").Want(http.StatusUnprocessableEntity)
	expect(t, "sub", c.Claims(c.Token(scriptGrant).Want(http.StatusOK).String("access_token")).String("sub"), "old")
}

// Nothing would meter it otherwise.
func TestACallOutlastsAClientThatHangsUp(t *testing.T) {
	t.Parallel()
	ctx, hangUp := context.WithCancel(t.Context())
	service := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { hangUp() }))
	defer service.Close()
	c := scriptClient(t, kit.Start(t).Node, granting(`await fetch("`+service.URL+`"); /^(?=(a+)+$)/.test("a".repeat(60) + "!");`))
	if _, err := kit.Try(t, c.Request("/token", kit.Form("grant_type", scriptGrant)).WithContext(ctx)); err == nil {
		t.Fatal("the request was answered")
	}
	awaitLog(c.Tenant, "script", "stopped after")
}
