package js

import (
	"encoding/json"
	"math"
	"slices"

	"github.com/dop251/goja"
)

// hostObject is the host of one call. Its methods are made when they are asked for, so
// a call pays only for those that it uses.
type hostObject struct{ call *call }

type method struct {
	name string
	run  func(c *call, args arguments) goja.Value
}

// methods is the host. plugins/javascript declares the same.
func methods() []method {
	return []method{
		{"put", (*call).put}, {"add", (*call).add}, {"get", (*call).get}, {"take", (*call).take},
		{"userById", (*call).userByID}, {"userByUsername", (*call).userByUsername}, {"introspect", (*call).introspect},
		{"log", (*call).log}, {"fetch", (*call).fetch}, {"unavailable", (*call).unavailable},
		{"hash", (*call).hash}, {"hmac", (*call).hmac}, {"equal", (*call).equal},
		{"randomBytes", (*call).randomBytes}, {"randomInt", (*call).randomInt}, {"verifyJwt", (*call).verifyJWT},
	}
}

func (h hostObject) Get(name string) goja.Value {
	c := h.call
	for _, m := range methods() {
		if m.name != name {
			continue
		}
		return c.vm.ToValue(func(f goja.FunctionCall) goja.Value {
			if c.current != c {
				panic(c.newError("this host belongs to a call that has ended; use the one that is passed to each call"))
			}
			return m.run(c, arguments{c.runtime, "host." + name, f})
		})
	}
	return nil
}

func (hostObject) Keys() (names []string) {
	for _, m := range methods() {
		names = append(names, m.name)
	}
	return names
}

func (h hostObject) Has(name string) bool      { return slices.Contains(h.Keys(), name) }
func (hostObject) Set(string, goja.Value) bool { return false }
func (hostObject) Delete(string) bool          { return false }

func (c *call) put(args arguments) goja.Value { return c.store(args, false) }
func (c *call) add(args arguments) goja.Value { return c.store(args, true) }

func (c *call) store(args arguments, ifAbsent bool) goja.Value {
	key, value, ttl := args.text(0, "the key"), args.text(1, "the value"), args.Argument(2)
	if !goja.IsNumber(ttl) || !(ttl.ToFloat() > 0 && ttl.ToFloat() <= math.MaxInt32) {
		args.refuse("the time to live must be a positive number of seconds")
	}
	request := map[string]any{"key": key, "value": []byte(value), "ttl": int64(math.Ceil(ttl.ToFloat())), "ifAbsent": ifAbsent}
	return c.start(args.name, true, func() (func() goja.Value, error) {
		var reply struct{ Stored bool }
		err := c.ask("put", request, &reply)
		if !ifAbsent {
			return goja.Undefined, err
		}
		return func() goja.Value { return c.vm.ToValue(reply.Stored) }, err
	})
}

func (c *call) get(args arguments) goja.Value  { return c.read(args, false) }
func (c *call) take(args arguments) goja.Value { return c.read(args, true) }

func (c *call) read(args arguments, take bool) goja.Value {
	request := map[string]any{"key": args.text(0, "the key"), "take": take}
	return c.start(args.name, true, func() (func() goja.Value, error) {
		var reply struct {
			Found bool
			Value []byte
		}
		if err := c.ask("get", request, &reply); err != nil || !reply.Found {
			return goja.Null, err
		}
		return func() goja.Value { return c.vm.ToValue(string(reply.Value)) }, nil
	})
}

func (c *call) userByID(args arguments) goja.Value       { return c.lookUp(args, "user", "id") }
func (c *call) userByUsername(args arguments) goja.Value { return c.lookUp(args, "user", "username") }
func (c *call) introspect(args arguments) goja.Value     { return c.lookUp(args, "introspect", "token") }

// lookUp finds nothing for a parameter that the client left out.
func (c *call) lookUp(args arguments, service, by string) goja.Value {
	key := args.textOrNothing(0, "the "+by)
	return c.start(args.name, false, func() (func() goja.Value, error) {
		if key == "" {
			return goja.Null, nil
		}
		var reply json.RawMessage
		err := c.ask(service, map[string]string{by: key}, &reply)
		return func() goja.Value { return c.decode(reply) }, err
	})
}

func (c *call) unavailable(args arguments) goja.Value {
	e := c.newError(args.text(0, "the message"))
	check(e.Set("unavailable", true))
	return e
}
