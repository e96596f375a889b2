//go:build linux && (amd64 || arm64)

package confine

import (
	"bufio"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
	"unsafe"

	ll "github.com/landlock-lsm/go-landlock/landlock/syscall"
	"github.com/tetratelabs/wazero"
	"golang.org/x/sys/unix"
)

const (
	roleVariable = "CONFINE_TEST_ROLE"
	testMemory   = 64 << 20
)

// roles are what this binary does as a test's child.
var roles = map[string]func(args []string){
	"idle":            idleRole,
	"powerless":       func([]string) { check(dropCapabilities()); idleRole(nil) },
	"probe":           probeRole,
	"work":            workRole,
	"hog":             hogRole,
	"cache":           cacheRole,
	"spin":            spinRole,
	"watch":           watchRole,
	"heir":            heirRole,
	"ask":             askRole,
	"plugin":          pluginRole,
	"old launcher":    oldLauncherRole,
	"ask for plugins": askForPluginsRole,
}

func idleRole([]string) {
	fmt.Println("ready")
	_, _ = io.Copy(io.Discard, os.Stdin)
}

func TestMain(m *testing.M) {
	if role := os.Getenv(roleVariable); role != "" {
		roles[role](os.Args[1:])
		syscall.Exit(0) // os.Exit would have the race detector wait a second
	}
	os.Exit(m.Run())
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func child(role string, args ...string) *exec.Cmd {
	cmd := exec.Command("/proc/self/exe", args...)
	cmd.Env = []string{roleVariable + "=" + role, "GOMAXPROCS=1"}
	return cmd
}

// outcomes runs a child that prints lines of "name: outcome".
func outcomes(t *testing.T, cmd *exec.Cmd) map[string]string {
	t.Helper()
	output, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	found := map[string]string{}
	for line := range strings.Lines(string(output)) {
		name, outcome, _ := strings.Cut(strings.TrimSpace(line), ": ")
		found[name] = outcome
	}
	return found
}

const succeeded = "<nil>"

func report(name string, outcome any) { fmt.Printf("%s: %v\n", name, outcome) }

// started runs a child until it has printed a line. It ends with its input.
func started(cmd *exec.Cmd) (pid int, stop func()) {
	input, output := must(cmd.StdinPipe()), must(cmd.StdoutPipe())
	cmd.Stderr = os.Stderr
	check(cmd.Start())
	must(bufio.NewReader(output).ReadString('\n'))
	return cmd.Process.Pid, func() { _ = input.Close(); _ = cmd.Wait() }
}

func needLandlock(t *testing.T) {
	t.Helper()
	if _, err := ll.LandlockGetABIVersion(); err != nil {
		t.Skip("this kernel has no Landlock:", err)
	}
}

// withhold makes system calls fail, as an old kernel or a service manager would.
func withhold(answer uint32, calls ...uint32) { check(install(answerAll(answer, calls...), allow)) }

func raw(call uintptr, args ...uintptr) error {
	args = append(args, make([]uintptr, 6)...)
	if _, _, errno := unix.Syscall6(call, args[0], args[1], args[2], args[3], args[4], args[5]); errno != 0 {
		return errno
	}
	return nil
}

func failure[T any](_ T, err error) error { return err }

// scratch is memory that does not move, for calls that take an address.
var scratch [256]byte

// probes prepares attempts on dir and on the process other, which are the test's own.
func probes(dir string, other int) map[string]func() error {
	file := filepath.Join(dir, "secret")
	check(os.WriteFile(file, []byte("secret"), 0o600))
	check(os.WriteFile(file+"2", nil, 0o600))
	open := must(unix.Open(file, unix.O_RDWR|unix.O_CLOEXEC, 0))
	address := &unix.SockaddrUnix{Name: filepath.Join(dir, "s")}
	listener := must(unix.Socket(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0))
	check(errors.Join(unix.Bind(listener, address), unix.Listen(listener, 4)))
	connected, unconnected := must(unix.Socket(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)), must(unix.Socket(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0))
	check(unix.Connect(connected, address))
	scratchAt := uintptr(unsafe.Pointer(&scratch))
	mapping := func(fd, flags int) func() error {
		return func() error { return failure(unix.Mmap(fd, 0, 4096, unix.PROT_READ|unix.PROT_WRITE, flags)) }
	}
	// unless takes an error that shows the call to have reached the kernel for success.
	unless := func(reached error, err error) error {
		if errors.Is(err, reached) {
			return nil
		}
		return err
	}
	return map[string]func() error{
		"read a file":     func() error { return failure(os.ReadFile(file)) },
		"make a file":     func() error { return os.WriteFile(file+"3", nil, 0o600) },
		"empty a file":    func() error { return failure(unix.Open(file+"2", unix.O_ACCMODE|unix.O_TRUNC, 0)) },
		"open for ioctl":  func() error { return failure(unix.Open(file, unix.O_ACCMODE, 0)) },
		"open a path":     func() error { return failure(unix.Open(file, unix.O_PATH, 0)) },
		"stat a file":     func() error { return failure(os.Stat(file)) },
		"chmod a file":    func() error { return os.Chmod(file, 0o600) },
		"list a folder":   func() error { return failure(os.ReadDir(dir)) },
		"read an environ": func() error { return failure(os.ReadFile(fmt.Sprintf("/proc/%d/environ", other))) },
		"memory file":     func() error { return failure(unix.MemfdCreate("x", 0)) },
		"socket":          func() error { return failure(unix.Socket(unix.AF_INET, unix.SOCK_STREAM, 0)) },
		"socket pair":     func() error { return failure(unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM, 0)) },
		"connect":         func() error { return unix.Connect(unconnected, address) },
		"accept":          func() error { return raw(unix.SYS_ACCEPT4, uintptr(listener)) },
		"sendmsg":         func() error { return unix.Sendmsg(connected, []byte("x"), nil, nil, 0) },
		"exec":            func() error { return unless(unix.ENOENT, unix.Exec(filepath.Join(dir, "absent"), nil, nil)) },
		"fork": func() error {
			pid, _, errno := unix.RawSyscall(unix.SYS_CLONE, uintptr(unix.SIGCHLD), 0, 0)
			if errno != 0 {
				return errno
			} else if pid == 0 {
				unix.RawSyscallNoError(unix.SYS_EXIT_GROUP, 0, 0, 0)
			}
			return nil
		},
		"clone3":        func() error { return unless(unix.EINVAL, raw(unix.SYS_CLONE3)) },
		"kill":          func() error { return unix.Kill(other, 0) },
		"tgkill":        func() error { return unix.Tgkill(other, other, 0) },
		"tkill":         func() error { return raw(unix.SYS_TKILL, uintptr(other)) },
		"pidfd":         func() error { return failure(unix.PidfdOpen(other, 0)) },
		"F_SETOWN":      func() error { return failure(unix.FcntlInt(uintptr(connected), unix.F_SETOWN, other)) },
		"O_ASYNC":       func() error { return failure(unix.FcntlInt(uintptr(unconnected), unix.F_SETFL, unix.O_ASYNC)) },
		"ioctl":         func() error { return unix.IoctlSetPointerInt(connected, unix.SIOCSPGRP, other) },
		"ptrace":        func() error { return unless(unix.ESRCH, raw(unix.SYS_PTRACE, unix.PTRACE_CONT, uintptr(other))) },
		"process_vm":    func() error { return raw(unix.SYS_PROCESS_VM_READV, uintptr(other)) },
		"io_uring":      func() error { return unless(unix.EINVAL, raw(unix.SYS_IO_URING_SETUP, 0, scratchAt)) },
		"set a limit":   func() error { return unix.Setrlimit(unix.RLIMIT_CORE, &unix.Rlimit{}) },
		"others' limit": func() error { return unix.Prlimit(other, unix.RLIMIT_CORE, &unix.Rlimit{}, nil) },
		"priority":      func() error { return unix.Setpriority(unix.PRIO_PROCESS, 0, 19) },
		"dumpable":      func() error { return unix.Prctl(unix.PR_SET_DUMPABLE, 1, 0, 0, 0) },
		"shared map":    mapping(-1, unix.MAP_SHARED|unix.MAP_ANONYMOUS),
		"growing map":   mapping(-1, unix.MAP_PRIVATE|unix.MAP_ANONYMOUS|unix.MAP_GROWSDOWN),
		"file map":      mapping(open, unix.MAP_PRIVATE),
	}
}

