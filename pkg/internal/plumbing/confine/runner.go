//go:build linux && (amd64 || arm64)

package confine

import (
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/landlock-lsm/go-landlock/landlock"
	ll "github.com/landlock-lsm/go-landlock/landlock/syscall"
	"golang.org/x/sys/unix"
	"kernel.org/pub/linux/libs/security/libcap/psx"
)

const (
	maxCacheFile = 256 << 20
	// heapStep is how much address space Go reserves for its heap at a time.
	heapStep = 64 << 20
	// abiTruncate is the first version of Landlock that guards truncation.
	abiTruncate = 3
)

var filesOpen atomic.Bool

func available() error {
	if err := canFilter(); err != nil {
		return err
	}
	if _, _, err := mapped(); err != nil {
		return err
	}
	var limit unix.Rlimit
	err := unix.Getrlimit(unix.RLIMIT_DATA, &limit)
	if err == nil {
		err = unix.Setrlimit(unix.RLIMIT_DATA, &limit)
	}
	if err != nil {
		return fmt.Errorf("this process may not set resource limits (%w); allow the system call prlimit64", err)
	}
	return nil
}

// canFilter offers the kernel a filter at no address. It finds that fault only
// after an outer filter, the operation and its flags have all passed.
func canFilter() error {
	switch err := seccomp(nil); {
	case errors.Is(err, unix.EFAULT):
		return nil
	case errors.Is(err, unix.EPERM), errors.Is(err, unix.EACCES):
		return fmt.Errorf("this process may not install a filter (%w); allow the system call seccomp in the service's SystemCallFilter or the container's profile", err)
	default:
		return fmt.Errorf("this kernel or emulator has no system call filters (%w); use Linux with CONFIG_SECCOMP_FILTER", err)
	}
}

func shutIn(memory int64, dir string) (dirOpen bool, err error) {
	if memory <= 0 {
		return false, errors.New("the memory cap must be positive")
	}
	if err := available(); err != nil {
		return false, err
	}
	if err := closeInherited(); err != nil {
		return false, err
	}
	warmUp()
	dieFirst("/proc/self")
	if err := errors.Join(capMemory(uint64(memory)), lower(unix.RLIMIT_CORE, 0), lower(unix.RLIMIT_FSIZE, maxCacheFile)); err != nil {
		return false, err
	}
	if err := dropCapabilities(); err != nil {
		return false, err
	}
	calls := runnerCalls()
	if abi, err := ll.LandlockGetABIVersion(); err == nil && dir != "" {
		// The cache only saves time. Without it the filter refuses every file.
		if dirOpen = keepTo(dir) == nil; dirOpen {
			calls = append(calls, cacheCalls(abi)...)
		}
	}
	if err := unix.Prctl(unix.PR_SET_DUMPABLE, 0, 0, 0, 0); err != nil {
		return false, fmt.Errorf("making the process undumpable: %w", err)
	}
	if err := install(calls, refuse); err != nil {
		return false, err
	}
	filesOpen.Store(dirOpen)
	return dirOpen, nil
}

func closeFiles() error {
	if !filesOpen.Load() {
		return nil
	}
	if err := install(runnerCalls(), refuse); err != nil {
		return err
	}
	filesOpen.Store(false)
	return nil
}

// closeInherited closes what the server was itself started with, such as a key file or a
// listening socket. Go passes those on, and whatever it opens itself is closed on exec.
func closeInherited() error {
	open, err := os.ReadDir("/proc/self/fd")
	if err != nil {
		return fmt.Errorf("listing the open descriptors: %w", err)
	}
	for _, entry := range open {
		fd, _ := strconv.Atoi(entry.Name())
		if flags, err := unix.FcntlInt(uintptr(fd), unix.F_GETFD, 0); fd > unix.Stderr && err == nil && flags&unix.FD_CLOEXEC == 0 {
			_ = unix.Close(fd) // it is closed whatever the error
		}
	}
	return nil
}

// warmUp has Go do now what it would do on first use.
func warmUp() {
	_, _ = time.Now().Zone()
	_, _ = rand.Read(make([]byte, 1))
	time.AfterFunc(time.Hour, func() {}).Stop() // the first timer makes the poller

	// With cgo a thread reserves some 72 MiB, which the heap would then lack. Go keeps idle threads.
	var started, ended sync.WaitGroup
	spare := min(runtime.GOMAXPROCS(0), 8) + 4
	started.Add(spare)
	for range spare {
		ended.Go(func() {
			runtime.LockOSThread()
			defer runtime.UnlockOSThread()
			started.Done()
			started.Wait()
		})
	}
	ended.Wait()
}

// capMemory needs both limits. RLIMIT_DATA is the closer, but lets one mapping of
// any size pass if it replaces a reservation, which is how Go's heap grows.
func capMemory(memory uint64) error {
	all, data, err := mapped()
	if err != nil {
		return err
	}
	more := memory*mappedPerByte + mappedBesides
	return errors.Join(lower(unix.RLIMIT_DATA, data+more), lower(unix.RLIMIT_AS, all+more+heapStep))
}

// mapped returns the bytes that count towards RLIMIT_AS and RLIMIT_DATA.
func mapped() (all, data uint64, err error) {
	status, err := os.ReadFile("/proc/self/status")
	if err != nil {
		return 0, 0, fmt.Errorf("a memory cap needs /proc: %w", err)
	}
	for line := range strings.Lines(string(status)) {
		if size, ok := strings.CutPrefix(line, "VmSize:"); ok {
			_, _ = fmt.Sscan(size, &all)
		} else if size, ok := strings.CutPrefix(line, "VmData:"); ok {
			_, _ = fmt.Sscan(size, &data)
		}
	}
	if all == 0 || data == 0 {
		return 0, 0, errors.New("a memory cap needs VmSize and VmData in /proc/self/status")
	}
	return all << 10, data << 10, nil
}

func lower(resource int, to uint64) error {
	var limit unix.Rlimit
	err := unix.Getrlimit(resource, &limit)
	if err == nil {
		to = min(to, limit.Cur)
		err = unix.Setrlimit(resource, &unix.Rlimit{Cur: to, Max: to})
	}
	if err != nil {
		return fmt.Errorf("setting resource limit %d: %w", resource, err)
	}
	return nil
}

// Other threads read these, so they must not be on a stack, which can move.
var (
	capabilityHeader = unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}
	noCapabilities   [2]unix.CapUserData
)

func dropCapabilities() error {
	var held [2]unix.CapUserData
	if err := unix.Capget(&capabilityHeader, &held[0]); err == nil && held == noCapabilities {
		return nil
	}
	_, _, errno := psx.Syscall3(unix.SYS_CAPSET, uintptr(unsafe.Pointer(&capabilityHeader)), uintptr(unsafe.Pointer(&noCapabilities)), 0) //nolint:gosec // the call takes addresses
	if errno != 0 {
		return fmt.Errorf("dropping capabilities: %w", errno)
	}
	return nil
}

// keepTo leaves all threads the plain files and folders in dir, and no others.
func keepTo(dir string) error {
	const access = ll.AccessFSReadFile | ll.AccessFSWriteFile | ll.AccessFSTruncate | ll.AccessFSReadDir |
		ll.AccessFSMakeReg | ll.AccessFSMakeDir | ll.AccessFSRemoveFile
	// Not best effort, which can succeed by doing nothing.
	if landlock.V3.RestrictPaths(landlock.PathAccess(access, dir)) == nil {
		return nil
	}
	return landlock.V1.RestrictPaths(landlock.PathAccess(access&^ll.AccessFSTruncate, dir))
}
