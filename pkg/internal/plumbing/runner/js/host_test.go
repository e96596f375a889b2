package js

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/runner/engine"
)

func TestTheStoreAndTheLookUpsWork(t *testing.T) {
	t.Parallel()
	h := newHost()
	h.expect(t, `const {put, add, get, take} = host;
		return [await get("k"), await put("k", "é", 1.2), await add("k", "other", 60), await get("k"), await take("k"), await take("k"),
			await add("empty", "", 60), await get("empty")]`, `[null,null,false,"é","é",null,true,""]`)
	if h.ttls["k"] != 2 || h.ttls["empty"] != 60 {
		t.Errorf("times to live: %v", h.ttls)
	}
	h.expect(t, `return [(await host.userById("u1")).username, (await host.userByUsername("ada")).roles, await host.userById("ada"),
		await host.userByUsername(undefined), await host.introspect("active"), await host.introspect("other"), await host.introspect()]`,
		`["ada",["cashier"],null,null,{"sub":"u1"},null,null]`)
}

func TestArgumentsAreNotConverted(t *testing.T) {
	t.Parallel()
	for body, message := range map[string]string{
		`host.get(undefined)`:                        "host.get: the key must be a string",
		`host.put("k", {}, 60)`:                      "the value must be a string",
		`host.put("k", "v")`:                         "time to live",
		`host.put("k", "v", "60")`:                   "time to live",
		`host.add("k", "v", NaN)`:                    "time to live",
		`host.add("k", "v", 0)`:                      "time to live",
		`await host.put("k", "v".repeat(400000), 1)`: "larger than 400 KiB",
		`host.userById(1)`:                           "the id must be a string",
		`host.log("hello")`:                          "the first argument is the level",
		`host.hash("md5", "a")`:                      "the algorithm",
		`host.hash("sha256", undefined)`:             "the data must be",
		`host.hash("sha256", [1])`:                   "the data must be",
		`host.hash("sha256", "a", "base32")`:         "the encoding",
		`host.hmac("sha256", undefined, "a")`:        "the key must be",
		`host.hmac("sha256", "", "a")`:               "the key is empty",
		`host.randomBytes(0)`:                        "from 1 to 1024",
		`host.randomBytes(1025)`:                     "from 1 to 1024",
		`host.randomInt(1.5)`:                        "whole number",
		`host.randomInt(NaN)`:                        "whole number",
		`host.get = () => {}`:                        "TypeError",
	} {
		newHost().refuses(t, body, message)
	}
}

func TestAHostKeptFromAnEarlierCallThrows(t *testing.T) {
	t.Parallel()
	for _, keep := range []string{"() => host.put('k', 'v', 1)", "host.put.bind(null, 'k', 'v', 1)", "() => host.fetch('https://example.com')"} {
		p := compiled(t, "let kept;"+inGrant("if (kept) return kept(); kept = "+keep))
		h := newHost()
		if _, err := h.grant(t, p, "{}"); err != nil {
			t.Fatal(err)
		}
		_, err := h.grant(t, p, "{}")
		if failed(t, err, 1, "a call that has ended"); len(h.store)+len(h.fetches) > 0 {
			t.Errorf("%s reached the host", keep)
		}
	}
}

func TestRequestsThatWereNotAwaitedFinishInOrderWithinTheCall(t *testing.T) {
	t.Parallel()
	for _, end := range []string{"return {}", "throw new Error()", "(function f() { f() })()"} {
		synctest.Test(t, func(t *testing.T) {
			h := newHost()
			slowFirst := func(ctx context.Context, service string, request json.RawMessage) (json.RawMessage, error) {
				if strings.Contains(string(request), `"ttl":1,`) {
					time.Sleep(time.Second)
				}
				return h.serve(ctx, service, request)
			}
			_, err := compiled(t, inGrant(`host.put("k", "first", 1); host.put("k", "second", 2);`+end)).Call(t.Context(), "grant", json.RawMessage("{}"), slowFirst)
			if string(h.store["k"]) != "second" || (err == nil) != (end == "return {}") {
				t.Errorf("%s: the store has %q; %v", end, h.store["k"], err)
			}
		})
	}
	h := newHost()
	h.expect(t, `host.get("k").then(() => host.put("k", "late", 1)); return 1`, "1")
	if string(h.store["k"]) != "late" {
		t.Error("what followed a request that was not awaited was lost")
	}
}

