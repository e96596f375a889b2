package ownplugin

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/extension"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/pluginhost"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// Levels are those of a line, by rising severity.
var Levels = []string{"debug", "info", "warn", "error", "failure"}

const (
	severityWarn    = 2
	severityFailure = 4

	logAge = 7 * 24 * time.Hour
	// A plugin's failures have a rate and rows of their own, so that its lines cannot
	// crowd them out. The rates are each node's, and count a line once for each lineUnit.
	keptLines    = 1000
	keptFailures = 200
	linesRate    = 20
	linesBurst   = 200
	lineUnit     = 1 << 10
	// maxLine fits the column. It is reached only by text that JSON has to escape.
	maxLine = 60 << 10
	// maxWaiting bounds the bytes that a node holds between flushes.
	maxWaiting = 8 << 20
	// trimEvery lines that a node writes of a plugin, it deletes those over the bound.
	trimEvery = 50
)

// Line is an entry of a plugin's log as it is stored.
type Line struct {
	pluginhost.LogEntry
	Version int64 `json:"version,omitempty"`
	// Dropped is set on our own note of the lines that were not kept.
	Dropped int `json:"dropped,omitempty"`
}

// Log takes the plugins' lines, and stores them in batches.
type Log struct {
	db  *store.DB
	now func() time.Time

	// flushing is a lock that a reader can give up waiting for.
	flushing chan struct{}
	mu       sync.Mutex
	sources  map[sourceKey]*source
	waiting  int
	// An id is a microsecond, which no two of this node's lines share, and a random suffix.
	lastMicro int64
	suffix    string
}

type sourceKey struct {
	tenant tenants.ID
	plugin string
}

// source is a plugin that has logged on this node lately.
type source struct {
	lineRate, failureRate *rate.Limiter
	lines                 []store.PluginLine
	dropped               int
	// untilTrim starts at zero, so a plugin that seldom logs is trimmed each time.
	untilTrim int
}

// NewLog returns a Log.
func NewLog(db *store.DB, now func() time.Time) *Log {
	return &Log{db: db, now: now, flushing: make(chan struct{}, 1), sources: map[sourceKey]*source{}, suffix: secret.ID()[16:]}
}

func (l *Log) row(key sourceKey, severity int, line Line) store.PluginLine {
	detail, _ := json.Marshal(line) // it has only strings, numbers and a time of ours
	return store.PluginLine{TenantID: key.tenant, PluginID: key.plugin, Severity: severity, Detail: detail, ExpiresAt: l.now().Add(logAge)}
}

// numbered gives a row the next id. It needs mu.
func (l *Log) numbered(row store.PluginLine) store.PluginLine {
	l.lastMicro = max(l.lastMicro+1, l.now().UnixMicro())
	row.ID = fmt.Sprintf("%016x%s", l.lastMicro, l.suffix)
	return row
}

// Add takes a line, or counts it as dropped. It does no I/O.
func (l *Log) Add(tenant tenants.ID, plugin *extension.OwnPlugin, entry pluginhost.LogEntry) {
	key := sourceKey{tenant, plugin.ID}
	row := l.row(key, max(slices.Index(Levels, entry.Level), 0), Line{LogEntry: entry, Version: plugin.Version})
	l.mu.Lock()
	defer l.mu.Unlock()
	s := l.sources[key]
	if s == nil {
		s = &source{lineRate: rate.NewLimiter(linesRate, linesBurst), failureRate: rate.NewLimiter(linesRate, linesBurst)}
		l.sources[key] = s
	}
	limiter, size := s.lineRate, len(row.Detail)
	if row.Severity == severityFailure {
		limiter = s.failureRate
	}
	if size > maxLine || l.waiting+size > maxWaiting || !limiter.AllowN(l.now(), 1+size/lineUnit) {
		s.dropped++
		return
	}
	s.lines, l.waiting = append(s.lines, l.numbered(row)), l.waiting+size
}

// take empties a source, and says whether its rows are due to be trimmed.
func (l *Log) take(key sourceKey, s *source) (lines []store.PluginLine, trim bool) {
	for _, line := range s.lines {
		l.waiting -= len(line.Detail)
	}
	now := l.now()
	if lines = s.lines; s.dropped > 0 {
		note := pluginhost.LogEntry{Time: now.UTC(), Level: Levels[severityWarn], Message: fmt.Sprintf("lines dropped because they came faster than they can be kept: %d", s.dropped)}
		lines = append(lines, l.numbered(l.row(key, severityWarn, Line{LogEntry: note, Dropped: s.dropped})))
	}
	s.lines, s.dropped = nil, 0
	if len(lines) == 0 {
		if s.lineRate.TokensAt(now) == linesBurst && s.failureRate.TokensAt(now) == linesBurst {
			delete(l.sources, key)
		}
		return nil, false
	}
	if s.untilTrim -= len(lines); s.untilTrim < 0 {
		s.untilTrim, trim = trimEvery, true
	}
	return lines, trim
}

// Flush stores the lines that wait. If that fails they are counted as dropped.
func (l *Log) Flush(ctx context.Context) error {
	return l.flush(ctx, func(sourceKey) bool { return true })
}

func (l *Log) flush(ctx context.Context, wanted func(sourceKey) bool) error {
	select {
	case l.flushing <- struct{}{}:
		defer func() { <-l.flushing }()
	case <-ctx.Done():
		return ctx.Err()
	}
	var batch []store.PluginLine
	var due []sourceKey
	taken := map[*source]int{}
	l.mu.Lock()
	for key, s := range l.sources {
		if wanted(key) {
			taken[s] = len(s.lines) + s.dropped
			lines, trim := l.take(key, s)
			if batch = append(batch, lines...); trim {
				due = append(due, key)
			}
		}
	}
	l.mu.Unlock()
	if err := l.db.AddPluginLines(ctx, batch); err != nil {
		l.mu.Lock()
		defer l.mu.Unlock()
		for s, n := range taken {
			s.dropped, s.untilTrim = s.dropped+n, 0
		}
		return err
	}
	var errs []error
	for _, key := range due {
		plugins := l.db.Tenant(key.tenant).OwnPlugins()
		errs = append(errs, plugins.TrimLog(ctx, key.plugin, 0, severityFailure-1, keptLines),
			plugins.TrimLog(ctx, key.plugin, severityFailure, severityFailure, keptFailures))
	}
	return errors.Join(errs...)
}

// Lines lists a plugin's lines of at least some severity, newest first. This node's are
// there at once, and other nodes' after their next Flush.
func (l *Log) Lines(ctx context.Context, tenant tenants.ID, pluginID string, severity int, query store.Query) (store.Page[store.PluginLine], error) {
	if err := l.flush(ctx, func(key sourceKey) bool { return key == sourceKey{tenant, pluginID} }); err != nil {
		return store.Page[store.PluginLine]{}, err
	}
	return l.db.Tenant(tenant).OwnPlugins().Log(ctx, pluginID, severity, query)
}
