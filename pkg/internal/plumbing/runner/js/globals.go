package js

import (
	_ "embed"
	"encoding/base64"
	"strings"
	"sync"
	"unicode/utf8"

	"github.com/dop251/goja"
)

//go:embed prelude.js
var preludeSource string

// The prelude is compiled, and run, only for code that uses something of it.
var preludeScript = sync.OnceValue(func() *goja.Program { return goja.MustCompile("(built in)", preludeSource, true) })

func (r *runtime) defineGlobals() {
	check(r.vm.Set("atob", r.function("atob", r.atob)))
	check(r.vm.Set("btoa", r.function("btoa", r.btoa)))
	check(r.vm.Set("fetch", r.function("fetch", func(args arguments) goja.Value {
		if r.current == nil {
			args.refuse("it works only during a call, not while the module loads")
		}
		return r.current.fetch(args)
	})))
	r.defineLazily("console", r.newConsole)
	for _, name := range []string{"Headers", "TextDecoder", "TextEncoder", "URLSearchParams"} {
		r.defineLazily(name, func() goja.Value { return r.fromPrelude(name) })
	}
	// Otherwise a forgotten await would put {} in a token.
	promises := r.vm.Get("Promise").ToObject(r.vm).Get("prototype").ToObject(r.vm)
	check(promises.DefineDataProperty("toJSON", r.vm.ToValue(func(goja.FunctionCall) goja.Value {
		panic(r.newTypeError("a promise cannot be made JSON; await it first"))
	}), goja.FLAG_TRUE, goja.FLAG_TRUE, goja.FLAG_FALSE))
}

func (r *runtime) function(name string, run func(arguments) goja.Value) native {
	return func(f goja.FunctionCall) goja.Value { return run(arguments{r, name, f}) }
}

// defineLazily makes a global when it is first read. The code may assign its own.
func (r *runtime) defineLazily(name string, create func() goja.Value) {
	var value goja.Value
	get := func(goja.FunctionCall) goja.Value {
		if value == nil {
			value = create()
		}
		return value
	}
	set := func(f goja.FunctionCall) goja.Value {
		value = f.Argument(0)
		return goja.Undefined()
	}
	check(r.vm.GlobalObject().DefineAccessorProperty(name, r.vm.ToValue(get), r.vm.ToValue(set), goja.FLAG_TRUE, goja.FLAG_FALSE))
}

func (r *runtime) fromPrelude(name string) goja.Value {
	if r.prelude == nil {
		encode := r.function("TextEncoder", func(args arguments) goja.Value { return r.newBytes(args.bytes(0, "the input")) })
		decode := r.function("TextDecoder", func(args arguments) goja.Value {
			data := args.bytes(0, "the input")
			if args.Argument(1).ToBoolean() && !utf8.Valid(data) {
				args.refuse("the input is not UTF-8")
			}
			return r.vm.ToValue(string([]rune(string(data))))
		})
		r.prelude = r.invoke(must(r.vm.RunProgram(preludeScript())), r.vm.ToValue(encode), r.vm.ToValue(decode)).ToObject(r.vm)
	}
	return r.prelude.Get(name)
}

// atob and btoa work on strings with a byte in each character, as in a browser.
func (r *runtime) atob(args arguments) goja.Value {
	text := strings.NewReplacer(" ", "", "\t", "", "\f", "", "\r", "", "\n", "").Replace(args.text(0, "the input"))
	encoding := base64.StdEncoding
	if len(text)%4 != 0 {
		encoding = base64.RawStdEncoding
	}
	data, err := encoding.DecodeString(text)
	if err != nil {
		args.refuse("the input is not base64")
	}
	characters := make([]uint16, len(data))
	for i, b := range data {
		characters[i] = uint16(b)
	}
	return goja.StringFromUTF16(characters)
}

func (r *runtime) btoa(args arguments) goja.Value {
	var data []byte
	for _, character := range args.text(0, "the input") {
		if character > 0xff {
			args.refuse("the input has a character beyond U+00FF; use new TextEncoder().encode(text).toBase64()")
		}
		data = append(data, byte(character))
	}
	return r.vm.ToValue(base64.StdEncoding.EncodeToString(data))
}