func TestFetchesRunTogether(t *testing.T) {
	t.Parallel()
	var arrived sync.WaitGroup
	arrived.Add(3)
	h := newHost()
	h.answer = func(f fetchRequest) (fetchReply, error) {
		arrived.Done()
		arrived.Wait()
		return fetchReply{Status: 200, Body: []byte(f.URL)}, nil
	}
	h.expect(t, `return Promise.all(["a", "b", "c"].map(async (url) => (await fetch(url)).text()))`, `["a","b","c"]`)
}

func TestOnlyAnOutageThatIsLeftUncaughtIsUnavailable(t *testing.T) {
	t.Parallel()
	h := newHost()
	h.answer = func(f fetchRequest) (fetchReply, error) {
		if f.URL == "down" {
			return fetchReply{}, fmt.Errorf("%w: no answer", engine.ErrUnavailable)
		}
		return fetchReply{}, errors.New("no answer")
	}
	for body, want := range map[string]bool{
		`await fetch("down")`:                 true,
		`fetch("down"); return {}`:            true,
		`throw host.unavailable("no answer")`: true,
		`await fetch("refused")`:              false,
		`await fetch("down").catch(() => { throw new Error("no answer") })`: false,
	} {
		if f := h.refuses(t, body, "no answer"); f.Unavailable != want {
			t.Errorf("%s: unavailable is %v", body, f.Unavailable)
		}
	}
	h.expect(t, `return fetch("down").catch((e) => [e instanceof Error, e.unavailable, e.message])`, `[true,true,"fetch: temporarily unavailable: no answer"]`)
}

func TestLogLinesKeepTheirOrderAndShowAnyValue(t *testing.T) {
	t.Parallel()
	h := newHost()
	p := compiled(t, `console.log("nobody reads this");
export function grant(request, host) {
  host.log("warn", "first", {n: 1, list: [1], error: new Error("e"), none: undefined});
  const cycle = Object.create(null); cycle.self = cycle;
  console.error("a", 1n, null, {b: 2}, {}, new Map(), cycle, Symbol("s"), new URLSearchParams({a: "b"}));
  console.log("x".repeat(1e6));
  host.log("debug", "wide", Object.fromEntries(Array.from({length: 500}, (_, i) => [i, "x".repeat(1000)])));
}`)
	if _, err := h.grant(t, p, "{}"); err != nil || len(h.logs) != 4 {
		t.Fatalf("%d lines; %v", len(h.logs), err)
	}
	want := []logLine{
		{"warn", "first", map[string]string{"n": "1", "list": "[1]", "error": "Error: e", "none": "undefined"}, 3},
		{"error", `a 1 null {"b":2} {} [object Map] [object] s a=b`, nil, 5},
		{"info", strings.Repeat("x", maxLogText) + "…", nil, 6},
	}
	if !reflect.DeepEqual(h.logs[:3], want) {
		t.Errorf("logged %.100v", h.logs[:3])
	}
	if n := len(h.logs[3].Attributes); n == 0 || n > 25 {
		t.Errorf("%d attributes", n)
	}
}

func TestFetchHasTheFamiliarShape(t *testing.T) {
	t.Parallel()
	h := newHost().answerWith(404, "\uFEFF"+`{"a": "é"}`)
	h.expect(t, `const r = await host.fetch("https://example.com");
		return [r.status, r.ok, r.headers.get("Content-Type"), r.headers.get("constructor"), await r.json(), await r.text(), (await r.bytes()).length]`,
		`[404,false,"application/json",null,{"a":"é"},"{\"a\": \"é\"}",14]`)
	h.answerWith(204, "").expect(t, `
		await fetch("form", {method: "post", headers: [["X-A", "1"], ["x-a", 2]], body: new URLSearchParams({a: "b c"})});
		await fetch("text", {method: "PUT", headers: new Headers({"Content-Type": "application/json"}), body: "{}"});
		const r = await fetch("bytes", {method: "POST", body: new Uint8Array([0, 255, 1]).subarray(1)});
		return [r.ok, await r.text()]`, `[true,""]`)
	if want := []fetchRequest{
		{"https://example.com", "GET", nil, nil},
		{"form", "POST", map[string]string{"x-a": "1, 2", "content-type": "application/x-www-form-urlencoded"}, []byte("a=b+c")},
		{"text", "PUT", map[string]string{"content-type": "application/json"}, []byte("{}")},
		{"bytes", "POST", nil, []byte{255, 1}},
	}; !reflect.DeepEqual(h.fetches, want) {
		t.Errorf("fetched %q", h.fetches)
	}
	for body, message := range map[string]string{
		`await fetch(undefined)`:                            "the URL must be a string",
		`await fetch("u", {redirect: "manual"})`:            "the option redirect is not supported",
		`await fetch("u", {body: "a"})`:                     "set method",
		`await fetch("u", {method: "POST", body: {a: 1}})`:  "must be a string or a Uint8Array",
		`await fetch("u", {headers: {"x-key": undefined}})`: "the value of x-key is undefined",
		`const r = await fetch("u"); await r.json()`:        "SyntaxError",
	} {
		h.refuses(t, body, message)
	}
}

