// Package rar reads, compares and describes authorization details (RFC 9396).
// They are passed around as JSON that Parse has written, so what a user is shown
// is what a token carries. It imports tenants and oautherr.
package rar

import (
	"bytes"
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/tenants"
)

const (
	maxBytes   = 8 << 10
	maxDetails = 16
	maxDepth   = 6
	// maxValues keeps the consent page one that can be read.
	maxValues = 256
)

// listFields are the common fields that are arrays of strings (section 2.2).
var listFields = []string{"locations", "actions", "datatypes", "privileges"}

type detail map[string]any

func (d detail) typeName() string {
	name, _ := d["type"].(string)
	return name
}

// Types finds a type that the client may use.
type Types func(name string) (tenants.DetailType, bool)

// Refuse returns the error of section 5. The text continues the parameter's name.
func Refuse(format string, args ...any) error {
	return oautherr.New(oautherr.InvalidAuthorizationDetails, "authorization_details "+format, args...)
}

// decode returns nil for anything but an array of objects.
func decode(data []byte) (details []detail) {
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber()
	if !json.Valid(data) || decoder.Decode(&details) != nil {
		return nil
	}
	return details
}

func encode(details []detail) json.RawMessage {
	if len(details) == 0 {
		return nil
	}
	data, _ := json.Marshal(details) // they came from JSON
	return data
}

// Parse checks the value of the parameter.
func Parse(text string, types Types) (json.RawMessage, error) {
	details := decode([]byte(text))
	switch {
	case len(details) == 0 || !utf8.ValidString(text):
		return nil, Refuse("must be a JSON array of one or more objects")
	case len(details) > maxDetails:
		return nil, Refuse("has too many objects; send at most %d", maxDetails)
	}
	values := 0
	for _, d := range details {
		t, allowed := types(d.typeName())
		if d.typeName() == "" {
			return nil, Refuse("needs a type, as a string, in each object")
		} else if !allowed {
			return nil, Refuse("has the type '%s', which is unknown or not allowed for this client", d.typeName())
		}
		if err := checkValue(map[string]any(d), 1, &values); err != nil {
			return nil, err
		}
		if err := d.checkFields(t); err != nil {
			return nil, err
		}
	}
	data := encode(details)
	if len(data) > maxBytes {
		return nil, Refuse("is too large; send at most %d KiB", maxBytes>>10)
	}
	return data, nil
}

func (d detail) checkFields(t tenants.DetailType) error {
	for _, name := range t.Required {
		if d[name] == nil {
			return Refuse("of the type '%s' needs the field '%s'", t.Type, name)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(d)) {
		_, isText := d[name].(string)
		switch {
		case name == "type":
		case len(t.Fields) > 0 && !slices.Contains(t.Fields, name) && !slices.Contains(t.Required, name):
			return Refuse("of the type '%s' cannot have the field '%s'", t.Type, name)
		case strings.EqualFold(name, "identifier") && !isText:
			return Refuse("must have a string as '%s'", name)
		case slices.Contains(listFields, fold(name)) && len(texts(d[name])) == 0:
			return Refuse("must have an array of one or more strings as '%s'", name)
		}
	}
	return nil
}

// texts returns nil for anything but an array of strings.
func texts(value any) (list []string) {
	items, _ := value.([]any)
	for _, item := range items {
		text, isText := item.(string)
		if !isText {
			return nil
		}
		list = append(list, text)
	}
	return list
}

func fold(name string) string { return strings.ToLower(strings.ToUpper(name)) }

// checkValue refuses what a user and an API could read in different ways.
func checkValue(value any, depth int, count *int) error {
	if *count++; *count > maxValues || depth > maxDepth {
		return Refuse("may have %d values, nested %d deep; send fewer", maxValues, maxDepth)
	}
	var inner []any
	switch v := value.(type) {
	case string:
		return checkText(v)
	case json.Number:
		if _, err := v.Float64(); err != nil {
			return Refuse("has a number that is out of range")
		}
	case []any:
		inner = v
	case map[string]any:
		seen := map[string]bool{}
		for name, member := range v {
			if err := checkText(name); err != nil {
				return err
			}
			if seen[fold(name)] { // many JSON decoders ignore letter case
				return Refuse("has two fields named '%s' but for letter case", fold(name))
			}
			seen[fold(name)], inner = true, append(inner, member)
		}
	}
	for _, item := range inner {
		if err := checkValue(item, depth+1, count); err != nil {
			return err
		}
	}
	return nil
}

func checkText(text string) error {
	if strings.ContainsFunc(text, misleads) {
		return Refuse("has a control character, an invisible one or one that reorders text; use plain text on one line")
	}
	return nil
}

// misleads is true of format characters, since even a mark of direction can make 100
// look like 001. Persian and emoji cannot do without the two joiners.
func misleads(r rune) bool {
	return unicode.In(r, unicode.Cc, unicode.Cf, unicode.Zl, unicode.Zp) && !unicode.Is(unicode.Join_Control, r)
}
