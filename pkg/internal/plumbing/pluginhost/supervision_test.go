//go:build linux

package pluginhost

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/extension"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys/local"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/plugins/sdk"
)

// traffic keeps four calls going until stop, which returns the count of each error code.
type traffic struct {
	pid  atomic.Int64 // of the process that answered last
	stop func() map[string]int
}

func (f *fixture) traffic(t *extension.Tenant, grantType string) *traffic {
	var (
		tr      traffic
		mu      sync.Mutex
		workers sync.WaitGroup
		codes   = map[string]int{}
	)
	ctx, cancel := context.WithTimeout(f.t.Context(), 2*patience)
	for range 4 {
		workers.Go(func() {
			for ; ctx.Err() == nil; time.Sleep(time.Millisecond) {
				d, err := f.decideAs(context.Background(), t, grantType, "do=pid")
				if err == nil {
					tr.pid.Store(d.Fields["pid"].(int64))
					continue
				}
				mu.Lock()
				codes[codeOf(err)]++
				mu.Unlock()
			}
		})
	}
	tr.stop = func() map[string]int {
		cancel()
		workers.Wait()
		return codes
	}
	f.t.Cleanup(func() { tr.stop() })
	tr.next(f.t, 0)
	return &tr
}

// next waits for an answer from a process other than old.
func (tr *traffic) next(t testing.TB, old int) (pid int) {
	t.Helper()
	eventually(t, "a new process answers", func() bool {
		pid = int(tr.pid.Load())
		return pid != old
	})
	return pid
}

func onlyUnavailable(t *testing.T, codes map[string]int) {
	t.Helper()
	if delete(codes, oautherr.TemporarilyUnavailable); len(codes) > 0 {
		t.Errorf("errors other than temporarily_unavailable: %v", codes)
	}
}

func TestAPluginStartsWithItsFirstCallAndEndsWithClose(t *testing.T) {
	f := newFixture(t, Config{})
	acme := f.tenant("acme", "lab")
	if len(f.GrantTypes(acme)) != 1 || f.status("lab").State != StateIdle {
		t.Fatalf("before any call: %+v", f.status("lab"))
	}
	pid := f.pid(acme)
	dir := must(os.Readlink(fmt.Sprintf("/proc/%d/cwd", pid)))
	if mode := must(os.Stat(dir)).Mode().Perm(); mode != 0o700 || f.status("lab").State != StateRunning {
		t.Errorf("socket directory %v, status %+v", mode, f.status("lab"))
	}
	check(f.Close())
	if _, err := os.Stat(dir); alive(pid) || err == nil {
		t.Error("the process or its directory is left")
	}
}

func TestAKilledPluginServesAgainWithinTwoSeconds(t *testing.T) {
	dir := t.TempDir()
	install(t, dir, lab{"other", "1", "urn:example:other"}, Offer{})
	f := newFixture(t, Config{Dir: dir, Bundled: []sdk.Plugin{builtInLab}})
	acme := f.tenant("acme", "lab", "other")
	tr, bystander := f.traffic(acme, labGrant), f.traffic(acme, "urn:example:other")
	for range 3 {
		pid, killed := f.pid(acme), time.Now()
		eventually(t, "traffic has moved", func() bool { return int(tr.pid.Load()) == pid })
		check(syscall.Kill(pid, syscall.SIGKILL))
		if tr.next(t, pid); time.Since(killed) > 2*time.Second {
			t.Errorf("served again after %v", time.Since(killed))
		}
		t.Logf("served again after %v", time.Since(killed))
	}
	onlyUnavailable(t, tr.stop())
	if codes := bystander.stop(); len(codes) > 0 {
		t.Errorf("the other plugin failed requests: %v", codes)
	}
	if s := f.status("lab"); s.Restarts != 3 || s.LastError == "" {
		t.Errorf("status %+v", s)
	}
}

func TestAFrozenPluginTimesOutAndIsReplaced(t *testing.T) {
	t.Parallel()
	f := newFixture(t, Config{CallTimeout: 500 * time.Millisecond, ProbeTimeout: 500 * time.Millisecond})
	tr := f.traffic(f.tenant("acme", "lab"), labGrant)
	pid := int(tr.pid.Load())
	check(syscall.Kill(pid, syscall.SIGSTOP))
	tr.next(t, pid)
	eventually(t, "the frozen process is gone", func() bool { return !alive(pid) })
	codes := tr.stop()
	if codes[oautherr.TemporarilyUnavailable] == 0 {
		t.Error("no call timed out")
	}
	onlyUnavailable(t, codes)
}

