package wasm

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/tetratelabs/wazero/sys"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/runner/engine"
)

const (
	maxMessage = 1000
	maxStack   = 4000
)

func failf(format string, args ...any) *engine.Failure {
	return &engine.Failure{Message: clip(fmt.Sprintf(format, args...), maxMessage)}
}

func clip(text string, limit int) string {
	return strings.ToValidUTF8(text[:min(len(text), limit)], "")
}

// explain says why the module's main function ended, given the runtime's error.
func (in *instance) explain(err error) *engine.Failure {
	var trap, trace string
	if err != nil {
		trap, trace, _ = strings.Cut(err.Error(), "\nwasm stack trace:\n")
	}
	failure, ours := errors.AsType[*engine.Failure](err)
	if !ours {
		failure = in.output.takeCrash()
	}
	exit, exited := errors.AsType[*sys.ExitError](err)
	switch {
	case failure != nil:
	case exited:
		failure = failf("the module exited with status %d and no answer%s", exit.ExitCode(), in.output.lastWords())
	case err == nil:
		failure = failf("the module's main function returned with no answer%s", in.output.lastWords())
	default:
		failure = failf("the module stopped: %s%s", strings.TrimPrefix(trap, "wasm error: "), in.output.lastWords())
	}
	failure.Stack = clip(cmp.Or(failure.Stack, strings.ReplaceAll(trace, "\t", "")), maxStack)
	return failure
}

// lastWords is for a failure during describe, which has no log.
func (o *output) lastWords() string {
	text := strings.TrimSpace(string(o.stderr))
	if text == "" {
		return ""
	}
	return "; it printed: " + text[strings.LastIndexByte(text, '\n')+1:]
}

// takeCrash removes the report of Go's or Rust's runtime from the output, and
// returns it as a failure, or else nil. Line stays zero, since the source was not
// uploaded and may be of several files; the message has the position.
func (o *output) takeCrash() *engine.Failure {
	// These are compiled here, because the server links this package and never needs them.
	start := regexp.MustCompile(`(?m)^(panic: |fatal error: |runtime: out of memory|memory allocation of )|thread '.*' .*panicked at `).FindIndex(o.stderr)
	if start == nil {
		return nil
	}
	report := string(o.stderr[start[0]:])
	o.stderr = o.stderr[:start[0]]

	message, trace, _ := strings.Cut(report, "\n\n")
	message, _, _ = strings.Cut(message, "\nnote: ")
	message = clip(strings.Join(strings.Fields(message), " "), maxMessage-200)
	if strings.HasPrefix(message, "runtime: out of memory") || strings.HasPrefix(message, "memory allocation of ") {
		message = fmt.Sprintf("out of memory: an instance has %d MiB", instanceMemory>>20)
	}
	var frames []string
	position := ""
	for _, frame := range regexp.MustCompile(`(?m)^(\S+)\(.*\)\n\t(.*/)?(.+\.go:\d+)`).FindAllStringSubmatch(trace, -1) {
		function, folder, place := frame[1], frame[2], frame[3]
		frames = append(frames, function+" "+folder+place)
		if position == "" && strings.HasPrefix(function, "main.") {
			position = " (" + place + ")"
		}
	}
	failure := failf("%s%s", message, position)
	failure.Stack = strings.Join(frames, "\n")
	return failure
}
