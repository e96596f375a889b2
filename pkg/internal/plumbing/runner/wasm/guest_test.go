package wasm

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/runner/engine"
)

func build(args ...string) ([]byte, error) {
	dir, err := os.MkdirTemp("", "wasm")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)
	file := filepath.Join(dir, "module.wasm")
	cmd := exec.Command("go", append([]string{"build", "-trimpath", "-ldflags=-s -w", "-o", file}, args...)...)
	cmd.Env = append(os.Environ(), "GOOS=wasip1", "GOARCH=wasm")
	if out, err := cmd.CombinedOutput(); err != nil {
		return nil, fmt.Errorf("%w: %s", err, out)
	}
	return os.ReadFile(file)
}

var compileGuest = sync.OnceValues(func() (engine.Program, error) {
	module, err := build("./testdata/guest")
	if err != nil {
		return nil, err
	}
	return Compile(context.Background(), module, "")
})

// newGuest returns testdata/guest, with a pool of its own.
func newGuest(t *testing.T) *program {
	t.Helper()
	t.Parallel()
	compiled, err := compileGuest()
	if err != nil {
		t.Fatal(err)
	}
	p := compiled.(*program)
	return &program{runtime: p.runtime, module: p.module, slots: make(chan struct{}, maxInstances), describeTime: p.describeTime}
}

// do has the guest's grant do something, and returns the subject that it gave.
func do(ctx context.Context, p engine.Program, host engine.Host, what string, pairs ...string) (string, error) {
	params := map[string]string{"do": what}
	for pair := range slices.Chunk(pairs, 2) {
		params[pair[0]] = pair[1]
	}
	request, _ := json.Marshal(map[string]any{"params": params})
	result, err := p.Call(ctx, "grant", request, host)
	var decision struct{ Subject string }
	if err == nil {
		err = json.Unmarshal(result, &decision)
	}
	return decision.Subject, err
}

// script is a host that gives its answers in turn, then null, and keeps the requests.
type script struct{ answers, asked []string }

func (s *script) host(_ context.Context, service string, request json.RawMessage) (json.RawMessage, error) {
	if s.asked = append(s.asked, service+" "+string(request)); len(s.asked) > len(s.answers) {
		return nil, nil
	}
	return json.RawMessage(s.answers[len(s.asked)-1]), nil
}

func sameJSON(got []byte, want string) bool {
	var a, b any
	return json.Unmarshal(got, &a) == nil && json.Unmarshal([]byte(want), &b) == nil && reflect.DeepEqual(a, b)
}

func wantFailure(t *testing.T, err error, text string) engine.Failure {
	t.Helper()
	failure, ok := errors.AsType[*engine.Failure](err)
	if !ok || !strings.Contains(failure.Message, text) {
		t.Errorf("got %v, want a failure with %q", err, text)
		return engine.Failure{}
	}
	return *failure
}

func TestAGoModuleDescribesItself(t *testing.T) {
	description, functions, err := newGuest(t).Describe(t.Context())
	const want = `{"name": "guest", "version": "2", "description": "Obeys.", "grantTypes": ["urn:example:guest"],
		"authenticator": {"label": "Guest", "choicesSetting": "rows"}, "settings": [
		{"name": "rows", "type": "json", "fields": [{"name": "id", "type": "string", "required": true, "options": ["a"]}]},
		{"name": "keys", "type": "json", "secret": true, "keyedBy": "rows.id"},
		{"name": "n", "type": "int", "help": "A number.", "default": 0}]}`
	if err != nil || !sameJSON(description, want) || !slices.Equal(functions, []string{"validate", "grant", "authenticate", "renew", "token"}) {
		t.Errorf("got %s, %v, %v", description, functions, err)
	}
}

