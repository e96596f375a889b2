package js

import (
	"slices"
	"strings"

	"github.com/dop251/goja"
)

// maxLogText bounds a line's message, and its attributes together. The server cuts them shorter, but
// only after it has masked secrets, which it could not do with half of one.
const maxLogText = 24 << 10

type logLine struct {
	Level      string            `json:"level"`
	Message    string            `json:"message"`
	Attributes map[string]string `json:"attributes,omitempty"`
	Line       int               `json:"line,omitempty"`
}

func (c *call) log(args arguments) goja.Value {
	line := logLine{Level: args.text(0, "the level"), Message: c.show(args.Argument(1))}
	if !slices.Contains([]string{"debug", "info", "warn", "error"}, line.Level) {
		args.refuse(`the first argument is the level: "debug", "info", "warn" or "error"`)
	}
	if attributes, ok := args.Argument(2).(*goja.Object); ok {
		line.Attributes = map[string]string{}
		room := maxLogText
		for _, name := range attributes.Keys() {
			if room -= len(name) + len(`"":"",`); room <= 0 {
				break
			}
			line.Attributes[name] = clip(c.show(attributes.Get(name)), room)
			room -= len(line.Attributes[name])
		}
	}
	c.write(line)
	return goja.Undefined()
}

// write waits for the host, so lines keep their order and are there when the code is stopped.
func (c *call) write(line logLine) {
	line.Message, line.Line = clip(line.Message, maxLogText), c.line()
	_ = c.ask("log", line, nil) // a lost line must not fail the call
}

func (r *runtime) newConsole() goja.Value {
	console := r.vm.NewObject()
	for _, m := range [][2]string{{"debug", "debug"}, {"log", "info"}, {"info", "info"}, {"warn", "warn"}, {"error", "error"}} {
		check(console.Set(m[0], func(f goja.FunctionCall) goja.Value {
			if c := r.current; c != nil {
				var message strings.Builder
				for i := 0; i < len(f.Arguments) && message.Len() < maxLogText; i++ {
					if i > 0 {
						message.WriteByte(' ')
					}
					message.WriteString(r.show(f.Arguments[i]))
				}
				c.write(logLine{Level: m[1], Message: message.String()})
			}
			return goja.Undefined()
		}))
	}
	return console
}

// show makes text of any value, and throws nothing.
func (r *runtime) show(value goja.Value) string {
	object, ok := value.(*goja.Object)
	if !ok {
		if value == nil {
			return "undefined"
		}
		return value.String()
	}
	var text string
	if object.ClassName() != "Error" && r.vm.Try(func() {
		if encoded := must(r.stringify(nil, object)); goja.IsString(encoded) {
			text = encoded.String()
		}
	}) == nil && text != "" && text != "{}" {
		return text
	}
	// What JSON cannot show, such as a Map or a cycle, may still have a name.
	var name string
	if r.vm.Try(func() { name = object.String() }) == nil && (text == "" || name != "[object Object]") {
		return name
	}
	if text == "" {
		return "[object]"
	}
	return text
}
