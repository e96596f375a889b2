package js

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/runner/engine"
)

const (
	smallGrant = `export const plugin = {grantTypes: ["urn:example:badge"], settings: [{name: "api_key", secret: true}]};
export async function grant(request, host) {
  if (!host.equal(request.params.api_key, request.settings.api_key)) return {error: "invalid_grant"};
  return {subject: "badge:1", claims: {plan: "gold"}};
}
export const token = () => {};
export function helper() {}`
	smallRequest = `{"tenant":{"id":"0123456789abcdef","slug":"acme","issuer":"https://id.example.com/t/acme"},"settings":{"api_key":"open-sesame"},
"grantType":"urn:example:badge","client":{"id":"app","name":"App","public":false,"scope":["read","write"]},"scope":["read"],"scopeRequested":true,
"resources":[],"params":{"api_key":"open-sesame"},"repeatedParams":{},"authorizationDetails":[]}`
)

func TestAModuleDescribesItselfAndIsCalled(t *testing.T) {
	t.Parallel()
	p := compiled(t, smallGrant)
	description, names, err := p.Describe(t.Context())
	if err != nil || !strings.HasPrefix(string(description), `{"grantTypes":["urn:example:badge"]`) || !slices.Equal(names, []string{"grant", "token"}) {
		t.Errorf("described as %s, %v, %v", description, names, err)
	}
	if got, err := newHost().grant(t, p, smallRequest); err != nil || got != `{"subject":"badge:1","claims":{"plan":"gold"}}` {
		t.Errorf("grant gave %s, %v", got, err)
	}
	if got, err := p.Call(t.Context(), "token", json.RawMessage("{}"), nil); err != nil || string(got) != "null" {
		t.Errorf("token gave %s, %v", got, err)
	}
	_, err = p.Call(t.Context(), "renew", json.RawMessage("{}"), nil)
	failed(t, err, 0, "exports no function renew")
	if description, _, err = compiled(t, "export function token() {}").Describe(t.Context()); err != nil || string(description) != "{}" {
		t.Errorf("a hook alone is described as %s, %v", description, err)
	}
	if _, names, err = compiled(t, "").Describe(t.Context()); err != nil || names != nil {
		t.Errorf("an empty module has %v, %v", names, err)
	}
}

func TestCodeThatDoesNotCompileIsRefusedWithItsLine(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		source, message string
		line            int
	}{
		{"\n\nlet x = ;", "Unexpected", 3},
		{"export function grant() {\n  return 1;\n", "end of file", 2},
		{"\nconst s = `open", "Unterminated", 2},
		{"// one\n\nimport fs from 'fs';\nfs.x()", "cannot import", 3},
		{"\nimport {unused} from './other';", "cannot import", 2},
		{"export const a = 1;\nimport 'effects';", "cannot import", 2},
		{"\n\nexport * from 'other';", "cannot import", 3},
		{"\nexport {a} from 'other';", "cannot import", 2},
		{"export const a = 1;\nawait a;", "inside an async function", 2},
		{"\n\n\nexport const r = /(?<a/;", "", 4},
		{"}); (function () {", "Unexpected", 1},
	} {
		for _, typescript := range []bool{false, true} {
			_, err := Compile([]byte(c.source), typescript)
			failed(t, err, c.line, c.message)
		}
	}
	_, err := Compile([]byte(`let s = "é😀" +;`), false)
	if f := failed(t, err, 1, "Unexpected"); f.Column != 16 {
		t.Errorf("column %d", f.Column)
	}
	newHost().expect(t, "return `\nvar import_x = require(\"x\");`.length", "29")
	newHost().refuses(t, `await import("fs")`, "cannot import")
	newHost().refuses(t, `require("fs")`, "cannot import")
}

