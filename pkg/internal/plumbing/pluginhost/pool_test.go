//go:build linux

package pluginhost

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/confine"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/extension"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/runner/engine"
	"github.com/grantkeep/grantkeep/plugins/proto/pluginv1"
	"github.com/grantkeep/grantkeep/plugins/sdk/outbound"
	"github.com/grantkeep/grantkeep/tenants"
)

// ownFixture is a host whose tenants' plugins all wait at the gate if they are asked to.
type ownFixture struct {
	*fixture
	skew atomic.Int64
}

func newOwnFixture(t *testing.T, cfg Config) *ownFixture {
	t.Helper()
	f := &ownFixture{}
	cfg.Now = func() time.Time { return time.Now().Add(time.Duration(f.skew.Load())) }
	cfg.Own.On, cfg.Own.Log = true, func(tenants.ID, *extension.OwnPlugin, LogEntry) {}
	cfg.Own.Services = func(t *extension.Tenant, p *extension.OwnPlugin) extension.Services { return f.cfg.Services(t, p.ID) }
	cfg.Own.Code = func(_ context.Context, _ tenants.ID, p *extension.OwnPlugin) ([]byte, error) {
		return fmt.Appendf(nil, `export const plugin = {grantTypes: ["urn:own:%s"]};
			export async function grant({params}, host) {
				if (params.wait) await host.userById("gate");
				if (params.many) await Promise.all(Array.from({length: 10}, () => params.url ? fetch(params.url) : host.userById("gate")));
				if (params.spin) for (;;) {}
				return {subject: "v%d"};
			}`, p.Name, p.Version), nil
	}
	f.fixture = newFixture(t, cfg)
	if err := f.runners.confinable(); err != nil {
		t.Skip("needs a kernel that can confine a runner: ", err)
	}
	return f
}

func (f *ownFixture) owner(names ...string) *extension.Tenant {
	t := f.tenant("acme")
	for _, name := range names {
		t.Plugins = append(t.Plugins, tenants.PluginSettings{Name: name, Enabled: true})
		t.Own = append(t.Own, &extension.OwnPlugin{
			Name: name, ID: name, Version: 1, Language: engine.JavaScript, Description: &pluginv1.Description{Name: name, GrantTypes: []string{"urn:own:" + name}},
		})
	}
	return t
}

func (f *ownFixture) call(t *extension.Tenant, i int, query string) (subject, code string) {
	d, err := f.decideAs(f.t.Context(), t, "urn:own:"+t.Own[i].Name, query)
	return d.Subject, codeOf(err)
}

// runner calls a plugin, and returns the process that answered.
func (f *ownFixture) runner(t *extension.Tenant, i int) *process {
	f.t.Helper()
	if _, code := f.call(t, i, ""); code != "" {
		f.t.Fatalf("got %s\n%s", code, &f.logs)
	}
	p := f.runners.peek(t.ID, t.Own[i])
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.current
}

// hold has a call wait at the gate, until the test opens it.
func (f *ownFixture) hold(calls *sync.WaitGroup, t *extension.Tenant, i int) {
	calls.Go(func() {
		if _, code := f.call(t, i, "wait=1"); code != "" {
			f.t.Errorf("a call that waited got %s", code)
		}
	})
	<-f.entered
}

func awaitEnd(t *testing.T, what string, proc *process) {
	t.Helper()
	select {
	case <-proc.Exited():
	case <-time.After(patience):
		t.Fatal(what + " is still running")
	}
}

