package wasm

import (
	"bytes"
	"context"
	"encoding/json"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/runner/engine"
)

const (
	maxOutput      = 8 << 10
	maxOutputLines = 20
)

// output is the start of what a module has printed during one call.
type output struct{ stdout, stderr []byte }

func (o *output) print(text []byte) { o.stdout = keep(o.stdout, text) }

func (o *output) printError(text []byte) {
	// Go's runtime writes these alone. What follows must not be crowded out.
	if s := string(text[:min(len(text), 20)]); (s == "panic: " || s == "fatal error: ") && len(o.stderr) > maxOutput/2 {
		o.stderr = append(o.stderr[:maxOutput/2], '\n')
	}
	o.stderr = keep(o.stderr, text)
}

func keep(kept, text []byte) []byte {
	return append(kept, text[:min(len(text), maxOutput-len(kept))]...)
}

// flush moves the output to the plugin's log.
func (o *output) flush(ctx context.Context, host engine.Host) {
	if host != nil {
		logLines(ctx, host, "info", o.stdout)
		logLines(ctx, host, "warn", o.stderr)
	}
	*o = output{}
}

func logLines(ctx context.Context, host engine.Host, level string, text []byte) {
	count := 0
	for line := range bytes.Lines(text) {
		if line = bytes.TrimSpace(line); len(line) > 0 && count < maxOutputLines {
			count++
			request, _ := json.Marshal(map[string]string{"level": level, "message": string(line)}) // strings cannot fail
			_, _ = host(ctx, "log", request)
		}
	}
}
