package js

import (
	"bytes"
	"encoding/json"
	"strconv"

	"github.com/dop251/goja"
)

// decode makes a value of valid JSON. Unlike those of JSON.parse, its objects have no prototype,
// so that a name which a stranger chose, such as "constructor", finds nothing. It is also
// several times faster, and a request's parsing is most of what a small grant costs.
func (r *runtime) decode(text []byte) goja.Value {
	d := decoder{vm: r.vm, rest: text}
	return d.value()
}

type decoder struct {
	vm   *goja.Runtime
	rest []byte
}

// peek skips what lies between tokens.
func (d *decoder) peek() byte {
	for {
		switch c := d.rest[0]; c {
		case ' ', '\t', '\r', '\n', ',', ':':
			d.rest = d.rest[1:]
		default:
			return c
		}
	}
}

func (d *decoder) take(n int) (token []byte) {
	token, d.rest = d.rest[:n], d.rest[n:]
	return token
}

func (d *decoder) value() goja.Value {
	switch d.peek() {
	case '{':
		object := d.vm.CreateObject(nil)
		for d.take(1); d.peek() != '}'; {
			check(object.Set(d.text(), d.value()))
		}
		d.take(1)
		return object
	case '[':
		var items []any
		for d.take(1); d.peek() != ']'; {
			items = append(items, d.value())
		}
		d.take(1)
		return d.vm.NewArray(items...)
	case '"':
		return d.vm.ToValue(d.text())
	case 't':
		d.take(len("true"))
		return d.vm.ToValue(true)
	case 'f':
		d.take(len("false"))
		return d.vm.ToValue(false)
	case 'n':
		d.take(len("null"))
		return goja.Null()
	}
	token := d.take(len(d.rest) - len(bytes.TrimLeft(d.rest, "+-.0123456789eE")))
	number, _ := strconv.ParseFloat(string(token), 64) // out of range is infinite, as in JavaScript
	return d.vm.ToValue(number)
}

func (d *decoder) text() (text string) {
	end, escaped := 1, false
	for ; d.rest[end] != '"'; end++ {
		if d.rest[end] == '\\' {
			end, escaped = end+1, true
		}
	}
	token := d.take(end + 1)
	if !escaped {
		return string(token[1:end])
	}
	check(json.Unmarshal(token, &text))
	return text
}
