// Package engine is what a runner asks of the engines that run a tenant's code.
// Requests, results and the host's services are JSON, of one shape in every
// language; docs/plugins-own.md gives it.
//
// It imports nothing else of Grantkeep.
package engine

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
)

// The languages of a tenant's code.
const (
	JavaScript = "javascript"
	TypeScript = "typescript"
	Wasm       = "wasm"
)

// Program is compiled code. Its methods are called concurrently.
//
// When ctx ends, a method should return soon, with the place that the code had
// reached and the context's cause. If it does not, the server kills the process.
type Program interface {
	// Describe returns what the code says of itself, and the names of the functions
	// that it has. The code has no host meanwhile.
	Describe(ctx context.Context) (description json.RawMessage, functions []string, err error)
	// Call runs one of those functions. The result is "null" if it returned nothing.
	// The code cannot use host once Call has returned.
	Call(ctx context.Context, function string, request json.RawMessage, host Host) (json.RawMessage, error)
}

// Host performs one of the host's services for one call. It may be called
// concurrently. Its error is for the code to see, and wraps ErrUnavailable if a
// retry may get past it.
type Host func(ctx context.Context, service string, request json.RawMessage) (json.RawMessage, error)

// ErrUnavailable in the chain of a call's error gives the client temporarily_unavailable.
var ErrUnavailable = errors.New("temporarily unavailable")

// MaxResult bounds a result, a description and a request to the host, in bytes.
const MaxResult = 400 << 10

// Failure is a fault of the code, for its author.
type Failure struct {
	Message string `json:"message"`
	// Line and Column count from 1, in the source as it was uploaded. Zero is unknown.
	Line   int `json:"line,omitempty"`
	Column int `json:"column,omitempty"`
	// Stack has a line for each frame, innermost first.
	Stack string `json:"stack,omitempty"`
	// Unavailable is set if a retry may get past the fault.
	Unavailable bool `json:"unavailable,omitempty"`
}

func (f *Failure) Error() string {
	if f.Line == 0 {
		return f.Message
	}
	return fmt.Sprintf("line %d: %s", f.Line, f.Message)
}