func TestAModuleThatCannotDescribeItselfFails(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		source, message string
		line            int
	}{
		{"export const a = 1;\n\nthrow new Error('early')", "early", 3},
		{"export const a = 1;\nthrow 'early'", "early", 2},
		{"\nexport const a = missing", "missing is not defined", 2},
		{"\nfetch('https://example.com')", "only during a call", 2},
		{"export const plugin = {\nget name() { throw new Error('getter') } }", "getter", 2},
		{"export const grant = 1", "must be a function", 0},
		{"export default {grant() {}}", "by name", 0},
		{"export const plugin = {description: 'x'.repeat(500000)}", "larger than 400 KiB", 0},
	} {
		_, _, err := compiled(t, c.source).Describe(t.Context())
		failed(t, err, c.line, c.message)
	}
}

func TestFailuresAndLogLinesHaveThePositionsOfTheTypeScript(t *testing.T) {
	t.Parallel()
	p, err := Compile([]byte(`import type {Host} from "./grantkeep";
interface Badge {
  owner?: {id: string};
}
enum Level { Low, High }

function owner(badge: Badge): string {
                  return badge.owner!.id;
}
export async function grant(request: unknown, host: Host) {
  await host.get("k"); console.log(
    Level.High);
  return owner({} as Badge);
}`), true)
	if err != nil {
		t.Fatal(err)
	}
	h := newHost()
	_, err = h.grant(t, p, "{}")
	if f := failed(t, err, 8, "TypeError"); f.Column != 39 || f.Stack != "at owner (8:39)\nat grant (13:10)" {
		t.Errorf("column %d, stack %q", f.Column, f.Stack)
	}
	if len(h.logs) != 1 || h.logs[0].Line != 11 || h.logs[0].Message != "1" {
		t.Errorf("logged %v", h.logs)
	}
}

func TestColumnsHoldAtAnyIndentation(t *testing.T) {
	t.Parallel()
	for depth := range 20 {
		before := strings.Repeat(" ", depth*29) + "export function grant() {" + strings.Repeat("if (grant) {", depth)
		_, err := newHost().grant(t, compiled(t, before+"missing"+strings.Repeat("}", depth+1)), "{}")
		if f := failed(t, err, 1, "missing"); f.Column != len(before)+1 {
			t.Errorf("column %d, want %d", f.Column, len(before)+1)
		}
	}
}

func TestASourceMapThatTheCodeNamesIsIgnored(t *testing.T) {
	t.Parallel()
	const elsewhere = `{"version":3,"sources":["from-the-map"],"names":[],"mappings":"AAgCA,oGAAA;AAAA,oGAAA;AAAA"}`
	path := filepath.Join(t.TempDir(), "map.json")
	if err := os.WriteFile(path, []byte(elsewhere), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, url := range []string{path, "file://" + path, "data:application/json;base64," + base64.StdEncoding.EncodeToString([]byte(elsewhere))} {
		comment := "\n//# sourceMappingURL=" + url
		_, err := newHost().grant(t, compiled(t, inGrant("\nthrow new Error('here')")+comment), "{}")
		failed(t, err, 2, "here")
		newHost().expect(t, fmt.Sprintf("return (0, eval)(%q).includes('from-the-map')", "new Error().stack"+comment), "false")
	}
}

func TestWhatGoesWrongInACallIsAFailure(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		body, message string
		line          int
	}{
		{"\nawait host.get('k');\nnull.x", "TypeError", 3},
		{"\nreturn Promise.reject(new RangeError('no'))", "RangeError: no", 2},
		{"\nclass Mine extends Error {}\nthrow new Mine('mine')", "mine", 3},
		{"throw {code: 7}", `{"code":7}, which is not an Error`, 0},
		{"\nconst f = () => f() + 1;\ntry { f() } catch { return {} }", "too much recursion", 2},
		{"await host.get('k');\nconst f = () => [1].map(f);\nf()", "too much recursion", 2},
		{"await new Promise(() => {})", "can never settle", 0},
		{"await new Promise(async () => {\nawait host.get('k'); throw new Error('the reason') })", "the reason", 2},
		{"\n(async () => { throw new Error('refused') })(); return {subject: 'x'}", "refused (in a promise that nothing awaited)", 2},
		{"\nPromise.reject('text'); return {}", "text", 2},
		{"return {a: 'x'.repeat(500000)}", "larger than 400 KiB", 0},
		{"return {a: 'é'.repeat(300000)}", "larger than 400 KiB", 0},
		{"const a = {}; a.a = a; return a", "circular", 0},
		{"return {claims: {a: host.get('k')}}", "await it first", 0},
		{"\nreturn new Error('returned')", "returned", 2},
		{"return () => {}", "must be a plain object", 0},
		{"return new Map([['error', 'access_denied']])", "must be a plain object", 0},
		{"const e = new Error(); e.toString = () => { throw e }; throw e", "cannot be shown", 1},
		{"\nfor (;;) host.get('k')", "more than 128 requests", 2},
	} {
		_, err := newHost().grant(t, compiled(t, inGrant(c.body)), "{}")
		failed(t, err, c.line, c.message)
	}
	if f := newHost().refuses(t, "throw new Error('x'.repeat(1e6))", "xxx"); len(f.Message) > 2*maxMessage {
		t.Errorf("the message has %d bytes", len(f.Message))
	}
	newHost().expect(t, "const p = Promise.reject(new Error()); await host.get('k'); return p.catch(() => 'caught')", `"caught"`)
}

