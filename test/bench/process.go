package main

import (
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// listening finds, only to meter it, the process that listens at a URL's port.
// It returns nil if /proc does not show one, as for another user's.
func (r *run) listening(address string) *kit.Process {
	u, err := url.Parse(address)
	r.check(err)
	port, _ := strconv.Atoi(u.Port())
	sockets := map[string]bool{}
	for _, table := range []string{"/proc/net/tcp", "/proc/net/tcp6"} {
		text, _ := os.ReadFile(table) // there may be no IPv6
		for line := range strings.Lines(string(text)) {
			const listen = "0A"
			if f := strings.Fields(line); strings.HasSuffix(f[1], fmt.Sprintf(":%04X", port)) && f[3] == listen {
				sockets["socket:["+f[9]+"]"] = true
			}
		}
	}
	files, err := filepath.Glob("/proc/[0-9]*/fd/*")
	r.check(err)
	for _, file := range files {
		if target, _ := os.Readlink(file); sockets[target] {
			return &kit.Process{Cmd: &exec.Cmd{Process: &os.Process{Pid: r.number(strings.Split(file, "/")[2])}}}
		}
	}
	return nil
}

func (r *run) procFile(p *kit.Process, name string) string {
	text, err := os.ReadFile(fmt.Sprintf("/proc/%d/%s", p.Cmd.Process.Pid, name))
	r.check(err)
	return string(text)
}

func (r *run) number(text string) int {
	n, err := strconv.Atoi(text)
	r.check(err)
	return n
}

// cpuTime adds utime and stime of proc_pid_stat(5), which count hundredths of a second.
func (r *run) cpuTime(p *kit.Process) time.Duration {
	if p == nil {
		return 0
	}
	stat := r.procFile(p, "stat")
	fields := strings.Fields(stat[strings.LastIndex(stat, ")"):])
	return time.Duration(r.number(fields[12])+r.number(fields[13])) * 10 * time.Millisecond
}

var resident = regexp.MustCompile(`VmRSS:\s*(\d+) kB`)

func (r *run) residentMB(p *kit.Process) float64 {
	return float64(r.number(resident.FindStringSubmatch(r.procFile(p, "status"))[1])) * 1024 / 1e6
}