func TestTheSDKReadsEachRequestAndWritesEachResult(t *testing.T) {
	p := newGuest(t)
	const decided = `"claims": {"c": 1}, "claimsIn": ["id_token"], "fields": {"f": true}, "lifetime": 1, "refresh": true, "endsWith": "t", "amr": ["mfa"]`
	for _, c := range []struct{ function, request, result string }{
		{"validate", `{"settings": {"n": 1}}`, `null`},
		{"validate", `{"settings": {"n": -1}}`, `{"setting": "n", "problem": "must not be negative"}`},
		{
			"grant",
			`{"tenant": {"id": "i", "slug": "s", "issuer": "u"}, "settings": {}, "grantType": "g", "scope": ["a"], "scopeRequested": true,
			"client": {"id": "c", "name": "C", "public": true, "scope": ["a", "b"]}, "resources": ["r"],
			"params": {"do": "echo", "x": "1"}, "repeatedParams": {"x": ["1", "2"]}, "authorizationDetails": [{}], "later": 1}`,
			`{"subject": "{i s u} {} g {c C true [a b]} true map[do:[echo] x:[1 2]] [{}]", "scope": ["a"], "audience": ["r"], ` + decided + `}`,
		},
		{
			// What a client sends stays inside its string, and what is not known is skipped.
			"grant",
			`{"later":[{"a":"]}\\"},-1.5e3,null],"settings":{"k":[true,"}"]},"repeatedParams":{"\"":["\\",""]},` +
				`"params":{"\"":"\\","y":"\",\"do\":\"panic\u003c\ud83d\ude00","do":"echo"},"scope":[],"resources":null,"scopeRequested":false}`,
			`{"subject": "{  } {\"k\":[true,\"}\"]}  {  false []} false map[\":[\\ ] do:[echo] y:[\",\"do\":\"panic<😀]]", ` + decided + `}`,
		},
		{"grant", `{"params": {"do": "no scope"}}`, `{"subject": "s", "scope": []}`},
		{"grant", `{"params": {"do": "refuse"}}`, `{"error": "more_needed", "description": "Go on.", "fields": {"ticket": "t"}}`},
		{"token", `{"subject": ""}`, `null`},
		{"token", `{"subject": "banned"}`, `{"error": "invalid_grant", "description": "banned"}`},
		{
			"token",
			`{"grantType": "g", "client": {"id": "c"}, "subject": "s", "userId": "u", "scope": ["a"], "audience": ["r"], "amr": ["pwd"],
			"claims": {"n": [9007199254740993]}, "authorizationDetails": []}`,
			`{"scope": [], "claims": {"saw": "g c u [a] [r] [pwd] map[n:[9007199254740993]] true"}, "claimsIn": ["id_token"]}`,
		},
		{"authenticate", `{"choice": "away", "callbackUrl": "u", "callbackState": "s"}`, `{"redirectUrl": "u?state=s"}`},
		{"authenticate", `{"choice": "deny"}`, `{"denied": {}}`},
		{
			"authenticate", `{"clientId": "c", "language": "en", "reauthenticate": true, "maxAge": 60, "state": ""}`,
			`{"state": "/w==", "prompt": {"title": "c en true 1m0s", "message": "m", "error": "e", "fields": [{"name": "pin", "label": "PIN", "type": "code"}]}}`,
		},
		{
			"authenticate", `{"state": "/w==", "fields": {"pin": "1"}}`,
			`{"done": {"externalId": "[255] map[pin:1]", "username": "u", "name": "n", "email": "e", "emailVerified": true, "amr": ["pin"],
			"claims": {"c": 1}, "claimsIn": ["userinfo"], "groups": ["g"], "attributes": {"a": null}, "authTime": 7}}`,
		},
		{"renew", `{"subject": "gone"}`, `{"valid": false}`},
		{"renew", `{"subject": "s", "scope": ["g"]}`, `{"valid": true, "listing": {"groups": ["g"]}, "claims": {}}`},
	} {
		if got, err := p.Call(t.Context(), c.function, json.RawMessage(c.request), nil); err != nil || !sameJSON(got, c.result) {
			t.Errorf("%s %s:\ngot %s, %v", c.function, c.request, got, err)
		}
	}
	_, err := p.Call(t.Context(), "authenticate", json.RawMessage(`{"choice": "undecided"}`), nil)
	wantFailure(t, err, "exactly one of")
}