func TestAFreezeIsNoticedWhenTheCallerGivesUpFirst(t *testing.T) {
	t.Parallel()
	f := newFixture(t, Config{ProbeTimeout: 200 * time.Millisecond})
	acme := f.tenant("acme", "lab")
	pid := f.pid(acme)
	check(syscall.Kill(pid, syscall.SIGSTOP))
	eventually(t, "the frozen process is gone", func() bool {
		ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
		defer cancel()
		_, _ = f.decideAs(ctx, acme, labGrant, "")
		return !alive(pid)
	})
	f.expect(acme, "", "")
}

func TestOneSlowCallIsForgivenButADeadlockIsNot(t *testing.T) {
	t.Parallel()
	f := newFixture(t, Config{CallTimeout: time.Second})
	acme := f.tenant("acme", "lab")
	eventually(t, "it serves", func() bool { _, err := f.decide(acme, ""); return err == nil })
	pid := f.pid(acme)
	f.expect(acme, "do=hang", oautherr.TemporarilyUnavailable)
	if f.pid(acme) != pid {
		t.Error("replaced after one timeout")
	}
	var calls sync.WaitGroup
	for range maxTimeouts {
		calls.Go(func() { f.expect(acme, "do=hang", oautherr.TemporarilyUnavailable) })
	}
	calls.Wait()
	eventually(t, "the process is replaced", func() bool { return !alive(pid) })
}

func TestAnUpgradeFailsNoRequest(t *testing.T) {
	dir := t.TempDir()
	install(t, dir, builtInLab, Offer{})
	f := newFixture(t, Config{Dir: dir})
	acme := f.tenant("acme", "lab")
	tr := f.traffic(acme, labGrant)
	first := f.pid(acme)
	stale, _ := f.Grant(acme, labGrant)
	inFlight := make(chan error)
	go func() { _, err := f.decide(acme, "do=user&arg=gate"); inFlight <- err }()
	<-f.entered

	for _, version := range []string{"2", "3", "4"} {
		install(t, dir, lab{"lab", version, labGrant}, Offer{})
		eventually(t, "the new version answers", func() bool { return f.fields(acme, "do=pid")["version"] == version })
	}
	close(f.gate)
	if err := <-inFlight; err != nil {
		t.Errorf("the call in flight: %v", err)
	}
	if _, err := stale.Decide(t.Context(), extension.GrantRequest{}); err != nil {
		t.Errorf("a grant looked up before the upgrade: %v", err)
	}
	if codes := tr.stop(); len(codes) > 0 {
		t.Errorf("failed requests: %v", codes)
	}
	eventually(t, "the first version has ended", func() bool { return !alive(first) })
	if versions := must(os.ReadDir(filepath.Join(dir, "lab"))); len(versions) != 2 {
		t.Errorf("%d versions are kept, want 2", len(versions))
	}
}

func TestInstallAndRemovalNeedNoRestart(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "plugins")
	f := newFixture(t, Config{Dir: dir})
	acme := f.tenant("acme", "lab")
	install(t, dir, builtInLab, Offer{})
	eventually(t, "it is listed", func() bool { return len(f.GrantTypes(acme)) == 1 })
	pid := f.pid(acme)
	check(Remove(dir, "lab"))
	eventually(t, "it is gone", func() bool { return len(f.GrantTypes(acme)) == 0 && !alive(pid) })
}

func TestRestartsBackOff(t *testing.T) {
	dir := t.TempDir()
	plant(t, dir, builtInLab, "echo cannot start >&2; exit 3")
	var elapsed atomic.Int64
	f := newFixture(t, Config{Dir: dir, Now: func() time.Time { return time.Unix(1, elapsed.Load()) }})
	acme := f.tenant("acme", "lab")
	for i, wait := range []time.Duration{0, firstBackoff, firstBackoff, firstBackoff} {
		elapsed.Add(int64(wait))
		for range 5 {
			f.expect(acme, "", oautherr.TemporarilyUnavailable)
		}
		if s := f.status("lab"); s.Restarts != []int{1, 2, 2, 3}[i] || s.State != StateFailed {
			t.Fatalf("round %d: %+v", i, s)
		}
	}
	if !strings.Contains(f.logs.String(), "cannot start") {
		t.Errorf("its complaint is not in the log:\n%s", &f.logs)
	}
}

func TestAProcessThatLastedIsReplacedWithoutBackoff(t *testing.T) {
	var elapsed atomic.Int64
	f := newFixture(t, Config{Now: func() time.Time { return time.Unix(1, elapsed.Load()) }})
	p := f.catalog.Load().byName["lab"]
	for i := range 3 {
		proc, err := p.acquire(t.Context())
		if err != nil {
			t.Fatalf("start %d: %v", i, err)
		}
		elapsed.Add(int64(stableAfter))
		for range maxTimeouts {
			proc.timedOut()
		}
		proc.calls.Done()
	}
}

