package pluginhost

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/fair"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/pluginhost/child"
	"github.com/grantkeep/grantkeep/plugins/proto/pluginv1"
	"github.com/grantkeep/grantkeep/tenants"
)

const (
	firstBackoff = 100 * time.Millisecond
	maxBackoff   = 5 * time.Second
	// A process that lasts this long is not in a crash loop. Otherwise one
	// tenant's slow upstream would keep the others waiting for restarts.
	stableAfter = 3 * time.Second
)

var errRetired = errors.New("the plugin has been upgraded or removed")

// plugin supervises one version of one plugin. At most one of its processes
// takes new calls; earlier ones may still be finishing theirs.
type plugin struct {
	*Manifest
	host    *Host
	log     *slog.Logger
	logRate *rate.Limiter
	turns   *fair.Gate[tenants.ID]
	// failures counts the processes lost since a call was last answered.
	failures atomic.Int32
	// own is set for a tenant's own plugin, whose processes are runners.
	own *ownCode

	mu          sync.Mutex
	current     *process
	starting    chan struct{}
	retired     bool
	starts      int
	notBefore   time.Time
	lastError   string
	lastErrorAt time.Time
}

func newPlugin(h *Host, m *Manifest) *plugin {
	return &plugin{
		Manifest: m, host: h, log: h.cfg.Logger.With("plugin", m.Name),
		logRate: rate.NewLimiter(100, 500), turns: fair.New[tenants.ID](fair.Limits{Total: h.cfg.MaxCalls, Each: h.cfg.MaxTenantCalls}),
	}
}

// acquire returns the running process, starting one if need be. The caller
// must call its calls.Done.
func (p *plugin) acquire(ctx context.Context) (*process, error) {
	for waited := false; ; waited = true {
		p.mu.Lock()
		switch proc := p.current; {
		case p.retired:
			p.mu.Unlock()
			return nil, errRetired
		case proc != nil:
			proc.calls.Add(1)
			p.mu.Unlock()
			return proc, nil
		case p.starting != nil:
		case waited || p.host.cfg.Now().Before(p.notBefore):
			err := fmt.Errorf("waiting to restart after: %s", p.lastError)
			p.mu.Unlock()
			return nil, err
		default:
			p.starting = make(chan struct{})
			p.starts++
			p.host.tasks.Go(p.run)
		}
		started := p.starting
		p.mu.Unlock()
		select {
		case <-started:
		case <-ctx.Done():
			return nil, fmt.Errorf("still starting: %w", ctx.Err())
		}
	}
}

// run is the life of one process.
func (p *plugin) run() {
	proc, err := p.launch()

	p.mu.Lock()
	retired := p.retired
	if err != nil {
		p.failLocked("failed to start: " + err.Error())
	} else if !retired {
		p.current = proc
	}
	close(p.starting)
	p.starting = nil
	p.mu.Unlock()
	if err != nil {
		return
	}

	defer proc.Stop()
	if retired {
		return
	}
	select {
	case <-proc.Exited():
		p.withdraw(proc, "ended: "+proc.ExitStatus())
	case <-proc.drained:
	case <-p.host.ctx.Done():
	}
}

func (p *plugin) launch() (*process, error) {
	proc := &process{plugin: p, started: p.host.cfg.Now(), drained: make(chan struct{})}
	if p.own != nil {
		return proc, proc.startRunner()
	}
	services := &hostService{process: proc}
	allowed := make([]string, len(p.host.cfg.Outbound.Allow))
	for i, prefix := range p.host.cfg.Outbound.Allow {
		allowed[i] = prefix.String()
	}
	spec := child.Spec{
		Name: "grantkeep-plugin-" + p.Name, NoTLS: p.NoTLS, Host: services, Outbound: services, Output: proc.logOutput,
		Env: []string{pluginv1.EnvOutboundAllow + "=" + strings.Join(allowed, ",")},
	}
	var err error
	if spec.Path, err = p.executable(); err != nil {
		return nil, err
	}
	if p.bundled {
		spec.Env = append(spec.Env, envBundled+"="+p.Name)
	}
	spec.Prepare = p.surroundings(spec.Path)
	granted := identities(p.host.cfg.resolverFiles)

	ctx, cancel := context.WithTimeout(p.host.ctx, p.host.cfg.StartTimeout)
	defer cancel()
	if proc.Process, err = child.Start(ctx, spec); err != nil {
		return nil, err
	}
	if proc.Description.Name != p.Name {
		proc.Stop()
		return nil, fmt.Errorf("it now calls itself %s", proc.Description.Name)
	}
	if p.Confined() {
		p.host.tasks.Go(func() { p.followResolver(proc, granted) })
	}
	return proc, nil
}

func (p *plugin) executable() (string, error) {
	if p.bundled {
		return ownExecutable()
	}
	files := p.files(p.host.cfg.Dir)
	sum, err := checksum(files)
	if err != nil {
		return "", fmt.Errorf("reading its files: %w", err)
	}
	if sum != p.Checksum {
		return "", errors.New("its files do not match their checksum; install it again")
	}
	return filepath.Join(files, p.Command), nil
}

// withdraw takes a faulty process out of service. Calls in flight finish.
func (p *plugin) withdraw(proc *process, reason string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.current != proc {
		return
	}
	if p.host.cfg.Now().Sub(proc.started) >= stableAfter {
		p.failures.Store(0)
	}
	p.failLocked(reason)
	p.drainLocked()
}

// retire turns new calls away and lets those in flight finish.
func (p *plugin) retire() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.retired = true; p.own != nil {
		p.own.abandon()
	}
	if p.current != nil {
		p.drainLocked()
	}
}

func (p *plugin) drainLocked() {
	proc := p.current
	p.current = nil
	p.host.tasks.Go(func() {
		proc.calls.Wait()
		close(proc.drained)
	})
}

// failLocked records a lost process. The first is replaced at once.
func (p *plugin) failLocked(reason string) {
	if p.retired {
		return
	}
	p.lastError, p.lastErrorAt = reason, p.host.cfg.Now()
	if n := p.failures.Add(1); n > 1 {
		p.notBefore = p.lastErrorAt.Add(min(firstBackoff<<min(n-2, 10), maxBackoff))
	}
	p.log.Error("plugin failed", "error", reason)
}

// noteError records a failed call.
func (p *plugin) noteError(text string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.lastError, p.lastErrorAt = text, p.host.cfg.Now()
}
