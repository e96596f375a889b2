package confine

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"strconv"
	"time"

	"golang.org/x/sys/unix"
)

const niceness = 10

func usageOf(pid int) (Usage, error) {
	// The clock of clock_getcpuclockid(3) is finer than /proc's steps of 10 ms, and cannot be hidden.
	var used unix.Timespec
	if err := unix.ClockGettime(int32(^pid<<3|2), &used); err != nil { //nolint:gosec // a process id has 22 bits
		return Usage{}, fmt.Errorf("reading the CPU clock of process %d: %w", pid, err)
	}
	// Anyone may read this of a process that is not dumpable, unless /proc is mounted with hidepid.
	stat, err := os.ReadFile("/proc/" + strconv.Itoa(pid) + "/stat")
	if errors.Is(err, os.ErrNotExist) || errors.Is(err, os.ErrPermission) {
		return Usage{CPU: time.Duration(used.Nano())}, nil
	} else if err != nil {
		return Usage{}, err
	}
	// The process chooses its name, which is field 2 of proc_pid_stat(5), in parentheses.
	const first, threadsField, residentField = 3, 20, 24
	fields := bytes.Fields(stat[bytes.LastIndexByte(stat, ')')+1:])
	if len(fields) <= residentField-first {
		return Usage{}, fmt.Errorf("/proc/%d/stat is cut short", pid)
	}
	threads, err := strconv.Atoi(string(fields[threadsField-first]))
	if err != nil {
		return Usage{}, err
	}
	pages, err := strconv.ParseInt(string(fields[residentField-first]), 10, 64)
	if err != nil {
		return Usage{}, err
	}
	return Usage{CPU: time.Duration(used.Nano()), Resident: pages * int64(os.Getpagesize()), Threads: threads}, nil
}

func yield(pid int) {
	proc := "/proc/" + strconv.Itoa(pid)
	dieFirst(proc)
	// Niceness belongs to a thread, and a new one takes its maker's: go round until none is new.
	seen := map[int]bool{}
	for range 10 {
		before := len(seen)
		threads, _ := os.ReadDir(proc + "/task")
		for _, thread := range threads {
			if id, err := strconv.Atoi(thread.Name()); err == nil && !seen[id] {
				seen[id] = true
				_ = unix.Setpriority(unix.PRIO_PROCESS, id, niceness) // it may have ended, or be nicer already
			}
		}
		if len(seen) == before {
			return
		}
	}
}

// dieFirst makes a process the kernel's first choice when memory runs out. Once
// the process is not dumpable only root can do this, so a runner also does it itself.
func dieFirst(proc string) { _ = os.WriteFile(proc+"/oom_score_adj", []byte("1000"), 0) }
