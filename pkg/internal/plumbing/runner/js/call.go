package js

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/dop251/goja"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/runner/engine"
)

// maxPending bounds the goroutines of one call. The server allows it fewer requests than this.
const maxPending = 128

// call is the event loop of one call to a function.
type call struct {
	*runtime
	ctx  context.Context
	host engine.Host

	pending  []*task
	finished chan *task
	// lastOrdered is closed when the latest of the tasks that keep their order has finished.
	lastOrdered chan struct{}
	unhandled   map[*goja.Promise]rejection
	rejections  int
}

// task is work that goes on beside the code, for which the code has a promise.
type task struct {
	resolve, reject func(any) error
	// origin is made when the task starts, so that it has the stack of that moment.
	origin *goja.Object
	name   string
	value  func() goja.Value
	err    error
}

type rejection struct {
	order int
	stack []goja.StackFrame
}

func (c *call) run(function string, request json.RawMessage) (json.RawMessage, *engine.Failure) {
	c.current = c

	result, failure := c.result(function, request)
	// Work that the code did not wait for is finished, even if the code then failed: it may count a guess.
	for len(c.pending) > 0 && !c.broken {
		if late := c.step(); failure == nil {
			failure = late
		}
	}
	if failure == nil {
		failure = c.firstUnhandled()
	}
	// After a failure that stopped the code, what it had asked for still goes out before the call ends.
	for n := len(c.pending); n > 0 && c.ctx.Err() == nil; n-- {
		select {
		case <-c.finished:
		case <-c.ctx.Done():
		}
	}
	c.current, c.broken = nil, c.broken || len(c.pending) > 0
	return result, failure
}

func (c *call) result(function string, request json.RawMessage) (result json.RawMessage, failure *engine.Failure) {
	var value goja.Value
	if failure = c.enter(func() {
		f, ok := goja.AssertFunction(c.exports.Get(function))
		if !ok {
			panic(c.newError("the module exports no function " + function))
		}
		value = must(f(nil, c.decode(request), c.vm.NewDynamicObject(hostObject{c})))
	}); failure != nil {
		return nil, failure
	}
	if promise, ok := exported[*goja.Promise](value); ok {
		for promise.State() == goja.PromiseStatePending {
			if len(c.pending) == 0 {
				return nil, c.stuck(function)
			}
			if failure = c.step(); failure != nil {
				return nil, failure
			}
		}
		if value = promise.Result(); promise.State() == goja.PromiseStateRejected {
			return nil, c.thrown(value, c.unhandled[promise].stack)
		}
	}
	failure = c.enter(func() { result = c.encode(value, "the result of "+function) })
	return result, failure
}

func (c *call) stuck(function string) *engine.Failure {
	failure := c.firstUnhandled() // the likely reason
	if failure == nil {
		failure = &engine.Failure{Message: function + " waits for a promise that can never settle: no request to the host is under way"}
	}
	c.broken = true
	return failure
}

// step waits for one task, and runs the code that waited for it.
func (c *call) step() *engine.Failure {
	select {
	case t := <-c.finished:
		if c.ctx.Err() == nil {
			c.pending = slices.DeleteFunc(c.pending, func(other *task) bool { return other == t })
			return c.enter(func() { c.settle(t) })
		}
	case <-c.ctx.Done():
	}
	c.broken = true
	return located(context.Cause(c.ctx).Error(), c.stackOf(c.pending[0].origin))
}

func (c *call) settle(t *task) {
	if t.err == nil {
		check(t.resolve(t.value()))
		return
	}
	check(t.origin.Set("message", t.name+": "+t.err.Error()))
	if errors.Is(t.err, engine.ErrUnavailable) {
		check(t.origin.Set("unavailable", true))
	}
	check(t.reject(t.origin))
}

// start runs work in a goroutine, after the earlier ordered tasks if it is ordered itself. work must not
// touch the runtime; the function that it returns may, and gives the promise its value.
func (c *call) start(name string, ordered bool, work func() (func() goja.Value, error)) goja.Value {
	if len(c.pending) == maxPending {
		panic(c.newError(fmt.Sprintf("%s: more than %d requests to the host are under way", name, maxPending)))
	}
	if c.finished == nil {
		c.finished = make(chan *task, maxPending)
	}
	promise, resolve, reject := c.vm.NewPromise()
	t := &task{resolve: resolve, reject: reject, origin: c.newError(""), name: name}
	c.pending = append(c.pending, t)
	var before, done chan struct{}
	if ordered {
		before, done = c.lastOrdered, make(chan struct{})
		c.lastOrdered = done
	}
	go func() {
		if before != nil {
			<-before
		}
		t.value, t.err = work()
		c.finished <- t
		if done != nil {
			close(done)
		}
	}()
	return c.vm.ToValue(promise)
}

// ask performs one of the host's services. It may be called from a task.
func (c *call) ask(service string, request, reply any) error {
	encoded, err := json.Marshal(request)
	if err != nil {
		return err
	}
	if len(encoded) > engine.MaxResult {
		return fmt.Errorf("the request is larger than %d KiB", engine.MaxResult>>10)
	}
	if err := context.Cause(c.ctx); err != nil {
		return err
	}
	answer, err := c.host(c.ctx, service, encoded)
	if err != nil || reply == nil {
		return err
	}
	return json.Unmarshal(answer, reply)
}

func (c *call) track(p *goja.Promise, operation goja.PromiseRejectionOperation) {
	if operation == goja.PromiseRejectionHandle {
		delete(c.unhandled, p)
		return
	}
	if c.unhandled == nil {
		c.unhandled = map[*goja.Promise]rejection{}
	}
	c.rejections++
	c.unhandled[p] = rejection{c.rejections, c.vm.CaptureCallStack(maxFrames, nil)}
}

// firstUnhandled fails a call in which a rejection went unseen. It may be a check whose await was forgotten.
func (c *call) firstUnhandled() *engine.Failure {
	var first *goja.Promise
	for p, r := range c.unhandled {
		if first == nil || r.order < c.unhandled[first].order {
			first = p
		}
	}
	if first == nil {
		return nil
	}
	failure := c.thrown(first.Result(), c.unhandled[first].stack)
	if !c.broken {
		failure.Message += " (in a promise that nothing awaited)"
	}
	return failure
}
