// Package runner is the child process in which one version of one tenant's plugin
// is compiled and run. It serves the plugin protocol, and shuts itself in before
// it looks at the code.
//
// It imports its engines, confine and the plugin protocol.
package runner

import (
	"encoding/json"
	"strings"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/runner/engine"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/runner/wasm"
)

// What passes between the server and a runner, beside the plugin protocol.

const envOrder = "GRANTKEEP_RUNNER"

// The limits of one call's log. Its lines do not count as requests to the host.
const (
	MaxLogBytes = 16 << 10
	MaxLogLines = 50
)

// Order says what a runner is to be. The code follows on standard input, and
// after it the lines that StopLine makes.
type Order struct {
	Name, Language string
	// Size is that of the code.
	Size int
	// CacheDir is this tenant's own, for this code alone.
	CacheDir   string
	Unconfined bool
}

// Memory is what the runner may use, in bytes.
func (o Order) Memory() int64 {
	if o.Language == engine.Wasm {
		return wasm.Memory
	}
	return 128 << 20
}

// Env makes a child of this executable a runner. With one thread running at a
// time, no plugin takes more than one core.
func (o Order) Env() []string {
	encoded, _ := json.Marshal(o) // plain values
	return []string{envOrder + "=" + string(encoded), "GOMAXPROCS=1", "GOTRACEBACK=none"}
}

// StopLine asks a runner to end the call with that handle. The empty handle is Describe's.
func StopLine(handle, reason string) []byte { return []byte(handle + " " + reason + "\n") }

func encodeFailure(f engine.Failure) error {
	// The server masks secrets and then cuts shorter, so this cut halves none that is shown.
	f.Message, f.Stack = cut(f.Message, 6<<10), cut(f.Stack, 3<<10)
	encoded, _ := json.Marshal(f) // plain values
	return status.Error(codes.Aborted, string(encoded))
}

// FailureOf finds a fault of the code in the error of a call to a runner.
func FailureOf(err error) (f *engine.Failure, ok bool) {
	s := status.Convert(err)
	if s.Code() != codes.Aborted || json.Unmarshal([]byte(s.Message()), &f) != nil {
		return nil, false
	}
	return f, f != nil
}

func cut(text string, limit int) string {
	return strings.ToValidUTF8(text[:min(len(text), limit)], "")
}
