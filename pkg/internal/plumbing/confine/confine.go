// Package confine has the operating system shut a process in. It imports nothing
// else of Grantkeep.
package confine

import "time"

// Available says why this machine cannot confine a runner, or returns nil. It changes nothing.
func Available() error { return available() }

// Runner shuts this process in for good: no files, new sockets, programs, or signals
// to or tracing of others, and at most memory bytes more than it has. The standard
// descriptors, and those that it has opened itself, go on working. After an error the
// process is half confined, and should end or count as unconfined.
//
// Address space that is only reserved counts as memory. Go reserves its heap 64 MiB at
// a time, so one last allocation can pass the cap by up to two such steps.
//
// If dir is not empty and the system can keep the process to it, the files in dir stay
// within reach until CloseFiles, and dirOpen is true. Until then the process can also
// learn whether other paths exist, and their sizes.
func Runner(memory int64, dir string) (dirOpen bool, err error) { return shutIn(memory, dir) }

// CloseFiles takes away the directory that Runner left open, if it left one.
func CloseFiles() error { return closeFiles() }

// Usage is what a process has used so far, and holds now.
type Usage struct {
	CPU      time.Duration
	Resident int64
	Threads  int
}

// UsageOf looks at another process. It returns errors.ErrUnsupported off Linux.
// Where /proc hides the process, only CPU is known.
func UsageOf(pid int) (Usage, error) { return usageOf(pid) }

// Yield has a child process give way to this one, for the CPU and when memory runs out.
func Yield(pid int) { yield(pid) }
