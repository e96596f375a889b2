package js

import (
	"fmt"
	"math"
	"slices"

	"github.com/dop251/goja"
)

// arguments are those of a function that the code calls. None is converted: a missing
// value must not become the string "undefined", which a stranger can send too.
type arguments struct {
	runtime *runtime
	name    string
	goja.FunctionCall
}

func (a arguments) refuse(format string, args ...any) {
	panic(a.runtime.newTypeError("%s: %s", a.name, fmt.Sprintf(format, args...)))
}

func (a arguments) text(i int, what string) string {
	if !goja.IsString(a.Argument(i)) {
		a.refuse("%s must be a string", what)
	}
	return a.Argument(i).String()
}

func (a arguments) textOrNothing(i int, what string) string {
	if absent(a.Argument(i)) {
		return ""
	}
	return a.text(i, what)
}

func (a arguments) bytes(i int, what string) []byte {
	data, ok := bytesOf(a.Argument(i))
	if !ok {
		a.refuse("%s must be a string or a Uint8Array", what)
	}
	return data
}

func (a arguments) count(i int, what string, limit int64) int64 {
	value := a.Argument(i)
	if !goja.IsNumber(value) || value.ToFloat() != math.Trunc(value.ToFloat()) || value.ToFloat() < 1 || value.ToFloat() > float64(limit) {
		a.refuse("%s must be a whole number from 1 to %d", what, limit)
	}
	return value.ToInteger()
}

// bytesOf is a string's UTF-8, or a copy of a Uint8Array or an ArrayBuffer.
func bytesOf(value goja.Value) ([]byte, bool) {
	if goja.IsString(value) {
		return []byte(value.String()), true
	}
	if buffer, ok := exported[goja.ArrayBuffer](value); ok {
		return slices.Clone(buffer.Bytes()), true
	}
	data, ok := exported[[]byte](value)
	return slices.Clone(data), ok
}

func (r *runtime) newBytes(data []byte) goja.Value {
	return must(r.vm.New(r.uint8Array, r.vm.ToValue(r.vm.NewArrayBuffer(data))))
}