func probeRole(args []string) {
	mode, dir := args[0], args[1]
	attempts := probes(dir, must(strconv.Atoi(args[2])))
	// The probes run on a thread that is older than the wall and did not build it.
	locked, begin, done := make(chan bool), make(chan bool), make(chan bool)
	go func() {
		runtime.LockOSThread()
		locked <- true
		<-begin
		for name, attempt := range attempts {
			report(name, attempt())
		}
		done <- true
	}()
	<-locked
	cache := must(os.MkdirTemp(dir, ""))
	switch mode {
	case "no directory":
		report("open", must(Runner(testMemory, "")))
	case "no Landlock":
		withhold(unknown, unix.SYS_LANDLOCK_CREATE_RULESET)
		report("open", must(Runner(testMemory, cache)))
	case "directory open":
		report("open", must(Runner(testMemory, cache)))
	case "directory closed":
		report("open", must(Runner(testMemory, cache)))
		check(CloseFiles())
	}
	begin <- true
	<-done
}

func TestRunnerIsRefusedWhatOthersMayDo(t *testing.T) {
	t.Parallel()
	other, stop := started(child("idle"))
	t.Cleanup(stop)
	probe := func(t *testing.T, mode string) map[string]string {
		dir := must(os.MkdirTemp("", "probe")) // a socket's path must be short
		defer os.RemoveAll(dir)
		return outcomes(t, child("probe", mode, dir, strconv.Itoa(other)))
	}
	free := probe(t, "unconfined")
	if len(free) < 30 {
		t.Fatalf("too few probes ran: %v", free)
	}
	for name, outcome := range free {
		// Container profiles withhold these from everyone.
		if outcome != succeeded && name != "io_uring" && name != "clone3" {
			t.Errorf("unconfined, %s: %s", name, outcome)
		}
	}
	for _, mode := range []string{"no directory", "no Landlock", "directory open", "directory closed"} {
		t.Run(mode, func(t *testing.T) {
			t.Parallel()
			withDir := strings.HasPrefix(mode, "directory")
			if withDir {
				needLandlock(t)
			}
			got := probe(t, mode)
			if got["open"] != strconv.FormatBool(withDir) {
				t.Errorf("dirOpen is %s", got["open"])
			}
			for name := range free {
				want := []string{unix.EPERM.Error()}
				switch {
				case name == "clone3":
					want = []string{unix.ENOSYS.Error()}
				case name == "accept":
					want = []string{unix.EAGAIN.Error()}
				case mode == "directory open" && name == "stat a file":
					want = []string{succeeded}
				case mode == "directory open":
					want = append(want, unix.EACCES.Error())
				}
				if !strings.HasSuffix(got[name], want[0]) && !strings.HasSuffix(got[name], want[len(want)-1]) {
					t.Errorf("%s: %q, want %q", name, got[name], want)
				}
			}
		})
	}
}