func TestCodeIsStoppedWhereverItRunsWhenTheContextEnds(t *testing.T) {
	t.Parallel()
	const spin = "\nconsole.log(); for (;;) {}\n"
	for _, body := range []string{
		spin,
		"await host.get('k');" + spin,
		"for (;;) try {" + spin + "} catch {} finally {}",
		"\nconsole.log(); for (;;) await null",
		"return {get subject() {" + spin + "}}",
		"return {toJSON() {" + spin + "}}",
		"throw Object.assign(new Error(), {toString() {" + spin + "}})",
		"throw {toJSON() {" + spin + "}}",
		"console.log({toJSON() {" + spin + "}})",
		"host.get('k').then(() => {" + spin + "}); return {}",
		"\nawait fetch('https://example.com')",
	} {
		p := compiled(t, "let calls = 0; export const token = () => calls;"+inGrant("calls++;"+body))
		ctx, cancel := context.WithCancelCause(t.Context())
		_, err := p.Call(ctx, "grant", json.RawMessage("{}"), func(ctx context.Context, service string, _ json.RawMessage) (json.RawMessage, error) {
			if service != "get" {
				cancel(errors.New("out of time"))
			}
			return json.RawMessage("{}"), ctx.Err()
		})
		if f, _ := errors.AsType[*engine.Failure](err); f == nil || f.Message != "out of time" || f.Line != 2 {
			t.Errorf("%s: got %v", body, err)
		}
		if calls, err := p.Call(t.Context(), "token", json.RawMessage("{}"), nil); err != nil || string(calls) != "0" {
			t.Errorf("%s: the next call got %s, %v; want a new runtime", body, calls, err)
		}
	}
}

func TestATopLevelThatNeverEndsIsStopped(t *testing.T) {
	t.Parallel()
	ctx, cancel := context.WithTimeoutCause(t.Context(), 20*time.Millisecond, errors.New("out of time"))
	defer cancel()
	if _, _, err := compiled(t, "for (;;) {}").Describe(ctx); err == nil || !strings.HasSuffix(err.Error(), "out of time") {
		t.Errorf("got %v", err)
	}
}

func TestConcurrentCallsHaveARuntimeEachAndFewAreKept(t *testing.T) {
	t.Parallel()
	const calls = 2 * maxIdle
	p := compiled(t, "let mine;"+inGrant("mine = request.n; await fetch('https://example.com'); return mine"))
	var arrived, all sync.WaitGroup
	arrived.Add(calls)
	h := newHost()
	h.answer = func(fetchRequest) (fetchReply, error) {
		arrived.Done()
		arrived.Wait()
		return fetchReply{}, nil
	}
	for n := range calls {
		all.Go(func() {
			if got, err := h.grant(t, p, fmt.Sprintf(`{"n": %d}`, n)); err != nil || got != fmt.Sprint(n) {
				t.Errorf("call %d got %s, %v", n, got, err)
			}
		})
	}
	all.Wait()
	if idle := len(p.(*program).idle); idle != maxIdle {
		t.Errorf("%d runtimes are kept", idle)
	}
}