func TestARunnerIsShutInAndStopsWhenIdle(t *testing.T) {
	t.Parallel()
	f := newOwnFixture(t, Config{})
	tenant := f.owner("a")
	if f.GrantTypes(tenant); len(f.runners.slots) > 0 {
		t.Error("a runner started without a call")
	}
	proc := f.runner(tenant, 0)
	state, limits := string(must(os.ReadFile(fmt.Sprintf("/proc/%d/status", proc.ID())))), string(must(os.ReadFile(fmt.Sprintf("/proc/%d/limits", proc.ID()))))
	if !strings.Contains(state, "Seccomp:\t2") || !strings.Contains(state, "NoNewPrivs:\t1") || strings.Contains(strings.Join(strings.Fields(limits), " "), "Max data size unlimited") {
		t.Errorf("the runner has\n%s%s", state, limits)
	}
	if f.runner(f.owner("a"), 0) == proc || f.runner(tenant, 0) != proc {
		t.Error("each tenant is to have one runner of its own")
	}
	f.skew.Add(int64(6 * time.Minute))
	awaitEnd(t, "an idle runner", proc)
	f.runner(tenant, 0)
}

func TestCodeIsRefusedWhereItCannotBeShutIn(t *testing.T) {
	t.Parallel()
	for unconfined, want := range map[bool]string{false: oautherr.UnsupportedGrantType, true: ""} {
		f := newOwnFixture(t, Config{Own: OwnConfig{Unconfined: unconfined}})
		f.runners.confinable = func() error { return os.ErrPermission }
		tenant := f.owner("a")
		if _, code := f.call(tenant, 0, ""); code != want || strings.Contains(f.OwnRefusal(tenant), "doctor") == unconfined {
			t.Errorf("unconfined %t: got %q and %q", unconfined, code, f.OwnRefusal(tenant))
		}
	}
}

func TestRunnersAreBoundedAndSharedOutFairly(t *testing.T) {
	t.Parallel()
	f := newOwnFixture(t, Config{Own: OwnConfig{Runners: 2}})
	greedy, other := f.owner("a", "b", "c"), f.owner("a")
	first, second := f.runner(greedy, 0), f.runner(greedy, 1)
	f.runner(greedy, 2)
	awaitEnd(t, "the runner that was idle longest", first)
	if f.runner(greedy, 1) != second {
		t.Error("a runner was replaced that had been used since")
	}

	var calls sync.WaitGroup
	f.hold(&calls, greedy, 1)
	f.hold(&calls, greedy, 2)
	if _, code := f.call(greedy, 0, ""); code != oautherr.TemporarilyUnavailable {
		t.Errorf("with every runner busy: got %q", code)
	}
	calls.Go(func() {
		if _, code := f.call(other, 0, ""); code != "" {
			t.Errorf("a tenant with no runner got %q", code)
		}
	})
	for f.runners.peek(other.ID, other.Own[0]) == nil && !t.Failed() {
		time.Sleep(time.Millisecond)
	}
	close(f.gate)
	calls.Wait()
}

func TestATenantsCallsAreBoundedAcrossItsPlugins(t *testing.T) {
	t.Parallel()
	f := newOwnFixture(t, Config{MaxTenantCalls: 1})
	tenant := f.owner("a", "b")
	var calls sync.WaitGroup
	f.hold(&calls, tenant, 0)
	if _, code := f.call(tenant, 1, ""); code != oautherr.TemporarilyUnavailable {
		t.Errorf("got %q", code)
	}
	f.runner(f.owner("a"), 0)
	close(f.gate)
	calls.Wait()
}

func TestACallThatWaitsOutlivesASpinningOneAndAnUpload(t *testing.T) {
	t.Parallel()
	f := newOwnFixture(t, Config{})
	before := f.owner("a")
	old := f.runner(before, 0)
	var calls sync.WaitGroup
	f.hold(&calls, before, 0)
	if _, code := f.call(before, 0, "spin=1"); code != oautherr.TemporarilyUnavailable {
		t.Errorf("the spinning call got %q", code)
	}
	after := f.owner("a")
	after.ID, after.Own[0].Version = before.ID, 2
	for _, tenant := range []*extension.Tenant{after, before} {
		if subject, _ := f.call(tenant, 0, ""); subject != "v2" {
			t.Errorf("after the upload: got %q", subject)
		}
	}
	close(f.gate)
	calls.Wait()
	awaitEnd(t, "the old version's runner", old)
}

