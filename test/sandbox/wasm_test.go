package sandbox

import (
	"encoding/binary"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// author is a tenant's admin at a terminal.
type author struct {
	*kit.Tenant
	t        *testing.T
	key, dir string
}

func newAuthor(t *testing.T, serveFlags ...string) *author {
	t.Helper()
	tenant := kit.Serve(t, nil, serveFlags...).NewTenant()
	return &author{Tenant: tenant, t: t, key: tenant.NewKey("admin"), dir: t.TempDir()}
}

// run checks what a command prints, and whether it succeeds.
func (a *author) run(succeeds bool, prints string, args ...string) {
	a.t.Helper()
	cmd := exec.CommandContext(a.t.Context(), kit.Build(a.t, "cmd/grantkeep"), args...)
	cmd.Dir, cmd.Env = a.dir, append(os.Environ(), "GRANTKEEP_URL="+a.URL, "GRANTKEEP_TOKEN="+a.key, "GRANTKEEP_TENANT=")
	if out, err := cmd.CombinedOutput(); (err == nil) != succeeds || !strings.Contains(string(out), prints) {
		a.t.Fatalf("grantkeep %v: got %v, want %q in:\n%s", args, err, prints, out)
	}
}

func (a *author) push(prints string, args ...string) {
	a.t.Helper()
	a.run(true, prints, append([]string{"plugin", "push"}, args...)...)
}

func (a *author) failToPush(prints string, args ...string) {
	a.t.Helper()
	a.run(false, prints, append([]string{"plugin", "push"}, args...)...)
}

func (a *author) write(file, content string) {
	a.t.Helper()
	if err := os.WriteFile(filepath.Join(a.dir, file), []byte(content), 0o600); err != nil {
		a.t.Fatal(err)
	}
}

func (a *author) claim(reply *kit.Reply, name string) string {
	a.t.Helper()
	return a.Claims(reply.Want(http.StatusOK).String("access_token")).String(name)
}

func TestFromPluginNewToAToken(t *testing.T) {
	t.Parallel()
	const grant = "urn:example:grant-type:hello"
	a := newAuthor(t)
	a.run(true, "plugin push hello", "plugin", "new", "hello")
	a.write("key.txt", "open-sesame\n")
	a.push("as version 1.\n  serves: "+grant+"\nIt is enabled.", "hello", "--tenant", a.Slug, "--enable", "--set-file", "api_key=key.txt")
	client := a.NewClient(kit.JSON{"grant_types": []string{grant}})
	expect(t, "sub", a.claim(client.Token(grant, "api_key", "open-sesame"), "sub"), "hello:"+client.ID)
	client.Token(grant, "api_key", "wrong").WantError(http.StatusBadRequest, "invalid_grant")
	if size := a.Call(http.MethodGet, "/plugins/hello", nil).Int("code.size"); size > 4_500_000 {
		t.Errorf("the module has %d bytes; was net/http left out?", size)
	}

	a.push("as version 1.", "hello")
	a.write("hello/more.go", "package main\n\nvar _ = missing\n")
	a.failToPush("\nhello/more.go:3:9: undefined: missing", "hello")

	a.run(true, "Wrote plans", "plugin", "new", "plans", "--kind", "hook")
	a.push("serves: token hook", "plans", "--enable", "--set", "plan=gold")
	expect(t, "plan", a.claim(client.Token(grant, "api_key", "open-sesame"), "plan"), "gold")
}

func TestPushUploadsScriptsAndTheirSettings(t *testing.T) {
	t.Parallel()
	a := newAuthor(t)
	a.write("My Hook.ts", `export const plugin = {settings: [{name: "word"}, {name: "n", type: "int"}, {name: "key", secret: true}]};
		export const token = ({settings: s}: any) => ({claims: {got: JSON.stringify([s.word, s.n, s.key])}});`)
	client := a.NewClient(kit.JSON{"grant_types": []string{"client_credentials"}})
	got := func() string { return a.claim(client.Token("client_credentials"), "got") }

	a.failToPush("give one with --name", "My Hook.ts")
	a.push("It is disabled", "My Hook.ts", "--name", "mine", "--set", "word=1,2", "--set", "key=3")
	expect(t, "while disabled", got(), "")
	a.push("It is enabled", "My Hook.ts", "--name", "mine", "--enable", "--set", "n=4")
	expect(t, "settings", got(), `["1,2",4,"3"]`)
	a.push("It is enabled", "My Hook.ts", "--name", "mine", "--set", "n=null", "--set", "word=5")
	a.failToPush("settings are as they were: config.n must be a whole number", "My Hook.ts", "--name", "mine", "--set", "n=four")

	a.write("mine.js", "export function token() {\n  return 1 +;\n}\n")
	a.failToPush("mine.js:2:13: Unexpected", "mine.js")
	a.write("mine.wasm", "\x00asm\x01\x00\x00\x00\x01\x7f")
	a.failToPush("mine.wasm: the module is not valid", "mine.wasm")
	a.write("mine.py", "")
	a.failToPush("is not a .js, .ts or .wasm file", "mine.py")
	a.failToPush("has no Go files", ".", "--name", "mine")
	a.failToPush("--set takes NAME=VALUE", "mine.js", "--set", "word")
	a.failToPush("word is given twice", "mine.js", "--set", "word=1", "--set-file", "word=mine.js")
	expect(t, "after the refusals", got(), `["5",null,"3"]`)
}

func TestPushReadsSourceAsWindowsSavesIt(t *testing.T) {
	t.Parallel()
	const source = "\ufeff// a hook\r\nexport const token = () => ({claims: {city: 'Zürich'}});\r\n"
	a := newAuthor(t)
	client := a.NewClient(kit.JSON{"grant_types": []string{"client_credentials"}})
	for file, order := range map[string]binary.AppendByteOrder{"city.js": binary.LittleEndian, "city.TS": binary.BigEndian} {
		var wide []byte
		for _, unit := range utf16.Encode([]rune(source)) {
			wide = order.AppendUint16(wide, unit)
		}
		for _, content := range []string{source, string(wide)} {
			a.write(file, content)
			a.push("It is enabled", file, "--enable")
			expect(t, file, a.claim(client.Token("client_credentials"), "city"), "Zürich")
		}
	}
	a.write("city.js", strings.Replace(source, "ü", "\xfc", 1))
	a.failToPush("city.js: line 2 of the source is not UTF-8", "city.js")
}

func TestPushTakesOverLinkedUsersOnlyWhenAsked(t *testing.T) {
	t.Parallel()
	a := newAuthor(t)
	a.write("staff.js", `export const plugin = {authenticator: {label: "Staff", password: true}};
		export const authenticate = () => ({done: {externalId: "1", username: "ann"}});`)
	client := a.NewClient()
	ann := func() string {
		return a.claim(client.Password(kit.User{Username: "ann", Password: "a password"}), "sub")
	}
	a.push("It is enabled", "staff.js", "--enable")
	before := ann()
	a.Delete("/plugins/staff/code")
	a.failToPush("or add --keep-linked-users", "staff.js", "--enable")
	a.push("It is enabled", "staff.js", "--enable", "--keep-linked-users")
	expect(t, "sub", ann(), before)
}

func TestAGoModuleUsesTheHostAndIsStoppedWhenUnruly(t *testing.T) {
	t.Parallel()
	const grant = "urn:example:grant-type:module"
	service := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("X-Kind", "badge")
		_, _ = io.WriteString(w, "7")
	}))
	defer service.Close()
	a := newAuthor(t, "--outbound-allow", "127.0.0.1/32")
	source, err := filepath.Abs("testdata/module")
	if err != nil {
		t.Fatal(err)
	}
	a.push("It is enabled", source, "--enable")
	client, user := a.NewClient(kit.JSON{"grant_types": []string{grant}}), a.NewUser()
	expect(t, "after a fetch", a.claim(client.Token(grant, "do", "fetch", "url", service.URL), "sub"), "badge:7")
	expect(t, "after a lookup", a.claim(client.Token(grant, "do", "user", "username", user.Username), "sub"), user.ID)

	for _, c := range []struct{ what, logged string }{
		{"panic", "panic: out of cheese (main.go:"},
		{"hoard", "out of memory: an instance has 32 MiB"},
		{"sleep", "stopped after 5s"},
		{"spin", "stopped after"}, // by CPU or by time, as the machine's load has it
	} {
		reply := client.Token(grant, "do", c.what)
		if reply.Status < http.StatusInternalServerError {
			t.Errorf("%s: got %d", c.what, reply.Status)
		}
		kit.Eventually(t, "the log says "+c.logged, func() bool {
			return slices.ContainsFunc(a.Items("/plugins/module/log?level=failure"), func(e kit.JSON) bool {
				return e.String("request_id") == reply.Header.Get("X-Request-Id") && strings.Contains(e.String("message"), c.logged)
			})
		})
		kit.Eventually(t, "it answers after "+c.what, func() bool { return client.Token(grant).Status == http.StatusOK })
	}
}

