package wasm

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"slices"
	"strings"

	"github.com/tetratelabs/wazero"
	"github.com/tetratelabs/wazero/api"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/runner/engine"
)

const (
	abiModule  = "grantkeep_v1"
	entryPoint = "_start"
	// maxWord bounds what comes before a message's newline.
	maxWord = 32
)

// The words that begin an answer, from either side.
const (
	wordOK          = "ok"
	wordError       = "error"
	wordUnavailable = "unavailable"
)

type instanceKey struct{}

// provideABI defines the module's imports. Each takes the address and size of a
// buffer. They stop an instance by a panic, which the runtime turns into its error.
func provideABI(ctx context.Context, runtime wazero.Runtime) error {
	builder := runtime.NewHostModuleBuilder(abiModule)
	define := func(name string, results []api.ValueType, do func(*instance, []byte)) {
		builder.NewFunctionBuilder().WithGoModuleFunction(api.GoModuleFunc(func(ctx context.Context, m api.Module, stack []uint64) {
			in := ctx.Value(instanceKey{}).(*instance)
			address, size := api.DecodeU32(stack[0]), api.DecodeU32(stack[1])
			buffer, ok := m.Memory().Read(address, size)
			if !ok {
				panic(failf("the module gave %s %d bytes at address %d, which is outside its memory", name, size, address))
			}
			do(in, buffer)
			stack[0] = uint64(len(in.inbox))
		}), []api.ValueType{api.ValueTypeI32, api.ValueTypeI32}, results).Export(name)
	}
	size := []api.ValueType{api.ValueTypeI32}
	define("next", size, (*instance).next)
	define("host", size, (*instance).host)
	define("read", nil, (*instance).read)
	_, err := builder.Instantiate(ctx)
	return err
}

// next takes the answer to the call in progress, and waits for another call. So a
// module runs only while a call is there to be charged for it.
func (in *instance) next(answer []byte) {
	if in.serving {
		in.outcomes <- parseAnswer(answer)
		in.call = <-in.calls
	}
	in.serving = true
	in.post(in.call.function, in.call.request)
}

func parseAnswer(answer []byte) outcome {
	switch word, body := split("an answer", answer); word {
	case wordOK:
		if !json.Valid(body) {
			return outcome{err: failf("the result is not JSON")}
		}
		return outcome{result: bytes.Clone(bytes.TrimSpace(body))}
	case wordError, wordUnavailable:
		failure := failf("%s", body)
		failure.Unavailable = word == wordUnavailable
		return outcome{err: failure}
	default:
		panic(failf("an answer must begin with ok, error or unavailable, not %q", word))
	}
}

// host performs one of the host's services.
func (in *instance) host(request []byte) {
	in.stopIfEnded()
	service, body := split("a request to the host", request)
	if !in.serving || in.call.host == nil {
		in.post(wordError, []byte("the host cannot be used while the module starts or describes itself"))
		return
	}
	result, err := in.call.host(in.call.ctx, service, bytes.Clone(body))
	in.stopIfEnded()
	switch {
	case errors.Is(err, engine.ErrUnavailable):
		in.post(wordUnavailable, []byte(err.Error()))
	case err != nil:
		in.post(wordError, []byte(err.Error()))
	case len(result) == 0:
		in.post(wordOK, []byte("null"))
	default:
		in.post(wordOK, result)
	}
}

// read copies the message whose size next or host has just returned.
func (in *instance) read(buffer []byte) {
	if len(buffer) != len(in.inbox) {
		panic(failf("the module gave read %d bytes for a message of %d", len(buffer), len(in.inbox)))
	}
	copy(buffer, in.inbox)
}

func (in *instance) post(word string, body []byte) {
	in.inbox = append(append(append(in.inbox[:0], word...), '\n'), body...)
}

// split takes a message apart. The body is still the module's memory.
func split(what string, message []byte) (word string, body []byte) {
	head, body, found := bytes.Cut(message, []byte("\n"))
	switch {
	case !found || len(head) > maxWord:
		panic(failf("%s must be a word, a newline and a body", what))
	case len(body) > engine.MaxResult:
		panic(failf("%s has %d bytes, and the limit is %d", what, len(body), engine.MaxResult))
	}
	return string(head), body
}

// checkInterface says, before anything runs, why a module does not fit the ABI.
func checkInterface(runtime wazero.Runtime, module wazero.CompiledModule) error {
	asksForCalls := false
	for _, wanted := range module.ImportedFunctions() {
		from, name, _ := wanted.Import()
		var provided api.FunctionDefinition
		if provider := runtime.Module(from); provider != nil {
			provided = provider.ExportedFunctionDefinitions()[name]
		}
		if provided == nil {
			return failf("the module imports %.100q from %.100q, and can have only the functions of %s and wasi_snapshot_preview1", name, from, abiModule)
		}
		if !slices.Equal(wanted.ParamTypes(), provided.ParamTypes()) || !slices.Equal(wanted.ResultTypes(), provided.ResultTypes()) {
			return failf("the module must import %s as (%s) -> (%s)", name, typeNames(provided.ParamTypes()), typeNames(provided.ResultTypes()))
		}
		asksForCalls = asksForCalls || from == abiModule && name == "next"
	}
	switch start := module.ExportedFunctions()[entryPoint]; {
	case start == nil || len(start.ParamTypes())+len(start.ResultTypes()) > 0:
		return failf("the module must export the function %s, without parameters or results; build it as a program, not a library", entryPoint)
	case len(module.ImportedMemories()) > 0 || module.ExportedMemories()["memory"] == nil:
		return failf(`the module must have a memory of its own, and export it as "memory"`)
	case !asksForCalls:
		return failf("the module does not import next from %s, so it can answer no call; in Go, call sdk.Serve from main", abiModule)
	}
	return nil
}

func typeNames(types []api.ValueType) string {
	names := make([]string, len(types))
	for i, t := range types {
		names[i] = api.ValueTypeName(t)
	}
	return strings.Join(names, ", ")
}
