package confine

import "golang.org/x/sys/unix"

const architecture = unix.AUDIT_ARCH_X86_64

// Calls that Go or the C library makes on this architecture alone.
var ownCalls = []rule{
	allowIf(unix.SYS_EPOLL_WAIT),
	allowIf(unix.SYS_ARCH_PRCTL, is(0, 0x1002)), // ARCH_SET_FS, for a new thread
}