func workRole(args []string) {
	pair := must(unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM, 0))
	near, far := must(net.FileConn(os.NewFile(uintptr(pair[0]), ""))), must(net.FileConn(os.NewFile(uintptr(pair[1]), "")))
	check(os.Setenv("TZ", args[0]))
	must(Runner(testMemory, ""))

	go func() { time.Sleep(time.Millisecond); must(near.Write([]byte(rand.Text()))) }()
	report("socket", failure(far.Read(make([]byte, 1))))
	zone, _ := time.Now().Zone()
	report("zone", zone)
	report("signal", unix.Kill(os.Getpid(), unix.SIGURG))
	// Half the cap in use, many times over.
	for range 8 {
		kept := make([][]byte, testMemory/2>>20)
		for i := range kept {
			kept[i] = make([]byte, 1<<20)
		}
		runtime.GC()
	}
	var wait, all sync.WaitGroup
	const threads = 7 // more than were made beforehand
	wait.Add(threads)
	for range threads {
		all.Go(func() { runtime.LockOSThread(); wait.Done(); wait.Wait() })
	}
	all.Wait()
	report("wasm", answerOfModule(wazero.NewRuntimeConfigCompiler()))
}

// answerOfModule compiles and runs a function that returns 42.
func answerOfModule(config wazero.RuntimeConfig) uint64 {
	const module = "\x00asm\x01\x00\x00\x00" + "\x01\x05\x01\x60\x00\x01\x7f" + "\x03\x02\x01\x00" + "\x07\x05\x01\x01f\x00\x00" + "\x0a\x06\x01\x04\x00\x41\x2a\x0b"
	ctx := context.Background()
	instance := must(wazero.NewRuntimeWithConfig(ctx, config).Instantiate(ctx, []byte(module)))
	return must(instance.ExportedFunction("f").Call(ctx))[0]
}