func TestTheRustExampleGrantsATrial(t *testing.T) {
	t.Parallel()
	const grant = "urn:example:grant-type:trial"
	for _, pattern := range []string{"/usr/bin/cargo", "/usr/lib/rustlib/wasm32-wasi", "/usr/share/cargo/registry/serde_json-*"} {
		if found, _ := filepath.Glob(pattern); len(found) == 0 {
			kit.Skip(t, "Debian's cargo, libstd-rust-dev-wasm32 and librust-serde-json-dev")
		}
	}
	a := newAuthor(t)
	if out, err := exec.CommandContext(t.Context(), "../../.ci/cargo", a.dir, "build").CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	a.push("serves: "+grant, "target/wasm32-wasi/debug/trial.wasm", "--enable", "--set", "seconds=60")
	client := a.NewClient(kit.JSON{"grant_types": []string{grant}})
	first := client.Token(grant, "device", "abc")
	expect(t, "sub", a.claim(first, "sub"), "device:abc")
	expect(t, "expires_in", first.Int("expires_in"), 60)
	client.Token(grant, "device", "abc").WantError(http.StatusBadRequest, "invalid_grant")
	client.Token(grant, "device", "a\nb").WantError(http.StatusBadRequest, "invalid_request")
	awaitLog(a.Tenant, "trial", "a trial for abc")
}
