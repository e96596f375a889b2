package wasm

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"time"

	"github.com/tetratelabs/wazero"
	"github.com/tetratelabs/wazero/experimental"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/runner/engine"
)

type call struct {
	ctx      context.Context
	function string
	request  json.RawMessage
	host     engine.Host
}

type outcome struct {
	result json.RawMessage
	err    error
	// stopped is set if the instance is gone.
	stopped bool
}

// instance is one run of the module's main function, on a goroutine of its own.
// Each call that is sent to it gets one outcome, and it waits in between.
type instance struct {
	calls    chan call
	outcomes chan outcome

	call call
	// serving is false until the module asks for its first call.
	serving bool
	// inbox is the message that the module is to read.
	inbox  []byte
	output output
}

func (p *program) start(first call) *instance {
	in := &instance{calls: make(chan call, 1), outcomes: make(chan outcome, 1), call: first}
	go func() { in.outcomes <- outcome{err: in.run(p), stopped: true} }()
	return in
}

// run returns why the instance stopped, once its memory is free.
func (in *instance) run(p *program) (err error) {
	space, release, err := reserve(instanceMemory)
	if err != nil {
		return fmt.Errorf("%w: no memory for an instance: %w", engine.ErrUnavailable, err)
	}
	defer release()
	defer func() {
		if cause := recover(); cause != nil {
			err = failf("the module cannot be started: %v", cause)
		}
	}()
	ctx := experimental.WithMemoryAllocator(context.WithValue(context.Background(), instanceKey{}, in), memory(space))
	module, err := p.runtime.InstantiateModule(ctx, p.module, in.system())
	if err == nil {
		defer module.Close(ctx)
		_, err = module.ExportedFunction(entryPoint).Call(ctx)
	}
	return in.explain(err)
}

// system is all that WASI gives the module: clocks, random bytes and somewhere to
// print. Whatever brings control back here also ends a call that is overdue.
func (in *instance) system() wazero.ModuleConfig {
	started := time.Now()
	return wazero.NewModuleConfig().WithName("").WithStartFunctions().
		WithStdout(writerFunc(func(text []byte) { in.stopIfEnded(); in.output.print(text) })).
		WithStderr(writerFunc(func(text []byte) { in.stopIfEnded(); in.output.printError(text) })).
		WithRandSource(rand.Reader).
		WithWalltime(func() (int64, int32) {
			in.stopIfEnded()
			now := time.Now()
			return now.Unix(), int32(now.Nanosecond())
		}, 1000).
		WithNanotime(func() int64 {
			in.stopIfEnded()
			return int64(time.Since(started)) + 1 // Go's runtime refuses zero
		}, 1000).
		WithNanosleep(func(ns int64) {
			select {
			case <-time.After(time.Duration(ns)):
			case <-in.call.ctx.Done():
			}
			in.stopIfEnded()
		}).
		WithOsyield(in.stopIfEnded)
}

func (in *instance) stopIfEnded() {
	if in.call.ctx.Err() != nil {
		panic(failf("%v", context.Cause(in.call.ctx)))
	}
}

type writerFunc func([]byte)

func (w writerFunc) Write(text []byte) (int, error) {
	w(text)
	return len(text), nil
}

// memory is an instance's linear memory, which grows in place.
type memory []byte

func (m memory) Allocate(_, _ uint64) experimental.LinearMemory { return m }

func (m memory) Reallocate(size uint64) []byte {
	if size > uint64(len(m)) {
		return nil
	}
	return m[:size]
}

// Free leaves it to run, since the runtime does not call it after every failure.
func (memory) Free() {}
