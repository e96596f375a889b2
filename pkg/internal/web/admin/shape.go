package admin

import (
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"
	"strings"
	"time"
)

// checkShape checks that a decoded JSON value fits a Go type, and names the
// field that does not. encoding/json would ignore unknown names and letter
// case, and so let a misspelt setting pass as if it had been made.
func checkShape(path string, value any, t reflect.Type) error {
	for t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if value == nil || t == reflect.TypeFor[json.RawMessage]() || t.Kind() == reflect.Interface {
		return nil
	}
	if want := misfit(value, t); want != "" {
		return invalid(path, "must be %s", want)
	}
	switch v := value.(type) {
	case []any:
		for i, item := range v {
			name := fmt.Sprintf("%s[%d]", path, i)
			if item == nil {
				return invalid(name, "cannot be null")
			}
			if err := checkShape(name, item, t.Elem()); err != nil {
				return err
			}
		}
	case map[string]any:
		return checkMembers(path, v, t)
	}
	return nil
}

func checkMembers(path string, members map[string]any, t reflect.Type) error {
	for _, name := range slices.Sorted(maps.Keys(members)) {
		var member reflect.Type
		if t.Kind() == reflect.Map {
			member = t.Elem()
		} else {
			member = fieldsOf(t)[name]
		}
		inner := strings.TrimPrefix(path+"."+name, ".")
		if member == nil {
			return invalid(inner, "is not a known field; check its spelling")
		}
		if err := checkShape(inner, members[name], member); err != nil {
			return err
		}
	}
	return nil
}

// misfit returns what the value should have been, or nothing if it is that.
func misfit(value any, t reflect.Type) (want string) {
	var fits bool
	switch kind := t.Kind(); {
	case t == reflect.TypeFor[time.Time]():
		text, _ := value.(string)
		var when time.Time
		// Others could not be stored, or would be taken for no time at all.
		fits = when.UnmarshalText([]byte(text)) == nil && when.UTC().Year() >= 1970 && when.UTC().Year() <= 9999
		want = "a time such as 2030-01-31T12:00:00Z"
	case kind == reflect.Struct || kind == reflect.Map:
		_, fits = value.(map[string]any)
		want = "an object"
	case kind == reflect.Slice:
		_, fits = value.([]any)
		want = "an array"
	case kind == reflect.Int || kind == reflect.Int64:
		n, isNumber := value.(float64)
		fits, want = isNumber && n == math.Trunc(n) && math.Abs(n) <= math.MaxInt32, "a whole number of at most ten digits"
	case kind == reflect.Bool:
		_, fits = value.(bool)
		want = "true or false"
	default:
		_, fits = value.(string)
		want = "a string"
	}
	if fits {
		return ""
	}
	return want
}

// fieldsOf returns the types of a struct's fields by their JSON names.
func fieldsOf(t reflect.Type) map[string]reflect.Type {
	fields := map[string]reflect.Type{}
	for _, f := range reflect.VisibleFields(t) {
		if name, _, _ := strings.Cut(f.Tag.Get("json"), ","); name != "" && name != "-" {
			fields[name] = f.Type
		}
	}
	return fields
}
