//go:build linux && (amd64 || arm64)

package confine

import (
	"encoding/binary"
	"testing"

	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

// answerTo runs a filter outside the kernel, which may itself lack the calls in question.
func answerTo(program []unix.SockFilter, architecture, call uint32, args ...uint32) uint32 {
	instructions := make([]bpf.Instruction, len(program))
	for i, in := range program {
		instructions[i] = bpf.RawInstruction{Op: in.Code, Jt: in.Jt, Jf: in.Jf, K: in.K}.Disassemble()
	}
	data := make([]byte, 64)
	binary.BigEndian.PutUint32(data, call)
	binary.BigEndian.PutUint32(data[4:], architecture)
	for i, arg := range args {
		binary.BigEndian.PutUint32(data[16+8*i:], arg)
	}
	return uint32(must(must(bpf.NewVM(instructions)).Run(data)))
}

func TestFilterKnowsOneArchitecture(t *testing.T) {
	t.Parallel()
	for _, otherwise := range []uint32{refuse, allow} {
		program := assemble(runnerCalls(), otherwise)
		for name, c := range map[string]struct{ architecture, call, want uint32 }{
			"own":  {architecture, unix.SYS_READ, allow},
			"i386": {unix.AUDIT_ARCH_I386, unix.SYS_READ, unknown},
			"arm":  {unix.AUDIT_ARCH_ARM, unix.SYS_READ, unknown},
			"x32":  {architecture, 1<<30 | unix.SYS_READ, unknown},
		} {
			if got := answerTo(program, c.architecture, c.call); got != c.want {
				t.Errorf("%s: %#x, want %#x", name, got, c.want)
			}
		}
	}
}

func TestArgumentIsNeverTakenForACallsNumber(t *testing.T) {
	t.Parallel()
	program := assemble([]rule{allowIf(unix.SYS_KILL, is(0, 1000)), allowIf(unix.SYS_GETPID)}, refuse)
	if got := answerTo(program, architecture, unix.SYS_KILL, unix.SYS_GETPID); got != refuse {
		t.Errorf("answer %#x", got)
	}
}

func TestOldLandlockIsNotTrustedWithTruncation(t *testing.T) {
	t.Parallel()
	for abi, want := range map[int]uint32{abiTruncate - 1: refuse, abiTruncate: allow} {
		if got := answerTo(assemble(cacheCalls(abi), refuse), architecture, unix.SYS_OPENAT, 0, 0, unix.O_TRUNC); got != want {
			t.Errorf("version %d: %#x, want %#x", abi, got, want)
		}
	}
}
