package sdk

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"unsafe"
)

// The ABI of docs/plugins-wasm.md. A message is a word, a newline and a body.

//go:wasmimport grantkeep_v1 next
func abiNext(answer *byte, size uint32) uint32

//go:wasmimport grantkeep_v1 host
func abiHost(request *byte, size uint32) uint32

//go:wasmimport grantkeep_v1 read
func abiRead(buffer *byte, size uint32)

func receive(size uint32) (word string, body []byte) {
	message := make([]byte, size)
	abiRead(unsafe.SliceData(message), size)
	head, body, _ := bytes.Cut(message, []byte("\n"))
	return string(head), body
}

// Serve answers the server's calls, one at a time. Call it from main. It never
// returns. A panic fails its call, and the next gets a new instance of the module.
func Serve(p Plugin) {
	var answer bytes.Buffer
	encoder := json.NewEncoder(&answer)
	encoder.SetEscapeHTML(false)
	for {
		function, request := receive(abiNext(unsafe.SliceData(answer.Bytes()), uint32(answer.Len())))
		ctx, cancel := context.WithCancel(context.Background())
		result, err := dispatch(ctx, p, function, request)
		cancel()

		answer.Reset()
		if err == nil {
			answer.WriteString("ok\n")
			err = encoder.Encode(result)
		}
		if err != nil {
			answer.Reset()
			if errors.Is(err, ErrUnavailable) || errors.Is(err, context.DeadlineExceeded) {
				answer.WriteString("unavailable\n" + err.Error())
			} else {
				answer.WriteString("error\n" + err.Error())
			}
		}
	}
}

// dispatch relies on the server to call only the functions that describe names.
func dispatch(ctx context.Context, p Plugin, function string, body []byte) (any, error) {
	in, call := &scanner{text: string(body)}, Call{Host: &Host{link{ended: ctx.Err}}}
	switch function {
	case "describe":
		return describe(p)
	case "validate":
		return validateResult(p.(Validator).Validate(ctx, in.validateRequest(call)))
	case "grant":
		return grantResult(p.(Granter).Grant(ctx, in.grantRequest(call)))
	case "renew":
		return renewResult(renew(ctx, p, in.refreshRequest(call)))
	case "authenticate":
		req, err := in.stepRequest(call)
		if err != nil {
			return nil, fmt.Errorf("the state is not that of an earlier step: %w", err)
		}
		return stepResult(p.(Authenticator).Authenticate(ctx, req))
	case "token":
		req, err := in.tokenRequest(call)
		if err != nil {
			return nil, err
		}
		return tokenResult(p.(TokenHook).Token(ctx, req))
	}
	return nil, fmt.Errorf("this version of the SDK does not know the function %q", function)
}
