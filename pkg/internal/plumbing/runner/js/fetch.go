package js

import "github.com/dop251/goja"

type fetchRequest struct {
	URL     string            `json:"url"`
	Method  string            `json:"method,omitempty"`
	Headers map[string]string `json:"headers,omitempty"`
	Body    []byte            `json:"body,omitempty"`
}

type fetchReply struct {
	Status  int               `json:"status"`
	Headers map[string]string `json:"headers"`
	Body    []byte            `json:"body"`
}

// fetch leaves the options and the response to the prelude, which calls send.
func (c *call) fetch(args arguments) goja.Value {
	send := c.vm.ToValue(func(f goja.FunctionCall) goja.Value {
		if c.current != c {
			args.refuse("the call has ended")
		}
		return c.send(arguments{c.runtime, "fetch", f})
	})
	return c.invoke(c.fromPrelude("fetch"), send, args.Argument(0), args.Argument(1))
}

func (c *call) send(args arguments) goja.Value {
	request := fetchRequest{URL: args.text(0, "the URL"), Method: args.text(1, "the method"), Headers: map[string]string{}}
	headers := args.Argument(2).ToObject(c.vm)
	for _, name := range headers.Keys() {
		request.Headers[name] = headers.Get(name).String()
	}
	if !absent(args.Argument(3)) {
		request.Body = args.bytes(3, "a body that is not URLSearchParams")
	}
	return c.start(args.name, false, func() (func() goja.Value, error) {
		var reply fetchReply
		err := c.ask("fetch", request, &reply)
		return func() goja.Value {
			var headers []any
			for name, value := range reply.Headers {
				headers = append(headers, c.vm.NewArray(name, value))
			}
			return c.vm.NewArray(reply.Status, c.vm.NewArray(headers...), c.vm.NewArrayBuffer(reply.Body))
		}, err
	})
}
