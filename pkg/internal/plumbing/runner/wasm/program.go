package wasm

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"sync"
	"time"

	"github.com/tetratelabs/wazero"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/runner/engine"
)

// program is a module and its pool of instances.
type program struct {
	runtime wazero.Runtime
	module  wazero.CompiledModule
	// slots has an element for each call that has an instance.
	slots        chan struct{}
	describeTime time.Duration

	mu   sync.Mutex
	idle []*instance
}

func (p *program) Describe(ctx context.Context) (json.RawMessage, []string, error) {
	// A start may take minutes to compile on a busy machine. The module must not sleep through those.
	ctx, cancel := context.WithTimeoutCause(ctx, p.describeTime, fmt.Errorf("it was stopped after %v, before it had described itself", p.describeTime))
	defer cancel()
	result, err := p.Call(ctx, "describe", json.RawMessage("{}"), nil)
	if err != nil {
		return nil, nil, err
	}
	var answer struct {
		Plugin    json.RawMessage `json:"plugin"`
		Functions []string        `json:"functions"`
	}
	decoder := json.NewDecoder(bytes.NewReader(result))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&answer); err != nil || len(answer.Functions) == 0 {
		return nil, nil, failf(`the result of describe must be {"plugin": {...}, "functions": [...]}, with a function or more`)
	}
	if answer.Plugin == nil {
		answer.Plugin = json.RawMessage("{}")
	}
	return answer.Plugin, answer.Functions, nil
}

func (p *program) Call(ctx context.Context, function string, request json.RawMessage, host engine.Host) (json.RawMessage, error) {
	select {
	case p.slots <- struct{}{}:
		defer func() { <-p.slots }()
	case <-ctx.Done():
		failure := failf("%v, while it waited for one of the module's %d instances", context.Cause(ctx), maxInstances)
		failure.Unavailable = true
		return nil, failure
	}
	c := call{ctx: ctx, function: function, request: request, host: host}
	in := p.takeIdle()
	if in != nil {
		in.calls <- c
	} else {
		in = p.start(c)
	}
	out := <-in.outcomes
	in.output.flush(ctx, host)
	if !out.stopped {
		p.mu.Lock()
		p.idle = append(p.idle, in)
		p.mu.Unlock()
	}
	return out.result, out.err
}

// takeIdle returns the instance that was used last, whose memory is warm, or nil.
func (p *program) takeIdle() *instance {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.idle) == 0 {
		return nil
	}
	in := p.idle[len(p.idle)-1]
	p.idle = p.idle[:len(p.idle)-1]
	return in
}
