//go:build linux && (amd64 || arm64)

package confine

import (
	"fmt"
	"runtime"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	allow   = unix.SECCOMP_RET_ALLOW
	refuse  = unix.SECCOMP_RET_ERRNO | uint32(unix.EPERM)
	unknown = unix.SECCOMP_RET_ERRNO | uint32(unix.ENOSYS)
	notYet  = unix.SECCOMP_RET_ERRNO | uint32(unix.EAGAIN)
)

// A rule gives the answer to a system call if all of its conditions hold.
type rule struct {
	call   uint32
	answer uint32
	when   []condition
}

// A condition holds if an argument, masked, has a value. It sees the low 32 bits,
// so it suits only arguments of which the kernel heeds no more.
type condition struct{ argument, mask, value uint32 }

func is(argument, value uint32) condition     { return condition{argument, ^uint32(0), value} }
func has(argument, bits uint32) condition     { return condition{argument, bits, bits} }
func lacks(argument, bits uint32) condition   { return condition{argument, bits, 0} }
func hasOnly(argument, bits uint32) condition { return lacks(argument, ^bits) }

func allowIf(call uint32, when ...condition) rule { return rule{call, allow, when} }

func answerAll(answer uint32, calls ...uint32) []rule {
	rules := make([]rule, len(calls))
	for i, call := range calls {
		rules[i] = rule{call: call, answer: answer}
	}
	return rules
}

// assemble writes a seccomp program in which the first rule that fits decides.
// Calls by another architecture's numbers, or by x32's, are unknown.
func assemble(rules []rule, otherwise uint32) []unix.SockFilter {
	const (
		callAt, architectureAt, argumentsAt = 0, 4, 16 // in struct seccomp_data
		firstX32Call                        = 1 << 30

		load    = unix.BPF_LD | unix.BPF_W | unix.BPF_ABS
		and     = unix.BPF_ALU | unix.BPF_AND | unix.BPF_K
		equal   = unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K
		atLeast = unix.BPF_JMP | unix.BPF_JGE | unix.BPF_K
		answer  = unix.BPF_RET | unix.BPF_K
	)
	program := []unix.SockFilter{
		{Code: load, K: architectureAt},
		{Code: equal, K: architecture, Jf: 2},
		{Code: load, K: callAt},
		{Code: atLeast, K: firstX32Call, Jf: 1},
		{Code: answer, K: unknown},
	}
	for _, r := range rules {
		rest := uint8(3*len(r.when) + 1) //nolint:gosec // a rule has a few conditions
		program = append(program, unix.SockFilter{Code: load, K: callAt}, unix.SockFilter{Code: equal, K: r.call, Jf: rest})
		for _, c := range r.when {
			rest -= 3
			program = append(program,
				unix.SockFilter{Code: load, K: argumentsAt + 8*c.argument},
				unix.SockFilter{Code: and, K: c.mask},
				unix.SockFilter{Code: equal, K: c.value, Jf: rest})
		}
		program = append(program, unix.SockFilter{Code: answer, K: r.answer})
	}
	return append(program, unix.SockFilter{Code: answer, K: otherwise})
}

// install puts a filter, and no_new_privs, on all threads.
func install(rules []rule, otherwise uint32) error {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	if err := unix.Prctl(unix.PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0); err != nil {
		return fmt.Errorf("setting no_new_privs: %w", err)
	}
	program := assemble(rules, otherwise)
	return seccomp(&unix.SockFprog{Len: uint16(len(program)), Filter: &program[0]}) //nolint:gosec // a few hundred instructions
}

func seccomp(program *unix.SockFprog) error {
	thread, _, errno := unix.Syscall(unix.SYS_SECCOMP, unix.SECCOMP_SET_MODE_FILTER, unix.SECCOMP_FILTER_FLAG_TSYNC, uintptr(unsafe.Pointer(program))) //nolint:gosec // the call takes an address
	switch {
	case errno != 0:
		return fmt.Errorf("seccomp: %w", errno)
	case thread != 0:
		return fmt.Errorf("seccomp: thread %d has a filter of its own", thread)
	}
	return nil
}
