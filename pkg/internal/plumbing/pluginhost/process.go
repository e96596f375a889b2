package pluginhost

import (
	"context"
	"regexp"
	"sync"
	"sync/atomic"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/pluginhost/child"
	"github.com/grantkeep/grantkeep/plugins/proto/pluginv1"
)

// maxTimeouts is how many calls in a row may time out before a process that
// still answers probes is replaced: its handlers may be deadlocked.
const maxTimeouts = 3

// process is one running child and the calls that it is serving.
type process struct {
	*child.Process
	plugin  *plugin
	started time.Time

	calls   sync.WaitGroup
	drained chan struct{}
	// handles maps the handle of each call in flight to its *call.
	handles sync.Map

	timeouts atomic.Int32
	probing  atomic.Bool
	// entrusted is set before the process first sees a tenant's data.
	entrusted atomic.Bool
	warnOnce  sync.Once
	ownProcess
}

func (p *process) answered() {
	p.timeouts.Store(0)
	p.plugin.failures.Store(0)
}

func (p *process) timedOut() {
	if p.timeouts.Add(1) >= maxTimeouts {
		p.plugin.withdraw(p, "replaced, because its calls keep timing out")
	}
}

// probe kills the process unless it proves to be alive. One tenant's slow
// upstream must not cost the others their calls, so a timeout alone does not.
// The caller has a call in flight.
func (p *process) probe() {
	if !p.probing.CompareAndSwap(false, true) {
		return
	}
	host := p.plugin.host
	p.calls.Add(1)
	go func() {
		defer p.calls.Done()
		defer p.probing.Store(false)
		ctx, cancel := context.WithTimeout(host.ctx, host.cfg.ProbeTimeout)
		defer cancel()
		_, err := p.Plugin.Describe(ctx, &pluginv1.Empty{})
		if err == nil {
			return
		}
		// A broken connection is usually a death, which tells more.
		select {
		case <-p.Exited():
		case <-ctx.Done():
			p.plugin.withdraw(p, "killed, because it stopped answering")
			p.Stop()
		}
	}()
}

// A source position in a stack trace of Go or Python.
var stackFrame = regexp.MustCompile(`^(?:\t/\S+\.go:\d+|  File "/[^"]+\.py", line \d+)`)

// logOutput logs what the process prints while it starts. Later output could
// hold any tenant's secrets, so only the positions of a stack trace are kept.
func (p *process) logOutput(line string) {
	if p.entrusted.Load() {
		p.warnOnce.Do(func() {
			p.plugin.log.Warn("plugin output is dropped because it may hold secrets; use the host's Log service")
		})
		line = stackFrame.FindString(line)
	}
	if line != "" && p.plugin.logRate.Allow() {
		p.plugin.log.Warn("plugin output", "line", line)
	}
}
