//go:build linux && (amd64 || arm64)

package confine

import (
	"os"
	"slices"

	"golang.org/x/sys/unix"
)

// runnerCalls is all that a runner may ask of the kernel.
func runnerCalls() []rule {
	const (
		thread      = unix.CLONE_THREAD | unix.CLONE_VM | unix.CLONE_SIGHAND | unix.CLONE_FS | unix.CLONE_FILES
		threadMay   = unix.CLONE_SYSVSEM | unix.CLONE_SETTLS | unix.CLONE_PARENT_SETTID | unix.CLONE_CHILD_CLEARTID | unix.CLONE_DETACHED
		protections = unix.PROT_READ | unix.PROT_WRITE | unix.PROT_EXEC
		// RLIMIT_DATA does not count mappings that are shared or grow down.
		mappings = unix.MAP_PRIVATE | unix.MAP_DROPPABLE | unix.MAP_ANONYMOUS | unix.MAP_FIXED | unix.MAP_FIXED_NOREPLACE | unix.MAP_NORESERVE | unix.MAP_STACK
	)
	self := uint32(os.Getpid()) //nolint:gosec // a process id has 22 bits
	rules := slices.Concat(ownCalls, answerAll(allow,
		// Descriptors that are open.
		unix.SYS_READ, unix.SYS_WRITE, unix.SYS_READV, unix.SYS_WRITEV, unix.SYS_PREAD64, unix.SYS_CLOSE, unix.SYS_SHUTDOWN,
		unix.SYS_EPOLL_CTL, unix.SYS_EPOLL_PWAIT, unix.SYS_EPOLL_PWAIT2,
		// Its own threads, memory and signal handlers.
		unix.SYS_FUTEX, unix.SYS_SCHED_YIELD, unix.SYS_SCHED_GETAFFINITY, unix.SYS_SET_ROBUST_LIST, unix.SYS_RSEQ,
		unix.SYS_GETPID, unix.SYS_GETTID, unix.SYS_GETRUSAGE, unix.SYS_EXIT, unix.SYS_EXIT_GROUP, unix.SYS_BRK, unix.SYS_MUNMAP,
		unix.SYS_RT_SIGACTION, unix.SYS_RT_SIGPROCMASK, unix.SYS_RT_SIGRETURN, unix.SYS_SIGALTSTACK, unix.SYS_RESTART_SYSCALL,
		// Time and chance.
		unix.SYS_CLOCK_GETTIME, unix.SYS_GETTIMEOFDAY, unix.SYS_NANOSLEEP, unix.SYS_CLOCK_NANOSLEEP, unix.SYS_GETRANDOM,
	), []rule{
		allowIf(unix.SYS_MMAP, hasOnly(2, protections), has(3, unix.MAP_ANONYMOUS), hasOnly(3, mappings)),
		allowIf(unix.SYS_MPROTECT, hasOnly(2, protections)),
		allowIf(unix.SYS_CLONE, has(0, thread), hasOnly(0, thread|threadMay)),
		allowIf(unix.SYS_TGKILL, is(0, self)),
		allowIf(unix.SYS_KILL, is(0, self)),
		allowIf(unix.SYS_FCNTL, is(1, unix.F_GETFL)),
		allowIf(unix.SYS_FCNTL, is(1, unix.F_SETFL), lacks(2, unix.O_ASYNC)),
		// A filter cannot read the flags of clone3. Told that there is none, the C library uses clone.
		{call: unix.SYS_CLONE3, answer: unknown},
		// Any other error would end a gRPC server that still listens, and its connections.
		{call: unix.SYS_ACCEPT4, answer: notYet},
	})
	for _, advice := range []uint32{unix.MADV_DONTNEED, unix.MADV_FREE, unix.MADV_HUGEPAGE, unix.MADV_NOHUGEPAGE, unix.MADV_DONTDUMP} {
		rules = append(rules, allowIf(unix.SYS_MADVISE, is(2, advice)))
	}
	return rules
}

// cacheCalls are added while Landlock keeps a runner to one directory.
func cacheCalls(abi int) []rule {
	// Landlock lets these ways of opening pass.
	unguarded := uint32(unix.O_PATH)
	if abi < abiTruncate {
		unguarded |= unix.O_TRUNC
	}
	return append(answerAll(allow,
		unix.SYS_NEWFSTATAT, unix.SYS_FSTAT, unix.SYS_LSEEK, unix.SYS_FSYNC, unix.SYS_GETDENTS64,
		unix.SYS_MKDIRAT, unix.SYS_RENAMEAT, unix.SYS_RENAMEAT2, unix.SYS_UNLINKAT),
		allowIf(unix.SYS_OPENAT, lacks(2, unguarded), lacks(2, unix.O_WRONLY)),
		allowIf(unix.SYS_OPENAT, lacks(2, unguarded), lacks(2, unix.O_RDWR)),
		// For CloseFiles. A further filter can only take away.
		allowIf(unix.SYS_PRCTL, is(0, unix.PR_SET_NO_NEW_PRIVS)),
		allowIf(unix.SYS_SECCOMP, is(0, unix.SECCOMP_SET_MODE_FILTER), is(1, unix.SECCOMP_FILTER_FLAG_TSYNC)),
	)
}
