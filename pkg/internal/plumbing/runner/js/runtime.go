package js

import (
	"encoding/json"
	"fmt"
	"reflect"

	"github.com/dop251/goja"
	"github.com/dop251/goja/parser"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/runner/engine"
)

// maxDepth bounds nested calls.
const maxDepth = 2000

// runtime is one instance of the module. It serves one call at a time.
type runtime struct {
	vm      *goja.Runtime
	keySets *keySets
	exports *goja.Object
	// current is nil between calls, and while the module loads.
	current *call
	// broken is set once the code was stopped midway, which may have left its state half changed.
	broken bool

	// These are taken before the code can replace them.
	stringify                        goja.Callable
	errorType, uint8Array, typeError goja.Value

	entry   goja.Callable
	entered func()
	prelude *goja.Object
}

type native = func(goja.FunctionCall) goja.Value

func newRuntime(keySets *keySets) *runtime {
	vm := goja.New()
	vm.SetMaxCallStackSize(maxDepth)
	vm.SetParserOptions(parser.WithDisableSourceMaps) // for eval, whose code could name a file
	r := &runtime{vm: vm, keySets: keySets, errorType: vm.Get("Error"), typeError: vm.Get("TypeError"), uint8Array: vm.Get("Uint8Array")}
	r.stringify, _ = goja.AssertFunction(vm.Get("JSON").ToObject(vm).Get("stringify"))
	r.entry, _ = goja.AssertFunction(vm.ToValue(func(goja.FunctionCall) goja.Value {
		r.entered()
		return goja.Undefined()
	}))
	vm.SetPromiseRejectionTracker(func(p *goja.Promise, operation goja.PromiseRejectionOperation) {
		if r.current != nil {
			r.current.track(p, operation)
		}
	})
	return r
}

// load runs the module's top level, unless that has been done.
func (r *runtime) load(script *goja.Program) *engine.Failure {
	if r.exports != nil {
		return nil
	}
	failure := r.enter(func() {
		r.defineGlobals()
		module := r.vm.NewObject()
		check(module.Set("exports", r.vm.NewObject()))
		require := r.vm.ToValue(func(goja.FunctionCall) goja.Value { panic(r.newError(noImports)) })
		r.invoke(must(r.vm.RunProgram(script)), module, require)
		r.exports = module.Get("exports").ToObject(r.vm)
	})
	r.broken = failure != nil
	return failure
}

// enter runs f, and then the promise jobs that are due. Whatever touches a value of the code's
// belongs in f, since a getter or a toString may run. There, to panic is to throw.
func (r *runtime) enter(f func()) *engine.Failure {
	if err := r.try(f); err != nil {
		return r.failure(err)
	}
	return nil
}

func (r *runtime) try(f func()) (err error) {
	defer func() {
		if fault := recover(); fault != nil {
			err = fmt.Errorf("the JavaScript engine failed: %v", fault)
		}
		if _, thrown := err.(*goja.Exception); err != nil && !thrown { //nolint:errorlint // unwrapping would run the code's getters
			r.broken = true
		}
	}()
	r.entered = f
	_, err = r.entry(nil)
	return err
}

// functions names those that the module exports.
func (r *runtime) functions() (names []string) {
	for _, name := range functions {
		value := r.exports.Get(name)
		if _, ok := goja.AssertFunction(value); ok {
			names = append(names, name)
		} else if !absent(value) {
			panic(r.newTypeError("the export %s must be a function", name))
		}
	}
	if len(names) == 0 && r.exports.Get("default") != nil {
		panic(r.newTypeError(`a default export is not used; export each function by name, as in "export function grant"`))
	}
	return names
}

// encode gives the JSON of what the code hands to the server.
func (r *runtime) encode(value goja.Value, what string) json.RawMessage {
	if absent(value) {
		return json.RawMessage("null")
	}
	// As JSON an Error or a Map is {}, which from a hook would mean consent.
	object, isObject := value.(*goja.Object)
	if isObject && object.ClassName() == "Error" {
		panic(object)
	}
	text, ok := must(r.stringify(nil, value)).(goja.String)
	if !ok || isObject && !plain(object) && text.StrictEquals(r.vm.ToValue("{}")) {
		panic(r.newTypeError("%s must be a plain object", what))
	}
	if text.Length() <= engine.MaxResult {
		if encoded := text.String(); len(encoded) <= engine.MaxResult {
			return json.RawMessage(encoded)
		}
	}
	panic(r.newError(fmt.Sprintf("%s is larger than %d KiB", what, engine.MaxResult>>10)))
}

// plain is false for an instance of any class but Object.
func plain(object *goja.Object) bool {
	prototype := object.Prototype()
	return prototype == nil || prototype.Prototype() == nil
}

func (r *runtime) invoke(function goja.Value, args ...goja.Value) goja.Value {
	f, ok := goja.AssertFunction(function)
	if !ok {
		panic(r.newTypeError("not a function"))
	}
	return must(f(nil, args...))
}

func (r *runtime) newError(message string) *goja.Object {
	return must(r.vm.New(r.errorType, r.vm.ToValue(message)))
}

func (r *runtime) newTypeError(format string, args ...any) *goja.Object {
	return must(r.vm.New(r.typeError, r.vm.ToValue(fmt.Sprintf(format, args...))))
}

// check passes on an exception or an interrupt.
func check(err error) {
	if err != nil {
		panic(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func absent(value goja.Value) bool {
	return value == nil || goja.IsUndefined(value) || goja.IsNull(value)
}

// exported is value as a T, if that is what it holds. It never copies an object of another type.
func exported[T any](value goja.Value) (t T, ok bool) {
	if object, isObject := value.(*goja.Object); isObject && object.ExportType() == reflect.TypeFor[T]() {
		t, ok = object.Export().(T)
	}
	return t, ok
}
