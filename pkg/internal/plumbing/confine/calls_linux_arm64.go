package confine

import "golang.org/x/sys/unix"

const architecture = unix.AUDIT_ARCH_AARCH64

// Calls that Go or the C library makes on this architecture alone.
var ownCalls []rule
