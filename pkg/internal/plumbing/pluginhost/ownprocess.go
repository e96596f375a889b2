package pluginhost

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/confine"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/extension"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/pluginhost/child"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/runner"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/runner/engine"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/trail"
	"github.com/grantkeep/grantkeep/plugins/proto/pluginv1"
	"github.com/grantkeep/grantkeep/tenants"
)

// ownCode is what the supervisor of a tenant's own plugin, or of a draft, has beyond others.
type ownCode struct {
	*extension.OwnPlugin
	tenant   tenants.ID
	load     func(ctx context.Context) ([]byte, error)
	services func(t *extension.Tenant) extension.Services
	log      func(LogEntry)
	// wanted ends, and a start with it, at abandon.
	wanted  context.Context
	abandon context.CancelFunc
	// startFailure is the code's fault at the last start, if it had one.
	startFailure atomic.Pointer[engine.Failure]

	// The pool's lock guards these.
	users    int
	lastUsed time.Time
}

// ownProcess is what a runner has beyond other processes.
type ownProcess struct {
	order runner.Order
	// doom says why it has died or been killed.
	doom atomic.Pointer[string]
	// finished counts the calls that have ended.
	finished atomic.Int64
	rest     rest
	noise    *rate.Limiter
	flooded  atomic.Bool
}

// ownCall is what a call to a runner has beyond others.
type ownCall struct {
	requestID          string
	logLines, logBytes atomic.Int64
	logFull            atomic.Bool
	failure            *engine.Failure
}

// A start has longer than a call, since it compiles. It is the CPU that bounds it: a runner
// gives way, so on a busy machine it gets a tenth of a core or less.
var startLimits = map[bool]limits{
	false: {cpu: 3 * time.Second, time: 30 * time.Second},
	true:  {cpu: 20 * time.Second, time: 3 * time.Minute},
}

// startRunner starts the process, and has it compile the code.
func (p *process) startRunner() error {
	own, h := p.plugin.own, p.plugin.host
	allowed := startLimits[own.Language == engine.Wasm]
	ctx, cancel := context.WithTimeout(own.wanted, allowed.time+2*graceTime)
	defer cancel()
	code, err := own.load(ctx)
	if err != nil {
		return fmt.Errorf("reading its code: %w", err)
	}
	path, err := ownExecutable()
	if err != nil {
		return err
	}
	p.order = runner.Order{Name: own.Name, Language: own.Language, Size: len(code), Unconfined: h.cfg.Own.Unconfined && h.runners.confinable() != nil}
	if own.Language == engine.Wasm {
		p.order.CacheDir = h.runners.compiled.dir(own.tenant, own.Checksum)
		defer h.runners.compiled.prune()
	}
	free, err := h.runners.occupy(ctx)
	if err != nil {
		return err
	}
	services := &hostService{process: p}
	p.noise = rate.NewLimiter(noiseRate, noiseBurst)
	// The private directory is enough: once it is shut in, a runner neither opens nor accepts a socket.
	p.Process, err = child.Start(ctx, child.Spec{
		Path: path, Name: "grantkeep-runner", Env: p.order.Env(), NoTLS: true, Undescribed: true,
		Host: services, Outbound: services, Output: p.noteOutput, HostStreams: maxHostStreams,
	})
	if err != nil {
		free()
		return err
	}
	go func() { <-p.Exited(); free() }()
	confine.Yield(p.ID())
	go p.Send(code)
	if err = p.describeRunner(ctx, allowed); err != nil {
		p.Stop()
	}
	return err
}

var errCodeAtFault = errors.New("its code does not load; the tenant's own log has the cause")

func (p *process) describeRunner(ctx context.Context, allowed limits) (err error) {
	c := &call{settings: &settings{}}
	m := p.meter(c, "", allowed)
	p.Description, err = p.Plugin.Describe(ctx, &pluginv1.Empty{})
	overrun := m.end()
	if err == nil {
		err = p.Description.Check()
	}
	if err == nil && p.Description.Name != p.plugin.Name {
		err = errors.New("it has another name")
	}
	if code := status.Code(err); err == nil || overrun == "" && (code == codes.Canceled || code == codes.DeadlineExceeded) {
		return err
	}
	c.fail(p.plugin.own, p.explain(err, overrun))
	p.plugin.own.startFailure.Store(c.failure)
	return errCodeAtFault
}

// memoryRefused is how Go says it. The last is from a build with the race detector.
var memoryRefused = regexp.MustCompile(`out of memory|cannot allocate memory|failed to allocate|address space collisions`)

// noteOutput keeps only the sign of one kind of death. The rest could hold the tenant's secrets.
func (p *process) noteOutput(line string) {
	p.noteNoise()
	if memoryRefused.MatchString(line) {
		p.doom.CompareAndSwap(nil, new(p.outOfMemory()))
	} else if strings.Contains(line, "stack overflow") {
		p.doom.CompareAndSwap(nil, new("its stack overflowed"))
	}
}

func (p *process) outOfMemory() string {
	return fmt.Sprintf("it ran out of memory; a plugin has %d MiB", p.order.Memory()>>20)
}

// kill ends a runner that is out of bounds, with its calls in flight.
func (p *process) kill(reason string) {
	p.doom.CompareAndSwap(nil, &reason)
	p.plugin.withdraw(p, "killed: "+reason)
	p.Stop()
}

// callOwn makes a call in a runner. It outlasts a client that hangs up, since code that
// nobody waits for would go on unmetered.
func (p *process) callOwn(ctx context.Context, c *call, header *pluginv1.Call, do exchange) error {
	allowed := limits{cpu: callCPU, time: p.plugin.host.cfg.CallTimeout}
	c.requestID = trail.Of(ctx).Facts().RequestID
	m := p.meter(c, header.Handle, allowed)
	// The meter ends it, by killing the process if need be.
	err := do(context.WithoutCancel(ctx), p.Plugin, header)
	overrun := m.end()
	if p.finished.Add(1); err == nil && overrun == "" {
		p.answered()
		return nil
	}
	c.fail(p.plugin.own, p.explain(err, overrun))
	c.fault = "its own log has the cause, under this request id"
	if _, alive := runner.FailureOf(err); alive && overrun == "" {
		p.answered()
	}
	cause := p.plugin.named(errors.New("it failed; the tenant's own log has the cause"))
	if c.failure.Unavailable {
		return oautherr.Unavailable(cause)
	}
	return oautherr.Internal(cause)
}

// explain says, for the code's author, why an exchange has failed.
func (p *process) explain(err error, overrun string) *engine.Failure {
	f, reported := runner.FailureOf(err)
	s, isStatus := status.FromError(err)
	switch {
	case overrun != "":
		if !reported {
			f = &engine.Failure{}
		}
		f.Message, f.Unavailable = overrun, true
		return f
	case reported:
		return f
	case !isStatus:
		return &engine.Failure{Message: "the result is not valid: " + err.Error()}
	case s.Code() != codes.Unavailable && s.Code() != codes.Canceled:
		return &engine.Failure{Message: s.Message()}
	}
	// A runner cannot connect again. Its last words may be on their way.
	select {
	case <-p.Exited():
	case <-time.After(graceTime):
	}
	p.kill("it ended unexpectedly")
	return &engine.Failure{Message: "the plugin's process was lost: " + *p.doom.Load(), Unavailable: true}
}
