// Package wasm runs a tenant's WebAssembly. Of Grantkeep it imports only engine.
package wasm

import (
	"context"
	"errors"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/runner/engine"
)

// Memory is what a runner of WebAssembly may use in all, in bytes.
const Memory = 384 << 20

// Compile compiles a module, and runs none of it. It keeps the machine code in
// cacheDir, unless that is empty, and opens no file once it has returned. A fault of
// the module is an *engine.Failure.
func Compile(ctx context.Context, module []byte, cacheDir string) (engine.Program, error) {
	return nil, errors.ErrUnsupported
}
