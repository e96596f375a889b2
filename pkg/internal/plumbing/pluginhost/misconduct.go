package pluginhost

import (
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/confine"
)

// What a runner can do beside its calls, where their meters do not look.

const (
	// The kernel's limit on threads is a user's, not a process's.
	maxThreads     = 64
	tooManyThreads = "it has too many threads"
	// maxHostStreams bounds the requests to the host that the server holds for a runner.
	maxHostStreams = 128
	// A sound runner makes noise only when it is stopped amid requests, or dies.
	noiseRate, noiseBurst = 100, 5000
)

// rest is a time in which a runner has had no call.
type rest struct {
	begun    bool
	finished int64
	cpu      time.Duration
}

// inspect ends a runner that has too many threads, or goes on computing without a call.
// Only the pool's watcher calls it.
func (p *process) inspect() {
	// In this order, so that no call can end unseen in between.
	usage, err := confine.UsageOf(p.ID())
	resting := true
	p.handles.Range(func(_, _ any) bool { resting = false; return false })
	finished := p.finished.Load()
	switch {
	case err != nil:
	case usage.Threads > maxThreads:
		p.expel(tooManyThreads)
	case !resting || !p.rest.begun || p.rest.finished != finished:
		p.rest = rest{resting, finished, usage.CPU}
	case usage.CPU-p.rest.cpu > callCPU:
		p.expel("it went on computing after its calls had ended")
	}
}

// noteNoise counts a line of output, or a request that is refused for a limit which a runner
// keeps by itself. Either costs the server more than it costs the runner.
func (p *process) noteNoise() {
	if p.noise != nil && !p.noise.Allow() && p.flooded.CompareAndSwap(false, true) {
		go p.expel("it flooded the server") // Stop waits for the reader of its output
	}
}

// expel is kill where there may be no call whose failure tells the tenant.
func (p *process) expel(reason string) {
	if p.doom.CompareAndSwap(nil, &reason) {
		p.plugin.own.log(LogEntry{Time: time.Now(), Level: "failure", Message: "the plugin's process was ended: " + reason})
	}
	p.kill(reason)
}
