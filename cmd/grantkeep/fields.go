package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"strings"

	"github.com/grantkeep/grantkeep/cmd/grantkeep/internal/duration"
	"github.com/grantkeep/grantkeep/cmd/grantkeep/internal/remote"
	"github.com/grantkeep/grantkeep/tenants"
)

const fieldsHelp = `FIELD is a name from the admin API, with dots for one inside another. VALUE is
read as the field's type: text, a number, true or false, seconds or a duration
such as 7d, or JSON for a list or an object. null restores the default.`

// assignFields sets the members that arguments of the form FIELD=VALUE name.
// The first of shapes that has a field gives its type.
func assignFields(body remote.Object, shapes []reflect.Type, assignments []string) error {
	for _, assignment := range assignments {
		field, text, ok := strings.Cut(assignment, "=")
		if !ok || field == "" {
			return errors.New("each change must be FIELD=VALUE, such as lifetimes.access_token=600")
		}
		if field == "client_secret" {
			return errors.New("other users can see arguments; give a secret with --secret-file")
		}
		holder, names := body, strings.Split(field, ".")
		for _, name := range names[:len(names)-1] {
			if _, set := holder[name]; !set {
				holder[name] = remote.Object{}
			}
			if holder, ok = holder[name].(remote.Object); !ok {
				return fmt.Errorf("%s is given twice; keep one", name)
			}
		}
		name := names[len(names)-1]
		if _, set := holder[name]; set {
			return fmt.Errorf("%s is given twice; keep one", field)
		}
		var t reflect.Type
		for i := 0; t == nil && i < len(shapes); i++ {
			t = typeAt(shapes[i], names)
		}
		if holder[name], ok = readValue(t, text); !ok {
			return fmt.Errorf("%s must be a whole number of seconds, or %s", field, duration.Examples)
		}
	}
	return nil
}

// readValue leaves it to the server to refuse anything but a bad duration. t is
// nil for a field that this program does not know, as of a newer server.
func readValue(t reflect.Type, text string) (value any, ok bool) {
	isJSON := json.Valid([]byte(text))
	switch {
	case t != nil && t.Kind() == reflect.String && text != "null" && !strings.HasPrefix(text, `"`):
		return text, true
	case isJSON:
		return json.RawMessage(text), true
	case t == reflect.TypeFor[tenants.Seconds]():
		return duration.Seconds(text)
	}
	return text, true
}

// typeAt returns the type at a path of JSON names, or nil.
func typeAt(t reflect.Type, names []string) reflect.Type {
	switch {
	case t.Kind() == reflect.Pointer:
		return typeAt(t.Elem(), names)
	case len(names) == 0:
		return t
	case t.Kind() == reflect.Map:
		return typeAt(t.Elem(), names[1:])
	case t.Kind() == reflect.Struct:
		for _, f := range reflect.VisibleFields(t) {
			if name, _, _ := strings.Cut(f.Tag.Get("json"), ","); name == names[0] {
				return typeAt(f.Type, names[1:])
			}
		}
	}
	return nil
}