func TestTheSDKUsesTheHostsServices(t *testing.T) {
	p := newGuest(t)
	for what, c := range map[string]struct {
		script
		want string
	}{
		"services": {script{
			answers: []string{`{"stored":true}`, `{"found":true,"value":"dg=="}`, `{"id":"1","emailVerified":true,"groups":[],"roles":["r"]}`, `null`, `{"exp":5}`},
			asked: []string{
				`put {"ifAbsent":true,"key":"k","ttl":2,"value":"dg=="}`, `get {"key":"k","take":true}`, `user {"username":"ada"}`, `user {"id":"none"}`,
				`introspect {"token":"t"}`, `log {"attributes":{"n":"1"},"level":"warn","message":"hello"}`,
			},
		}, "true v true true [r] true int64"},
		"fetch": {script{
			answers: []string{`{"status":302,"headers":{"x-reply":"r","location":"/y"},"body":"cG9uZw=="}`},
			asked:   []string{`fetch {"body":"cGluZw==","headers":{"Content-Type":"text/plain"},"method":"POST","url":"https://api.example/x"}`},
		}, "302 r pong"},
	} {
		s := script{answers: c.answers}
		if got, err := do(t.Context(), p, s.host, what); err != nil || got != c.want || !slices.Equal(s.asked, c.asked) {
			t.Errorf("%s: got %q, %v after %q", what, got, err, s.asked)
		}
	}
}

func TestOnlyAnOutageOfTheHostIsWorthARetry(t *testing.T) {
	p := newGuest(t)
	for cause, retry := range map[error]bool{errors.New("no such thing"): false, engine.ErrUnavailable: true} {
		for _, what := range []string{"get", "fetch"} {
			_, err := do(t.Context(), p, func(context.Context, string, json.RawMessage) (json.RawMessage, error) { return nil, cause }, what)
			if wantFailure(t, err, "host: "+cause.Error()).Unavailable != retry {
				t.Errorf("%s after %v: a retry is %v", what, cause, !retry)
			}
		}
	}
}

func TestAnErrorKeepsTheInstanceAndACrashReplacesIt(t *testing.T) {
	p := newGuest(t)
	for _, c := range []struct {
		what, want string
		crashes    bool
	}{
		{"fail", "it broke", false},
		{"bytes", "subject is not UTF-8", false},
		{"byte key", "key is not UTF-8", false},
		{"dial", "has no sockets", false},
		{"panic", "panic: out of cheese", true},
		{"exit", "status 3 and no answer; it printed: giving up", true},
		{"hoard", "out of memory: an instance has 32 MiB (main.go:", true},
		{"recurse", "out of memory", true},
		{"huge", "the limit is 409600", true},
	} {
		_, err := do(t.Context(), p, nil, c.what)
		wantFailure(t, err, c.want)
		if calls, err := do(t.Context(), p, nil, "count"); err != nil || (calls == "1") != c.crashes {
			t.Errorf("after %s: call %s, %v", c.what, calls, err)
		}
	}
}

func TestAPanicIsReportedWithItsLineEvenAfterAFlood(t *testing.T) {
	p := newGuest(t)
	source, err := os.ReadFile("testdata/guest/main.go")
	if err != nil {
		t.Fatal(err)
	}
	before, _, _ := strings.Cut(string(source), "// the panic")
	place := fmt.Sprint("main.go:", strings.Count(before, "\n")+1)
	for what, lines := range map[string]int{"panic": 0, "flood": maxOutputLines} {
		var s script
		_, err := do(t.Context(), p, s.host, what)
		failure := wantFailure(t, err, "panic: out of cheese ("+place+")")
		if first, _, _ := strings.Cut(failure.Stack, "\n"); !strings.HasPrefix(first, "main.guest.Grant ") || !strings.HasSuffix(first, place) || len(s.asked) != lines {
			t.Errorf("%s: %d lines were logged, and the stack is\n%s", what, len(s.asked), failure.Stack)
		}
	}
}

