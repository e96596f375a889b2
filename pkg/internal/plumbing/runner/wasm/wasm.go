// Package wasm runs a tenant's WebAssembly: a WASI command that asks for one call
// after another, by the ABI of docs/plugins-wasm.md. Of Grantkeep it imports only engine.
//
// Code that computes without end is not interrupted, since the checks for that
// would make every call several times slower. The server kills the process.
package wasm

import (
	"bytes"
	"context"
	"fmt"
	"time"

	"github.com/tetratelabs/wazero"
	"github.com/tetratelabs/wazero/imports/wasi_snapshot_preview1"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/runner/engine"
)

const (
	maxInstances   = 8
	instanceMemory = 32 << 20
	pageSize       = 64 << 10
	describeTime   = 15 * time.Second
	// compilerMemory is for compiling 16 MiB of Go; 21 MiB took 280 MiB. The heap
	// is reused afterwards, but its mappings go on counting against the limit.
	compilerMemory = 320 << 20
)

// Memory is what a runner of WebAssembly may use in all, in bytes.
const Memory = compilerMemory + maxInstances*instanceMemory

// Compile compiles a module, and runs none of it. It keeps the machine code in
// cacheDir, unless that is empty, and opens no file once it has returned. A fault of
// the module is an *engine.Failure.
func Compile(ctx context.Context, module []byte, cacheDir string) (engine.Program, error) {
	if !bytes.HasPrefix(module, []byte("\x00asm\x01\x00\x00\x00")) {
		return nil, failf("this is not a WebAssembly core module; build it for wasip1")
	}
	config := wazero.NewRuntimeConfig().WithMemoryLimitPages(instanceMemory / pageSize).WithDebugInfoEnabled(false)
	if cacheDir != "" {
		// A damaged cache or a full disk is no fault of the module, so it gets a second try.
		if cache, err := wazero.NewCompilationCacheWithDir(cacheDir); err == nil {
			if p, err := compile(ctx, config.WithCompilationCache(cache), module); err == nil {
				return p, nil
			}
			_ = cache.Close(ctx)
		}
	}
	return compile(ctx, config, module)
}

func compile(ctx context.Context, config wazero.RuntimeConfig, module []byte) (_ engine.Program, err error) {
	runtime := wazero.NewRuntimeWithConfig(ctx, config)
	defer func() {
		if cause := recover(); cause != nil {
			err = failf("the module cannot be compiled: %v", cause)
		}
		if err != nil {
			_ = runtime.Close(ctx)
		}
	}()
	if _, err := wasi_snapshot_preview1.Instantiate(ctx, runtime); err != nil {
		return nil, fmt.Errorf("providing WASI: %w", err)
	}
	if err := provideABI(ctx, runtime); err != nil {
		return nil, fmt.Errorf("providing %s: %w", abiModule, err)
	}
	compiled, err := runtime.CompileModule(ctx, module)
	if err != nil {
		return nil, failf("the module is not valid: %v", err)
	}
	if err := checkInterface(runtime, compiled); err != nil {
		return nil, err
	}
	return &program{runtime: runtime, module: compiled, slots: make(chan struct{}, maxInstances), describeTime: describeTime}, nil
}
