package pluginhost

import (
	"log/slog"
	"maps"
	"slices"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/runner"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/runner/engine"
	"github.com/grantkeep/grantkeep/plugins/proto/pluginv1"
)

// LogEntry is a line that a tenant's plugin has logged, or one of its failures.
// Secrets are masked, and it has at most 8 KiB in all.
type LogEntry struct {
	Time time.Time `json:"time"`
	// Level is debug, info, warn, error, or failure if the call failed.
	Level      string            `json:"level"`
	Message    string            `json:"message"`
	Attributes map[string]string `json:"attributes,omitempty"`
	// Function is the one that was called: grant, token, and so on.
	Function string `json:"function,omitempty"`
	// Line and Column count from 1 in the source. Zero is unknown.
	Line      int    `json:"line,omitempty"`
	Column    int    `json:"column,omitempty"`
	Stack     string `json:"stack,omitempty"`
	RequestID string `json:"request_id,omitempty"`
}

const maxEntryPart = 2 << 10

// logOwn passes a line on to the tenant. None of it reaches the operator's log.
func (s *hostService) logOwn(req *pluginv1.LogRequest) error {
	c, err := s.open(req.Handle)
	if err != nil {
		return err
	}
	log := s.process.plugin.own.log
	if lines := c.logLines.Add(1); lines > runner.MaxLogLines || c.logBytes.Load() > runner.MaxLogBytes {
		if lines > runner.MaxLogLines+1 { // a runner sends one too many
			s.process.noteNoise()
		}
		return nil
	}
	entry := c.entry(levelName(slog.Level(req.Level)), req.Message)
	entry.Line = int(req.Line)
	room := maxEntryPart
	for _, key := range slices.Sorted(maps.Keys(req.Attributes))[:min(len(req.Attributes), maxLogAttributes)] {
		name, value := c.maskForLog(key, 64), c.maskForLog(req.Attributes[key], room)
		if entry.Attributes == nil {
			entry.Attributes = map[string]string{}
		}
		entry.Attributes[name], room = value, room-len(value)
	}
	log(entry)
	if (c.logBytes.Add(int64(runner.LogSize(req))) > runner.MaxLogBytes || c.logLines.Load() >= runner.MaxLogLines) && c.logFull.CompareAndSwap(false, true) {
		log(c.entry("warn", "this call has logged as much as it may; any further lines are dropped"))
	}
	return nil
}

func levelName(level slog.Level) string {
	return []string{"debug", "info", "warn", "error"}[min(max(level, slog.LevelDebug), slog.LevelError)/4+1]
}

func (c *call) entry(level, message string) LogEntry {
	return LogEntry{Time: time.Now(), Level: level, Message: c.maskForLog(message, maxLogText), Function: c.function, RequestID: c.requestID}
}

// fail records why the call has failed, masked and bounded, and tells the tenant.
func (c *call) fail(own *ownCode, f *engine.Failure) {
	entry := c.entry("failure", f.Message)
	entry.Line, entry.Column, entry.Stack = max(f.Line, 0), max(f.Column, 0), c.maskForLog(f.Stack, maxEntryPart)
	c.failure = &engine.Failure{Message: entry.Message, Line: entry.Line, Column: entry.Column, Stack: entry.Stack, Unavailable: f.Unavailable}
	own.log(entry)
}
