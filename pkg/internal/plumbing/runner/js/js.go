// Package js runs a tenant's JavaScript or TypeScript. Of Grantkeep it imports only engine and jwsalg.
//
// esbuild turns the module into a script, and goja runs that. Neither opens a file.
package js

import (
	"context"
	"encoding/json"
	"fmt"
	"sync"

	"github.com/dop251/goja"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/runner/engine"
)

// maxIdle bounds the runtimes that wait for a call.
const maxIdle = 16

// functions are the exports that the server may call.
var functions = []string{"validate", "grant", "authenticate", "renew", "token"}

type program struct {
	script  *goja.Program
	keySets keySets

	mu   sync.Mutex
	idle []*runtime
}

// Compile parses one module, and runs none of it. A fault of the code is an *engine.Failure.
func Compile(source []byte, typescript bool) (engine.Program, error) {
	script, failure := compile(string(source), typescript)
	if failure != nil {
		return nil, failure
	}
	return &program{script: script}, nil
}

func (p *program) Describe(ctx context.Context) (description json.RawMessage, names []string, err error) {
	err = p.with(ctx, func(r *runtime) *engine.Failure {
		return r.enter(func() {
			names = r.functions()
			if description = r.encode(r.exports.Get("plugin"), "the export plugin"); string(description) == "null" {
				description = json.RawMessage("{}")
			}
		})
	})
	if err != nil {
		return nil, nil, err
	}
	return description, names, nil
}

func (p *program) Call(ctx context.Context, function string, request json.RawMessage, host engine.Host) (result json.RawMessage, err error) {
	if !json.Valid(request) {
		return nil, fmt.Errorf("the request for %s is not JSON", function)
	}
	err = p.with(ctx, func(r *runtime) (failure *engine.Failure) {
		c := &call{runtime: r, ctx: ctx, host: host}
		result, failure = c.run(function, request)
		return failure
	})
	if err != nil {
		return nil, err
	}
	return result, nil
}

// with lends use a runtime in which the module has been loaded, and interrupts it when ctx ends.
func (p *program) with(ctx context.Context, use func(*runtime) *engine.Failure) error {
	if ctx.Err() != nil {
		return &engine.Failure{Message: context.Cause(ctx).Error()}
	}
	r := p.take()
	stop := context.AfterFunc(ctx, func() { r.vm.Interrupt(context.Cause(ctx)) })
	failure := r.load(p.script)
	if failure == nil {
		failure = use(r)
	}
	// An interrupt that came too late for this call would strike the next.
	if stop() && !r.broken {
		p.keep(r)
	}
	if failure != nil {
		return failure
	}
	return nil
}

func (p *program) take() *runtime {
	p.mu.Lock()
	defer p.mu.Unlock()
	last := len(p.idle) - 1
	if last < 0 {
		return newRuntime(&p.keySets)
	}
	r := p.idle[last]
	p.idle[last], p.idle = nil, p.idle[:last]
	return r
}

func (p *program) keep(r *runtime) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.idle) < maxIdle {
		p.idle = append(p.idle, r)
	}
}
