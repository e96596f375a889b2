package js

import (
	"fmt"
	"strings"

	"github.com/dop251/goja"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/runner/engine"
)

const (
	maxMessage = maxLogText // a failure is logged too
	maxFrames  = 16
)

// failure explains an error of goja's to the code's author.
func (r *runtime) failure(err error) *engine.Failure {
	switch err := err.(type) { //nolint:errorlint // unwrapping would run the code's getters
	case *goja.InterruptedError:
		return located(fmt.Sprint(err.Value()), err.Stack())
	case *goja.StackOverflowError:
		return located(fmt.Sprintf("too much recursion: calls are nested more than %d deep", maxDepth), err.Stack())
	case *goja.Exception:
		return r.thrown(err.Value(), err.Stack())
	default:
		return &engine.Failure{Message: clip(err.Error(), maxMessage)}
	}
}

// thrown explains a value that was thrown, or with which a promise was rejected, at stack.
func (r *runtime) thrown(value goja.Value, stack []goja.StackFrame) *engine.Failure {
	message, unavailable := "a value was thrown that cannot be shown", false
	err := r.try(func() {
		object, ok := value.(*goja.Object)
		if !ok || object.ClassName() != "Error" {
			message = "threw " + r.show(value) + ", which is not an Error; throw new Error(...) to fail, or return {error} to refuse"
			return
		}
		stack = r.stackOf(object)
		flag := object.Get("unavailable")
		unavailable = flag != nil && flag.ToBoolean()
		message = strings.TrimPrefix(object.String(), "Error: ")
	})
	if _, again := err.(*goja.Exception); err != nil && !again { //nolint:errorlint // as above
		return r.failure(err)
	}
	f := located(message, stack)
	f.Unavailable = unavailable
	return f
}

// stackOf is where an Error was made.
func (r *runtime) stackOf(e *goja.Object) []goja.StackFrame {
	return r.vm.Try(func() { panic(e) }).Stack()
}

// located leaves out the frames that are not in the source.
func located(message string, stack []goja.StackFrame) *engine.Failure {
	f := &engine.Failure{Message: clip(message, maxMessage)}
	var frames []string
	for _, frame := range stack {
		at := frame.Position()
		if at.Filename != sourceName {
			continue
		}
		if f.Line == 0 {
			f.Line, f.Column = at.Line, at.Column
		}
		if frames = append(frames, fmt.Sprintf("at %s (%d:%d)", clip(frame.FuncName(), 100), at.Line, at.Column)); len(frames) == maxFrames {
			break
		}
	}
	f.Stack = strings.Join(frames, "\n")
	return f
}

// line is the line of the source that is running, or zero.
func (r *runtime) line() int {
	for _, frame := range r.vm.CaptureCallStack(maxFrames, nil) {
		if at := frame.Position(); at.Filename == sourceName {
			return at.Line
		}
	}
	return 0
}

func clip(text string, limit int) string {
	if len(text) <= limit {
		return text
	}
	return strings.ToValidUTF8(text[:limit], "") + "…"
}