func TestHashesAndRandomValues(t *testing.T) {
	t.Parallel()
	for body, want := range map[string]string{
		`return host.hash("sha256", "abc")`: `"ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"`,
		`return ["base64", "base64url"].map((e) => host.hash("SHA-1", new TextEncoder().encode("abc").buffer, e))`: `["qZk+NkcGgWq6PiVxeFDCbJzQ2J0=","qZk-NkcGgWq6PiVxeFDCbJzQ2J0"]`,
		`return ["sha384", "sha512"].map((a) => host.hash(a, "abc", "bytes").slice(0, 4).toHex())`:                 `["cb00753f","ddaf35a1"]`,
		// RFC 4231 section 4.3.
		`return host.hmac("sha256", "Jefe", "what do ya want for nothing?")`:                                             `"5bdcc146bf60754e6a042426089575c75a003f089d2739839dec58b964ec3843"`,
		`return [host.randomBytes(16).length, host.randomBytes(16, "hex").length]`:                                       `[16,32]`,
		`return new Set(Array.from({length: 50}, () => host.randomBytes(16, "base64url"))).size`:                         `50`,
		`return [...new Set(Array.from({length: 200}, () => host.randomInt(3)))].sort()`:                                 `[0,1,2]`,
		`return [host.equal("é", "é"), host.equal("a", Uint8Array.of(97)), host.equal("a", "b"), host.equal("a", "aa")]`: `[true,true,false,false]`,
	} {
		newHost().expect(t, body, want)
	}
}

func TestWhatIsMissingOrEmptyEqualsNothing(t *testing.T) {
	t.Parallel()
	newHost().expect(t, `const values = [undefined, null, "", 0, 1, true, {}, [], ["a"], new Uint8Array(0), host.get("k")];
		return values.filter((a) => values.some((b) => host.equal(a, b)) || host.equal(a, String(a)) || host.equal(String(a), a))`, "[]")
}

func TestTheGlobalsOfTheWebWork(t *testing.T) {
	t.Parallel()
	for body, want := range map[string]string{
		`return [btoa("a\xff"), atob("Yf8="), atob(" Y f8\n")]`:                                                     `["Yf8=","aÿ","aÿ"]`,
		`return [[...new TextEncoder().encode("é\ud800")], new TextDecoder().decode(Uint8Array.of(195, 169, 255))]`: "[[195,169,239,191,189],\"é\uFFFD\"]",
		`return [...new URLSearchParams("?a=1&&b=%C3%A9+%2B%zz&a=x=y&c")]`:                                          `[["a","1"],["b","é +%zz"],["a","x=y"],["c",""]]`,
		`return String(new URLSearchParams({"a b": "é&=~*'", n: 1}))`:                                               `"a+b=%C3%A9%26%3D%7E*%27&n=1"`,
		`const p = new URLSearchParams("z=1&a=2&z=3&d=4"); const all = p.getAll("z"); p.set("z", "5"); p.delete("d"); p.sort();
			return [all, p.get("d"), p.has("a"), p.has("a", "9"), p.size, [...p.keys()], [...p.values()]]`: `[["1","3"],null,true,false,2,["a","z"],["2","5"]]`,
		`globalThis.TextEncoder = 1; return TextEncoder`: `1`,
	} {
		newHost().expect(t, body, want)
	}
	for body, message := range map[string]string{
		`atob("a-b_")`: "not base64",
		`btoa("€")`:    "beyond U+00FF",
		`new TextDecoder("utf-8", {fatal: true}).decode(Uint8Array.of(255))`: "not UTF-8",
		`new TextDecoder("latin1")`:                  "only UTF-8",
		`new URLSearchParams({password: undefined})`: "the value of password is undefined",
	} {
		newHost().refuses(t, body, message)
	}
}