func TestABadHandshakeIsAnErrorAndLeavesNoProcess(t *testing.T) {
	t.Parallel()
	for name, line := range map[string]string{
		"silence":          "",
		"nonsense":         "echo hello",
		"other version":    `echo "1|2|unix|$PLUGIN_UNIX_SOCKET_DIR/s|grpc"`,
		"nobody listening": `echo "1|1|unix|$PLUGIN_UNIX_SOCKET_DIR/s|grpc"`,
	} {
		dir, pidFile := t.TempDir(), filepath.Join(t.TempDir(), "pid")
		plant(t, dir, builtInLab, "sleep 100 & echo $! >"+pidFile+"\n"+line+"\nwait")
		f := newFixture(t, Config{Dir: dir, StartTimeout: time.Second})
		f.expect(f.tenant("acme", "lab"), "", oautherr.TemporarilyUnavailable)
		pid := must(strconv.Atoi(strings.TrimSpace(string(must(os.ReadFile(pidFile))))))
		eventually(t, "the child of the plugin has ended after "+name, func() bool { return !alive(pid) })
	}
}

func TestChangedFilesAreNotRun(t *testing.T) {
	for _, file := range []string{"plugin", "added.py"} {
		dir := t.TempDir()
		m := plant(t, dir, builtInLab, labCommand(builtInLab))
		out := must(os.OpenFile(filepath.Join(m.files(dir), file), os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o644))
		must(out.WriteString("\n"))
		check(out.Close())
		f := newFixture(t, Config{Dir: dir})
		f.expect(f.tenant("acme", "lab"), "", oautherr.TemporarilyUnavailable)
		if s := f.status("lab"); !strings.Contains(s.LastError, "checksum") {
			t.Errorf("%s: %+v", file, s)
		}
	}
}

func TestCallsAreLimitedByTenantAndByPlugin(t *testing.T) {
	t.Parallel()
	f := newFixture(t, Config{MaxCalls: 2, MaxTenantCalls: 1})
	acme, beta, gamma := f.tenant("acme", "lab"), f.tenant("beta", "lab"), f.tenant("gamma", "lab")
	var held sync.WaitGroup
	hold := func(t *extension.Tenant) {
		held.Go(func() { f.expect(t, "do=user&arg=gate", "") })
		<-f.entered
	}
	hold(acme)
	f.expect(acme, "", oautherr.TemporarilyUnavailable)
	f.expect(beta, "", "")
	hold(beta)
	f.expect(gamma, "", oautherr.TemporarilyUnavailable)
	close(f.gate)
	held.Wait()
	f.expect(gamma, "", "")
	if !f.catalog.Load().byName["lab"].turns.Idle() {
		t.Error("a turn is still taken")
	}
}

// runDoomedHost starts the lab plugin and waits to be killed.
func runDoomedHost(dir string) {
	h := must(New(Config{
		Dir: dir, Sealer: must(local.New(make([]byte, 32))), StartTimeout: patience,
		Services: func(*extension.Tenant, string) extension.Services { return nil },
	}))
	must(h.catalog.Load().byName["lab"].acquire(context.Background()))
	fmt.Println("ready")
	must(io.Copy(io.Discard, os.Stdin))
	os.Exit(0)
}

func TestNoOrphanIsLeftWhenTheHostIsKilled(t *testing.T) {
	for name, body := range map[string]string{
		// This shell never looks at its input, so only the kernel can end it.
		"a plugin that does not cooperate": "echo $$ >%s; (" + labCommand(builtInLab) + "); exec sleep 100",
		// The kernel ends only the shell; the SDK sees its input end.
		"a plugin behind a wrapper": `sh -c "echo \$\$ >%s; ` + labCommand(builtInLab) + `"; exit`,
	} {
		dir, pidFile := t.TempDir(), filepath.Join(t.TempDir(), "pid")
		plant(t, dir, builtInLab, fmt.Sprintf(body, pidFile))
		tmp := must(os.MkdirTemp("", "host")) // short enough for a socket's path
		t.Cleanup(func() { _ = os.RemoveAll(tmp) })
		host := exec.CommandContext(t.Context(), must(os.Executable()))
		host.Env = []string{"LAB_HOST_DIR=" + dir, "TMPDIR=" + tmp}
		must(host.StdinPipe())
		out := must(host.StdoutPipe())
		check(host.Start())
		must(bufio.NewReader(out).ReadString('\n'))
		pid := must(strconv.Atoi(strings.TrimSpace(string(must(os.ReadFile(pidFile))))))
		check(host.Process.Kill())
		_ = host.Wait()
		eventually(t, name+" has ended", func() bool { return !alive(pid) })
	}
}
