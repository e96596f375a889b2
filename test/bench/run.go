package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/pkg/servertest"
	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// run is one part of the benchmark, and as much of a test as the kit needs.
type run struct {
	testing.TB
	*report
	ctx    context.Context
	failed atomic.Bool
	// blemished is set once try has gone on after a failure.
	blemished bool
	// database is the process of MySQL, if we can find it.
	database *kit.Process

	mu       sync.Mutex
	cleanups []func()
}

// bounded returns a context that ends at the limit or on a signal.
func bounded(limit time.Duration) (context.Context, func()) {
	ctx, release := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	ctx, cancel := context.WithTimeout(ctx, limit)
	return ctx, func() {
		cancel()
		release()
	}
}

// within runs a part, stops whatever it started, and reports whether it passed.
func within(ctx context.Context, results *report, part func(*run)) bool {
	r := &run{ctx: ctx, report: results}
	r.try("The part", func() {
		r.database = r.listening(os.Getenv(servertest.EnvMySQL))
		part(r)
	})
	r.failed.Store(r.blemished) // so that processes show what they printed
	for _, cleanup := range slices.Backward(r.cleanups) {
		inGoroutine(cleanup)
	}
	return !r.Failed()
}

// try reports whether f passed, and lets the part go on if it did not.
// Nothing else of the part may run beside it.
func (r *run) try(name string, f func()) bool {
	if r.Failed() || r.ctx.Err() != nil {
		r.blemished = true
		return false
	}
	inGoroutine(func() {
		defer func() {
			if cause := recover(); cause != nil {
				r.Errorf("%v\n%s", cause, debug.Stack())
			}
		}()
		f()
	})
	if r.failed.Swap(false) {
		r.blemished = true
		r.addFailure(name)
		return false
	}
	return true
}

// once returns a fixture that is made when it is first needed.
func once[T any](r *run, name string, build func() T) func() T {
	var value T
	var tried, made bool
	return func() T {
		if !tried {
			tried = true
			r.Logf("made %s in %.0f s", name, timed(func() { value = build() }).Seconds())
			made = true
		}
		if !made {
			r.Fatalf("could not make %s", name)
		}
		return value
	}
}

// inGoroutine contains a call of Fatal.
func inGoroutine(f func()) {
	var done sync.WaitGroup
	done.Go(f)
	done.Wait()
}

func (*run) Helper()                    {}
func (r *run) Context() context.Context { return r.ctx }
func (r *run) Failed() bool             { return r.failed.Load() }

func (*run) Logf(format string, args ...any) { fmt.Fprintf(os.Stderr, format+"\n", args...) }

func (r *run) Errorf(format string, args ...any) {
	r.failed.Store(true)
	r.Logf("bench: "+format, args...)
}

func (r *run) Fatalf(format string, args ...any) {
	r.Errorf(format, args...)
	runtime.Goexit()
}

func (r *run) Fatal(args ...any) { r.Fatalf("%s", fmt.Sprint(args...)) }
func (r *run) Skip(args ...any)  { r.Fatal(args...) }

func (r *run) Cleanup(f func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.cleanups = append(r.cleanups, f)
}

func (r *run) TempDir() string {
	dir, err := os.MkdirTemp("", "grantkeep-bench")
	r.check(err)
	r.Cleanup(func() { _ = os.RemoveAll(dir) })
	return dir
}

func (r *run) check(err error) {
	if err != nil {
		r.Fatal(err)
	}
}

// each calls do for 0 to n-1, from several goroutines.
func (r *run) each(n int, do func(i int)) {
	var next atomic.Int64
	r.together(8, func(int) {
		for i := int(next.Add(1)) - 1; i < n && !r.Failed(); i = int(next.Add(1)) - 1 {
			do(i)
		}
	})
}

// together runs n workers to their end, and stops the part if one has failed.
func (r *run) together(n int, work func(worker int)) {
	var workers sync.WaitGroup
	for worker := range n {
		workers.Go(func() { work(worker) })
	}
	workers.Wait()
	if r.Failed() {
		runtime.Goexit()
	}
}