func TestARequestArrivesWholeAndInheritsNothing(t *testing.T) {
	t.Parallel()
	const request = `{"params":{"__proto__":"x","a\"b":"\\\n","é":"😀"},"n":[0,-1.5,1e+21,true,false,null,[],{}],"settings":{"keys":{}}}`
	if got, err := newHost().grant(t, compiled(t, inGrant("return request")), strings.ReplaceAll(request, ",", " ,\n")); err != nil || got != request {
		t.Errorf("got %s, %v", got, err)
	}
	p := compiled(t, inGrant("return [typeof request.params.toString, 'constructor' in request.settings.keys, request.params.__proto__]"))
	if got, err := newHost().grant(t, p, request); err != nil || got != `["undefined",false,"x"]` {
		t.Errorf("got %s, %v", got, err)
	}
}

func FuzzDecodeAgreesWithJSONParse(f *testing.F) {
	f.Add(smallRequest)
	f.Add(` [1E2, -0, "\u00e9\ud83d\ude00\\", {"a": 1, "a": 2, "0": 1e999}] `)
	f.Add(`7`)
	p := compiled(f, inGrant("return JSON.stringify(request.value) === JSON.stringify(JSON.parse(request.text))"))
	f.Fuzz(func(t *testing.T, text string) {
		if !json.Valid([]byte(text)) || strings.ToValidUTF8(text, "") != text {
			t.Skip()
		}
		quoted, _ := json.Marshal(text)
		if got, err := newHost().grant(t, p, fmt.Sprintf(`{"value":%s,"text":%s}`, text, quoted)); got != "true" {
			t.Errorf("%s: %s, %v", text, got, err)
		}
	})
}

// docs/plugins-javascript.md says this.
func TestWhatTheLanguageHasAndLacks(t *testing.T) {
	t.Parallel()
	for body, want := range map[string]string{
		"class A { static #n = 1; static { A.m = A.#n } }; let a; a ??= A?.m; return a":                                                                                                                "1",
		"async function* g() { yield 1; yield await 2 }; let n = 0; for await (const i of g()) n += i; return n":                                                                                       "3",
		"return [String(2n ** 70n), [3, 1].toSorted().at(-1), Object.hasOwn({a: 1}, 'a')]":                                                                                                             `["1180591620717411303424",3,true]`,
		`return [/(?<=a)(?<x>b)/.exec("ab").groups.x, Uint8Array.fromHex("ff").toBase64()]`:                                                                                                            `["b","/w=="]`,
		"return [typeof setTimeout, typeof URL, typeof crypto, typeof Intl, typeof WeakRef, typeof process, typeof Buffer, typeof structuredClone, typeof WebAssembly].filter(t => t !== 'undefined')": "[]",
	} {
		newHost().expect(t, body, want)
	}
	_, err := newHost().grant(t, compiled(t, "#!/usr/bin/env node\n"+inGrant("undeclared = 1")), "{}")
	failed(t, err, 2, "not defined")
}

func BenchmarkWarmGrant(b *testing.B) {
	p, h := compiled(b, smallGrant), newHost()
	b.ReportAllocs()
	for b.Loop() {
		if _, err := h.grant(b, p, smallRequest); err != nil {
			b.Fatal(err)
		}
	}
}

func BenchmarkCompileAndFirstGrant(b *testing.B) {
	b.ReportAllocs()
	for b.Loop() {
		if _, err := newHost().grant(b, compiled(b, smallGrant), smallRequest); err != nil {
			b.Fatal(err)
		}
	}
}
