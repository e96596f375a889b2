// Package js runs a tenant's JavaScript or TypeScript. Of Grantkeep it imports only engine.
package js

import (
	"errors"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/runner/engine"
)

// Compile parses one module, and runs none of it. A fault of the code is an *engine.Failure.
func Compile(source []byte, typescript bool) (engine.Program, error) {
	return nil, errors.ErrUnsupported
}
