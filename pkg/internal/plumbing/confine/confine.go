// Package confine has the operating system shut a process in. It imports nothing
// else of Grantkeep.
package confine

import (
	"errors"
	"time"
)

// Available says why this machine cannot confine a runner, or returns nil. It changes nothing.
func Available() error { return errors.ErrUnsupported }

// Runner shuts this process in for good: no files, new sockets, programs, or signals
// to or tracing of others, and at most memory bytes more than it has. Descriptors that
// are open go on working.
//
// If dir is not empty and the system can keep the process to it, the files in dir stay
// within reach until CloseFiles, and dirOpen is true.
func Runner(memory int64, dir string) (dirOpen bool, err error) { return false, errors.ErrUnsupported }

// CloseFiles takes away the directory that Runner left open.
func CloseFiles() error { return errors.ErrUnsupported }

// Usage is what a process has used so far, and holds now.
type Usage struct {
	CPU      time.Duration
	Resident int64
	Threads  int
}

// UsageOf looks at another process. It returns errors.ErrUnsupported off Linux.
func UsageOf(pid int) (Usage, error) { return Usage{}, errors.ErrUnsupported }

// Yield has a child process give way to this one, for the CPU and when memory runs out.
func Yield(pid int) {}
