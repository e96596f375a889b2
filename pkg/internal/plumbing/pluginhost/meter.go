package pluginhost

import (
	"fmt"
	"sync"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/confine"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/runner"
)

const (
	callCPU = 500 * time.Millisecond
	// meterInterval is longer than nearly all calls, which so cost the meter nothing.
	meterInterval = 25 * time.Millisecond
	// Code that has been asked to stop has this much more, before its process is killed.
	graceCPU  = 100 * time.Millisecond
	graceTime = time.Second
)

type limits struct{ cpu, time time.Duration }

// meter holds one call in a runner to its limits. It is on the server's side, so it
// depends on nothing that the code or its engine does.
type meter struct {
	process *process
	call    *call
	handle  string
	limits  limits
	began   time.Time

	mu    sync.Mutex
	timer *time.Timer
	ended bool
	// used is the call's share of the process's CPU; the others are of the last look.
	used, total time.Duration
	finished    int64
	looked      bool
	// overrun is set once the runner has been asked to stop the call.
	overrun    string
	askedAt    time.Time
	askedTotal time.Duration
}

func (p *process) meter(c *call, handle string, allowed limits) *meter {
	m := &meter{process: p, call: c, handle: handle, limits: allowed, began: time.Now()}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.timer = time.AfterFunc(meterInterval, m.tick)
	return m
}

// end returns the limit that the call has broken, if any.
func (m *meter) end() (overrun string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.ended = true
	m.timer.Stop()
	return m.overrun
}

func (m *meter) tick() {
	if reason := m.look(); reason != "" {
		m.process.kill(reason)
	}
}

// look returns why the process must be killed, if it must.
func (m *meter) look() string {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.ended {
		return ""
	}
	// Where usage cannot be read, the limit on time remains.
	if usage, err := confine.UsageOf(m.process.ID()); err == nil {
		if usage.Threads > maxThreads {
			return tooManyThreads
		}
		finished := m.process.finished.Load()
		if m.looked {
			m.used += m.share(usage.CPU-m.total, finished != m.finished)
		}
		m.total, m.finished, m.looked = usage.CPU, finished, true
	}
	switch {
	case m.overrun != "":
		if m.total-m.askedTotal > graceCPU || time.Since(m.askedAt) > graceTime {
			return "a call broke its limit, and did not stop"
		}
	case m.used > m.limits.cpu:
		m.stop(fmt.Sprintf("it was stopped after %v of CPU", m.limits.cpu))
	case time.Since(m.began) > m.limits.time:
		m.stop(fmt.Sprintf("it was stopped after %v", m.limits.time))
	}
	m.timer.Reset(meterInterval)
	return ""
}

// share is the call's part of what the process has spent. The calls that are not
// waiting for the host share it. One that waits pays only if nobody else can have spent it.
func (m *meter) share(spent time.Duration, othersFinished bool) time.Duration {
	var all, computing time.Duration
	m.process.handles.Range(func(_, c any) bool {
		if all++; c.(*call).waiting.Load() == 0 {
			computing++
		}
		return true
	})
	switch {
	case m.call.waiting.Load() == 0:
		return spent / max(computing, 1)
	case computing == 0 && !othersFinished:
		return spent / max(all, 1)
	}
	return 0
}

func (m *meter) stop(reason string) {
	m.overrun, m.askedAt, m.askedTotal = reason, time.Now(), m.total
	go m.process.Send(runner.StopLine(m.handle, reason))
}