// This is what code that had broken out of its engine could send.
func TestAHandleOpensTheHostOnlyToItsOwnRunnerAndCall(t *testing.T) {
	t.Parallel()
	f := newOwnFixture(t, Config{})
	victim := f.owner("a")
	theirs, ours := f.runner(victim, 0), f.runner(f.owner("a"), 0)
	var calls sync.WaitGroup
	f.hold(&calls, victim, 0)
	var handle string
	for key := range theirs.handles.Range {
		handle = key.(string)
	}
	get := func(from *process) codes.Code {
		_, err := (&hostService{process: from}).Get(t.Context(), &pluginv1.GetRequest{Handle: handle, Key: "k"})
		return status.Code(err)
	}
	during, foreign := get(theirs), get(ours)
	close(f.gate)
	calls.Wait()
	if after := get(theirs); during != codes.OK || foreign != codes.PermissionDenied || after != codes.PermissionDenied {
		t.Errorf("got %v during the call, %v from another runner, %v afterwards", during, foreign, after)
	}
}

func TestCompiledCodeIsKeptApartAndNotForEver(t *testing.T) {
	t.Parallel()
	c, sum := &compiledCache{root: t.TempDir()}, strings.Repeat("a", 64)
	stale, fresh, huge := c.dir(tenants.NewID(), sum), c.dir(tenants.NewID(), sum), c.dir(tenants.NewID(), sum)
	long, file := time.Now().Add(-maxCompiledAge-time.Hour), must(os.Create(huge+"/code"))
	defer file.Close()
	if os.Chtimes(stale, long, long) != nil || file.Truncate(maxCompiledBytes+1) != nil || c.dir(tenants.NewID(), "../x") != "" {
		t.Fatal("the folders could not be set up, or one is outside the cache")
	}
	c.prune()
	if left := must(os.ReadDir(c.root)); len(left) != 1 || !strings.HasSuffix(fresh, left[0].Name()) {
		t.Errorf("left %v, want %s", left, fresh)
	}
}

func TestADeletedTenantsCompiledCodeGoes(t *testing.T) {
	t.Parallel()
	c, gone, sum := &compiledCache{root: t.TempDir()}, tenants.NewID(), strings.Repeat("a", 64)
	check(os.WriteFile(c.dir(gone, sum)+"/code", nil, 0o600))
	kept := c.dir(tenants.NewID(), sum)
	c.forget(func(id tenants.ID) bool { return id == gone })
	if left := must(os.ReadDir(c.root)); len(left) != 1 || !strings.HasSuffix(kept, left[0].Name()) {
		t.Errorf("left %v, want %s", left, kept)
	}
}

func TestATenantsModulesDoNotPushAnothersOutOfTheCache(t *testing.T) {
	t.Parallel()
	c, greedy := &compiledCache{root: t.TempDir()}, tenants.NewID()
	dirs := []string{c.dir(tenants.NewID(), strings.Repeat("a", 64)), c.dir(greedy, strings.Repeat("b", 64)), c.dir(greedy, strings.Repeat("c", 64))}
	for i, dir := range dirs {
		used := time.Now().Add(time.Duration(i-len(dirs)) * time.Hour)
		check(errors.Join(os.WriteFile(dir+"/code", nil, 0o600), os.Truncate(dir+"/code", maxCompiledBytes*2/5), os.Chtimes(dir, used, used)))
	}
	c.prune()
	for i, dir := range dirs {
		if _, err := os.Stat(dir); (err == nil) != (i != 1) {
			t.Errorf("folder %d: %v", i, err)
		}
	}
}