func TestRunnerGoesOnWorking(t *testing.T) {
	t.Parallel()
	// RFC 8536: no transitions, and one type of local time, named ZZZ.
	zone := filepath.Join(t.TempDir(), "zone")
	check(os.WriteFile(zone, []byte("TZif"+strings.Repeat("\x00", 32)+"\x00\x00\x00\x01\x00\x00\x00\x04"+"\x00\x00\x0e\x10\x00\x00ZZZ\x00"), 0o600))
	got := outcomes(t, child("work", zone))
	for name, want := range map[string]string{"socket": succeeded, "signal": succeeded, "zone": "ZZZ", "wasm": "42"} {
		if got[name] != want {
			t.Errorf("%s: %q, want %q", name, got[name], want)
		}
	}
}

func hogRole(args []string) {
	step, goal := must(strconv.Atoi(args[1])), must(strconv.Atoi(args[2]))
	if args[0] == "confined" {
		must(Runner(testMemory, ""))
	}
	var kept [][]byte
	for len(kept)*step < goal {
		kept = append(kept, make([]byte, step))
		fmt.Println("holding", len(kept)*step)
	}
	runtime.KeepAlive(kept)
}

func TestMemoryHogDiesAtTheCap(t *testing.T) {
	t.Parallel()
	const goal = 512 << 20
	for name, c := range map[string]struct{ step, most int }{
		"bit by bit": {1 << 20, testMemory + 8<<20 + mappedBesides/2},
		"at once":    {goal, 0},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			hog := func(mode string) (held int, err error) {
				output, err := child("hog", mode, strconv.Itoa(c.step), strconv.Itoa(goal)).Output()
				return strings.Count(string(output), "holding") * c.step, err
			}
			if held, err := hog("free"); err != nil || held != goal {
				t.Fatalf("unconfined, it held %d MiB: %v", held>>20, err)
			}
			held, err := hog("confined")
			if err == nil || held > c.most || held < min(c.most, testMemory*3/4) {
				t.Errorf("it held %d MiB under a cap of %d: %v", held>>20, testMemory>>20, err)
			}
		})
	}
}

func cacheRole(args []string) {
	dir := args[0]
	report("open", must(Runner(testMemory, dir)))
	cache := must(wazero.NewCompilationCacheWithDir(dir))
	report("wasm", answerOfModule(wazero.NewRuntimeConfigCompiler().WithCompilationCache(cache)))
	file := must(os.OpenFile(filepath.Join(dir, "large"), os.O_CREATE|os.O_WRONLY, 0o600))
	must(file.Seek(maxCacheFile, io.SeekStart))
	report("large", failure(file.WriteString("x")))
	report("link", os.Symlink("..", filepath.Join(dir, "link")))
	report("before", failure(os.ReadFile(file.Name())))
	check(errors.Join(CloseFiles(), CloseFiles()))
	report("after", failure(os.ReadFile(file.Name())))
}

func TestDirectoryServesAsCacheUntilClosed(t *testing.T) {
	t.Parallel()
	needLandlock(t)
	dir := t.TempDir()
	for range 2 { // to write, then to read
		got := outcomes(t, child("cache", dir))
		for name, want := range map[string]string{
			"open": "true", "wasm": "42", "large": unix.EFBIG.Error(), "link": unix.EPERM.Error(), "before": succeeded, "after": unix.EPERM.Error(),
		} {
			if !strings.HasSuffix(got[name], want) {
				t.Errorf("%s: %q, want %q", name, got[name], want)
			}
		}
		if entries := must(filepath.Glob(filepath.Join(dir, "wazero-*", "*"))); len(entries) != 1 {
			t.Errorf("the cache holds %v", entries)
		}
	}
}

const spinFor, spinHolds = 30 * time.Millisecond, 24 << 20

func spinRole([]string) {
	must(Runner(testMemory, ""))
	held := []byte(strings.Repeat("x", spinHolds))
	for used := (unix.Timespec{}); used.Nano() < int64(spinFor); {
		check(unix.ClockGettime(unix.CLOCK_PROCESS_CPUTIME_ID, &used))
	}
	idleRole(nil)
	runtime.KeepAlive(held)
}

