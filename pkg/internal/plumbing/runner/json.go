package runner

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"strings"
)

// decode reads JSON from the code. A member that it does not know is an error,
// since a misspelt "error" or "scope" would otherwise grant more than was meant.
// The error continues a sentence.
func decode(data []byte, into any) error {
	d := json.NewDecoder(bytes.NewReader(data))
	d.DisallowUnknownFields()
	err := d.Decode(into)
	if err == nil {
		return nil
	}
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && wrong.Field == "" {
		return fmt.Errorf("must be %s, and is a JSON %s", noun(wrong.Type), wrong.Value)
	} else if ok {
		return fmt.Errorf("must have %s in %s, and has a JSON %s", noun(wrong.Type), wrong.Field[strings.LastIndex(wrong.Field, ".")+1:], wrong.Value)
	}
	if name, unknown := strings.CutPrefix(err.Error(), "json: unknown field "); unknown {
		return fmt.Errorf("has the unknown member %.100s", name)
	}
	return fmt.Errorf("is not valid: %w", err)
}

func noun(t reflect.Type) string {
	switch t.Kind() {
	case reflect.String:
		return "a string"
	case reflect.Bool:
		return "true or false"
	case reflect.Slice:
		return "an array"
	case reflect.Struct, reflect.Map:
		return "an object"
	default:
		return "a whole number that is not negative"
	}
}

// object is a JSON object that is passed on as it is.
type object []byte

func (o *object) UnmarshalJSON(data []byte) error {
	if string(data) != "null" {
		*o = bytes.Clone(data)
	}
	return nil
}

// The code need not look out for null in a request.

func list(values []string) []string {
	if values == nil {
		return []string{}
	}
	return values
}

func orEmpty(data []byte, empty string) json.RawMessage {
	if len(data) == 0 {
		return json.RawMessage(empty)
	}
	return data
}
