package main

import (
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"github.com/go-jose/go-jose/v4"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

const ownGrant = "urn:example:trivial"

// ownCode is a plugin to upload.
type ownCode struct{ name, mediaType, code string }

func javascript(body string) ownCode {
	return ownCode{"JavaScript", "text/javascript", `export const plugin = {grantTypes: ["` + ownGrant + `"]};
		export async function grant(request, host) {` + body + `}`}
}

var badge = javascript(`if (!host.equal(request.params.badge, "7")) return {error: "invalid_grant"};
	return {subject: "badge:7", claims: {plan: "gold"}};`)

// module builds the trivial plugin as plugin push does.
func (r *run) module() ownCode {
	file := filepath.Join(r.TempDir(), "trivial.wasm")
	build := exec.CommandContext(r.ctx, "go", "build", "-trimpath", "-ldflags=-s -w", "-tags", "grantkeep_nonet", "-o", file, "github.com/grantkeep/grantkeep/test/bench/trivial")
	build.Env, build.Stderr = append(os.Environ(), "GOOS=wasip1", "GOARCH=wasm"), os.Stderr
	r.check(build.Run())
	code, err := os.ReadFile(file)
	r.check(err)
	return ownCode{"Go WebAssembly", "application/wasm", string(code)}
}

// owning makes a tenant with that plugin, and a client that may use it.
func (n *node) owning(c ownCode) *kit.Client {
	tenant := n.NewTenant()
	tenant.Call(http.MethodPut, "/plugins/own/code", c.code, "Content-Type", c.mediaType).Want(http.StatusCreated)
	tenant.Call(http.MethodPut, "/plugins/own", kit.JSON{"enabled": true}).Want(http.StatusOK)
	return tenant.NewClient(kit.JSON{"grant_types": []string{ownGrant, "client_credentials"}})
}

var ownForm = []string{"grant_type", ownGrant, "scope", "read", "badge", "7"}

func callOwn(c *kit.Client) {
	kit.Do(c.T, c.Request("/token", kit.Form(ownForm...))).Want(http.StatusOK)
}

// measureSandbox measures tenants' own plugins.
func measureSandbox(r *run) {
	n, module := r.serve(nil), r.module()
	plain := n.NewTenant().NewClient()
	plain.Token("client_credentials").Want(http.StatusOK)
	time.Sleep(5 * time.Second)
	r.atMost("Idle with no tenant's code, MB resident", r.residentMB(n.Process), 60)

	hooked := n.owning(ownCode{"", "text/javascript", `export const token = request => ({claims: {region: "eu", by: request.client.id}});`})
	builtIn := n.tokens("Client credentials, no hook", jose.ES256, clientCredentials(plain))
	loads := []*load{builtIn, n.tokens("Client credentials with a JavaScript hook", jose.ES256, clientCredentials(hooked))}
	for _, c := range []ownCode{badge, module} {
		r.try("A grant in "+c.name, func() {
			client := n.owning(c)
			callOwn(client)
			loads = append(loads, n.tokens("A grant in "+c.name, jose.ES256, post(client, "/token", ownForm...)))
		})
	}
	r.compare(loads...)
	for _, l := range loads[2:] {
		r.atLeast(l.name+" / client credentials", l.against(builtIn), 0.3)
	}
	r.try("Beside a spinning plugin", n.besideSpinning)
	r.check(n.Stop())

	for _, c := range []ownCode{badge, module} {
		r.try("Many plugins in "+c.name, func() { r.serve(nil).manyActive(c) })
	}
}

// besideSpinning watches a quiet tenant while all of another's calls loop for ever.
func (n *node) besideSpinning() {
	r, quiet := n.r, n.owning(badge)
	spinning := r.wrk(traffic{url: n.URL, requests: []request{post(n.owning(javascript(`for (;;) {}`)), "/token", ownForm...)}, every: `"error":"`})
	spun := false
	for name, form := range map[string][]string{"client credentials": {"grant_type", "client_credentials"}, "JavaScript grant": ownForm} {
		trickle := r.loop(2, 5*time.Millisecond, func(int) { kit.Do(r, quiet.Request("/token", kit.Form(form...))).Want(http.StatusOK) })
		alone := &load{name: "A quiet tenant's " + name + ", alone", round: trickle, prepare: func(time.Duration) {
			if spun {
				time.Sleep(7 * time.Second) // the spinning calls outlast their round
			}
			spun = true
		}}
		beside := n.beside(name+" beside a spinning plugin", trickle, spinning)
		beside.warmUp = 3 * time.Second // for the first spinning call to be stopped
		r.compare(alone, beside)
		r.atMost(beside.name+", p99 / alone", beside.p99Against(alone), 3)
	}
}

// manyActive gives each of many tenants the plugin, and calls each after a restart.
func (n *node) manyActive(c ownCode) {
	r, clients, requests := n.r, make([]*kit.Client, *activeTenants), make([]request, *activeTenants)
	r.together(2, func(worker int) { // a node compiles two modules at once
		for i := worker; i < len(clients); i += 2 {
			clients[i] = n.owning(c)
			requests[i] = post(clients[i], "/token", ownForm...)
		}
	})
	n.restart()()
	first := make([]time.Duration, len(clients))
	for i, client := range clients {
		client.Token("client_credentials").Want(http.StatusOK)
		first[i] = timed(func() { callOwn(client) })
	}
	r.atMost("First call to an idle plugin in "+c.name+", p95 ms", milliseconds(percentile(first, 95)), 300)
	r.addTime("First call to an idle plugin in "+c.name+", median", median(first))
	spread := fmt.Sprintf("A grant in %s, spread over %d tenants", c.name, *activeTenants)
	r.compare(n.tokens(spread, jose.ES256, requests...))
	r.atMost(spread+", MB with the runners", r.familyMB(n.Process, *activeTenants), 2000)
	r.check(n.Stop())
}

var proportional = regexp.MustCompile(`(?m)^Pss:\s*(\d+) kB`)

// familyMB is the memory of a process and its children, with shared pages counted once.
func (r *run) familyMB(p *kit.Process, children int) (mb float64) {
	ids := []string{fmt.Sprint(p.Cmd.Process.Pid)}
	lists, err := filepath.Glob("/proc/" + ids[0] + "/task/*/children")
	r.check(err)
	for _, list := range lists {
		text, _ := os.ReadFile(list) // the thread may have ended
		ids = append(ids, strings.Fields(string(text))...)
	}
	if len(ids) <= children {
		r.Fatalf("the server has %d children, want at least %d", len(ids)-1, children)
	}
	for _, id := range ids {
		text, err := os.ReadFile("/proc/" + id + "/smaps_rollup") // of a runner, only root may
		r.check(err)
		mb += float64(r.number(proportional.FindStringSubmatch(string(text))[1])) * 1024 / 1e6
	}
	return mb
}