// watchRole is a server that is not root.
func watchRole([]string) {
	pid, stop := started(child("spin"))
	defer stop()
	Yield(pid)
	usage := must(UsageOf(pid))
	report("cpu", usage.CPU >= spinFor && usage.CPU < time.Minute)
	report("resident", usage.Resident >= spinHolds && usage.Resident < 20*spinHolds)
	threads := must(os.ReadDir(fmt.Sprintf("/proc/%d/task", pid)))
	report("threads", usage.Threads > 1 && usage.Threads <= len(threads))
	nice := true
	for _, thread := range threads {
		nice = nice && 20-must(unix.Getpriority(unix.PRIO_PROCESS, must(strconv.Atoi(thread.Name())))) >= niceness
	}
	report("nice", nice)
	report("oom", string(must(os.ReadFile(fmt.Sprintf("/proc/%d/oom_score_adj", pid)))) == "1000\n")
	report("undumpable", errors.Is(failure(os.ReadFile(fmt.Sprintf("/proc/%d/environ", pid))), os.ErrPermission))
	withhold(refuse, unix.SYS_OPENAT)
	report("cpu without proc", must(UsageOf(pid)).CPU >= spinFor)
}

func TestServerWithoutRootMetersARunnerAndComesFirst(t *testing.T) {
	t.Parallel()
	server := child("watch")
	if os.Getuid() == 0 {
		server.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: 65534, Gid: 65534}}
	}
	got := outcomes(t, server)
	for _, name := range []string{"cpu", "resident", "threads", "nice", "oom", "undumpable", "cpu without proc"} {
		if got[name] != "true" {
			t.Errorf("%s: %q", name, got[name])
		}
	}
}

func TestYieldMarksAChildThatIsNotConfined(t *testing.T) {
	t.Parallel()
	pid, stop := started(child("idle"))
	Yield(pid)
	if score := string(must(os.ReadFile(fmt.Sprintf("/proc/%d/oom_score_adj", pid)))); score != "1000\n" {
		t.Errorf("oom_score_adj is %q", score)
	}
	stop()
	if _, err := UsageOf(pid); err == nil {
		t.Error("a process that has ended has a usage")
	}
}

func TestEveryThreadOfARunnerIsWithoutPrivileges(t *testing.T) {
	t.Parallel()
	pid, stop := started(child("spin"))
	defer stop()
	threads := must(filepath.Glob(fmt.Sprintf("/proc/%d/task/*/status", pid)))
	if len(threads) < 2 {
		t.Fatalf("threads: %v", threads)
	}
	for _, thread := range threads {
		status := string(must(os.ReadFile(thread)))
		for _, want := range []string{"NoNewPrivs:\t1", "Seccomp:\t2", "CapPrm:\t0000000000000000", "CapEff:\t0000000000000000"} {
			if !strings.Contains(status, want) {
				t.Errorf("%s lacks %q", thread, want)
			}
		}
	}
	limits := strings.Join(strings.Fields(string(must(os.ReadFile(fmt.Sprintf("/proc/%d/limits", pid))))), " ")
	if !strings.Contains(limits, "Max core file size 0 0") {
		t.Errorf("it may write core files: %s", limits)
	}
}

func askRole([]string) {
	report("at first", Available())
	report("unchanged", failure(os.ReadDir("/proc/self")))
	withhold(refuse, unix.SYS_PRLIMIT64, unix.SYS_SETRLIMIT)
	report("without limits", Available())
	withhold(refuse, unix.SYS_SECCOMP)
	report("without seccomp", Available())
	report("runner", failure(Runner(testMemory, "")))
}

func TestAvailableNamesWhatIsWithheld(t *testing.T) {
	t.Parallel()
	got := outcomes(t, child("ask"))
	for name, want := range map[string]string{
		"at first": succeeded, "unchanged": succeeded, "without limits": "prlimit64", "without seccomp": "SystemCallFilter", "runner": "SystemCallFilter",
	} {
		if !strings.Contains(got[name], want) {
			t.Errorf("%s: %q, want %q", name, got[name], want)
		}
	}
}

func heirRole(args []string) {
	if args[0] == "runner" {
		must(Runner(testMemory, ""))
	}
	text := make([]byte, 16)
	n, _ := unix.Pread(3, text, 0)
	report("read", string(text[:max(n, 0)]))
}

func TestADescriptorThatTheServerInheritedIsNotPassedOn(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "key")
	check(os.WriteFile(path, []byte("master key"), 0o600))
	for _, mode := range []string{"unconfined", "runner", "plugin"} {
		t.Run(mode, func(t *testing.T) {
			key := must(os.Open(path))
			defer key.Close()
			cmd := child("heir", mode)
			if cmd.Dir, cmd.ExtraFiles = t.TempDir(), []*os.File{key}; mode == "plugin" {
				needLandlock(t)
				check(Plugin(cmd, cmd.Path, nil))
			}
			if got := outcomes(t, cmd)["read"]; (got == "master key") != (mode == "unconfined") {
				t.Errorf("it read %q", got)
			}
		})
	}
}