func TestATenantsCodeHasFewQueriesUnderWay(t *testing.T) {
	t.Parallel()
	f := newOwnFixture(t, Config{})
	greedy := f.owner("a")
	proc := f.runner(greedy, 0)
	var calls sync.WaitGroup
	calls.Go(func() {
		if _, code := f.call(greedy, 0, "many=1"); code != "" {
			t.Errorf("got %s", code)
		}
	})
	eventually(t, "all of its requests have arrived", func() (all bool) {
		for _, c := range proc.handles.Range {
			all = c.(*call).waiting.Load() == 10
		}
		return all && len(f.entered) >= maxQueries
	})
	other := f.owner("a")
	calls.Go(func() { f.call(other, 0, "wait=1") })
	eventually(t, "another tenant's query is made", func() bool { return len(f.entered) > maxQueries })
	if n := len(f.entered); n != maxQueries+1 {
		t.Errorf("%d queries are under way", n)
	}
	close(f.gate)
	calls.Wait()
}

func TestTheServerHoldsFewRequestsOfARunnerAtOnce(t *testing.T) {
	t.Parallel()
	var arrived atomic.Int32
	answer := make(chan struct{})
	service := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {
		arrived.Add(1)
		<-answer
	}))
	defer service.Close()
	f := newOwnFixture(t, Config{Outbound: outbound.Policy{Allow: []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")}}})
	tenant := f.owner("a")
	var calls sync.WaitGroup
	for range maxHostStreams/10 + 2 {
		calls.Go(func() { f.call(tenant, 0, "many=1&url="+service.URL) })
	}
	eventually(t, "the bound is reached", func() bool { return arrived.Load() >= maxHostStreams })
	f.runner(tenant, 0)
	if n := arrived.Load(); n != maxHostStreams {
		t.Errorf("%d requests are under way", n)
	}
	close(answer)
	calls.Wait()
}

// This is what code that had broken out of its engine could send.
func TestARunnerThatFloodsTheServerIsEnded(t *testing.T) {
	t.Parallel()
	f := newOwnFixture(t, Config{})
	for name, send := range map[string]func(*hostService){
		"output":        func(s *hostService) { s.process.noteOutput("") },
		"ended handles": func(s *hostService) { _, _ = s.Get(t.Context(), &pluginv1.GetRequest{Handle: "ended", Key: "k"}) },
		"requests":      func(s *hostService) { _, _ = s.Get(t.Context(), &pluginv1.GetRequest{Handle: "open", Key: "k"}) },
		"log lines":     func(s *hostService) { _, _ = s.Log(t.Context(), &pluginv1.LogRequest{Handle: "open"}) },
	} {
		tenant := f.owner("a")
		proc := f.runner(tenant, 0)
		proc.handles.Store("open", &call{tenant: tenant, settings: &settings{}})
		for range 3 * noiseBurst {
			send(&hostService{process: proc})
		}
		awaitEnd(t, "a runner that floods "+name, proc)
	}
}

func TestSettingsOfAnOwnPluginAreKeptOnceHoweverOftenItsTenantIsRead(t *testing.T) {
	t.Parallel()
	f := newOwnFixture(t, Config{})
	id := tenants.NewID()
	stored := tenants.PluginSettings{Name: "a", Sealed: must(f.seal(t.Context(), id, "a", map[string]any{"api_key": apiKey}))}
	for _, version := range []int64{1, 1, 1, 2} {
		read := f.owner("a")
		read.ID, read.Own[0].Version = id, version
		must(f.View(t.Context(), read, stored))
	}
	if n := f.opens.Load(); n != 2 {
		t.Errorf("they were opened %d times for two versions", n)
	}
}

// A request past the meter stands for code that has broken out of its engine.
func TestARunnerThatComputesWithoutACallIsEnded(t *testing.T) {
	t.Parallel()
	f := newOwnFixture(t, Config{})
	proc := f.runner(f.owner("a"), 0)
	go func() {
		_, _ = proc.Plugin.Grant(t.Context(), &pluginv1.GrantRequest{Params: map[string]*pluginv1.Strings{"spin": {Values: []string{"1"}}}})
	}()
	for proc.doom.Load() == nil {
		if usage, _ := confine.UsageOf(proc.ID()); usage.CPU > 10*callCPU {
			t.Fatalf("it has used %v", usage.CPU)
		}
		time.Sleep(20 * time.Millisecond)
	}
	awaitEnd(t, "the runner", proc)
}