func TestWhatIsPrintedGoesToTheLogOfItsOwnCall(t *testing.T) {
	p := newGuest(t)
	var s script
	for _, what := range []string{"print", "count"} {
		_, err := do(t.Context(), p, s.host, what)
		if want := []string{`log {"level":"info","message":"to stdout"}`, `log {"level":"warn","message":"to stderr"}`}; err != nil || !slices.Equal(s.asked, want) {
			t.Errorf("after %s: got %q, %v", what, s.asked, err)
		}
	}
}

func TestAHostThatIsKeptIsOfNoUseInTheNextCall(t *testing.T) {
	p := newGuest(t)
	var s script
	if _, err := do(t.Context(), p, s.host, "keep"); err != nil {
		t.Fatal(err)
	}
	_, err := do(t.Context(), p, s.host, "use kept")
	if wantFailure(t, err, "the call has ended"); len(s.asked) > 0 {
		t.Errorf("the host was asked %q", s.asked)
	}
}

func TestAModuleHasNoFilesSocketsInputEnvironmentOrArguments(t *testing.T) {
	p := newGuest(t)
	file := filepath.Join(t.TempDir(), "file")
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err := errors.Join(err, os.WriteFile(file, nil, 0o644)); err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	if got, err := do(t.Context(), p, nil, "look around", "file", file, "address", listener.Addr().String()); err != nil || got != "true true 0 0 0" {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestEachInstanceHasTheRealTimeAndItsOwnRandomBytes(t *testing.T) {
	p := newGuest(t)
	var random [2]string
	for i := range random {
		var now int64
		before := time.Now().Unix()
		got, err := do(t.Context(), p, nil, "now")
		if _, _ = fmt.Sscan(got, &now, &random[i]); err != nil || now < before || now > time.Now().Unix() {
			t.Errorf("got %q, %v", got, err)
		}
		_, _ = do(t.Context(), p, nil, "exit")
	}
	if random[0] == random[1] {
		t.Errorf("both drew %q", random[0])
	}
}

func TestASleepEndsWithItsCall(t *testing.T) {
	p := newGuest(t)
	if _, err := do(t.Context(), p, nil, "count"); err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithTimeoutCause(t.Context(), 200*time.Millisecond, errors.New("time is up"))
	defer cancel()
	_, err := do(ctx, p, nil, "sleep")
	wantFailure(t, err, "time is up")
}

func TestCallsBeyondThePoolWaitForAnInstance(t *testing.T) {
	p := newGuest(t)
	arrived, release := make(chan struct{}), make(chan struct{})
	var calls sync.WaitGroup
	for i := range maxInstances {
		calls.Go(func() {
			got, err := do(t.Context(), p, func(context.Context, string, json.RawMessage) (json.RawMessage, error) {
				arrived <- struct{}{}
				<-release
				return json.Marshal(map[string]any{"value": fmt.Append(nil, i)})
			}, "get")
			if err != nil || got != fmt.Sprint(i) {
				t.Errorf("call %d: got %q, %v", i, got, err)
			}
		})
		<-arrived
	}
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	if _, err := do(ctx, p, nil, "count"); !wantFailure(t, err, "waited for one of the module's 8 instances").Unavailable {
		t.Error("a full pool is not reported as worth a retry")
	}
	close(release)
	calls.Wait()
	if got, err := do(t.Context(), p, nil, "count"); err != nil || got != "2" {
		t.Errorf("afterwards: call %q of its instance, %v", got, err)
	}
}
