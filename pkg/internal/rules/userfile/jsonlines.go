package userfile

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
)

var notLines = regexp.MustCompile(`^(\[\s*(\{|\]|$)|\{$)`)

// openJSON returns nothing if the text is not JSON.
func openJSON(text []byte, known names) (records, error) {
	above := 0
	for first, line := range lines(text) {
		switch {
		case notLines.Match(line):
			return nil, fmt.Errorf("line %d begins a JSON array, or an object of several lines; put each user on one line, as jq -c does", first)
		case line[0] == '{':
			return func(yield func(record) bool) error {
				for n, line := range lines(text) {
					if n >= first && !yield(readLine(n, line, known)) {
						break
					}
				}
				return nil
			}, nil
		}
		// A title may stand above the users, but neither a header nor a damaged user.
		isHeader, _ := new(table).examine(line[:min(len(line), maxRow)], known)
		if above++; isHeader || above > maxPreamble {
			break
		}
		if bytes.Contains(line, []byte(`":`)) {
			return nil, fmt.Errorf("line %d is not a JSON object; each line must begin with {", first)
		}
	}
	return nil, nil
}

func readLine(n int, line []byte, known names) record {
	r := record{line: n}
	switch {
	case len(line) > maxRow:
		r.err = errors.New("the line is longer than 64 KiB")
	case line[0] != '{' || !json.Valid(line):
		r.err = errors.New("the line is not one JSON object; check its quotes and braces, and put no comma after it")
	default:
		r.err = r.addMembers(line, known, 0)
	}
	return r
}

// addMembers reads a valid object key by key, since a map would hide a key that
// comes twice. The claims may be nested as the admin API nests them.
func (r *record) addMembers(object []byte, known names, depth int) error {
	decoder := json.NewDecoder(bytes.NewReader(object))
	if _, err := decoder.Token(); err != nil {
		return err
	}
	for i := 0; decoder.More(); i++ {
		token, keyErr := decoder.Token()
		var raw json.RawMessage
		if err := errors.Join(keyErr, decoder.Decode(&raw)); err != nil {
			return err
		}
		key, _ := token.(string)
		name := fold(key)
		var err error
		switch c := known[name]; {
		case c == ignored, name == "address" && raw[0] == 'n':
		case raw[0] == '{' && depth < 2 && (name == "profile" || name == "address"):
			err = r.addMembers(raw, known, depth+1)
		case c == nil, depth > 0 && c.given(): // users may have written their own profiles
			err = fmt.Errorf("unknown key %s; rename, remove or ignore it", quote(key, i))
		default:
			err = r.add(c, raw)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *record) add(c *column, raw json.RawMessage) error {
	v := value{c, string(raw)}
	switch {
	case slices.ContainsFunc(r.values, func(v value) bool { return v.column == c }):
		return invalid(c.name, "is given twice; keep one")
	case raw[0] == '{' && c.given() && c != attributes:
		return notNames(c.name)
	case (raw[0] == '{' || raw[0] == '[') && !c.given():
		return invalid(c.name, "must be a single value")
	case raw[0] == 'n':
		v.text = ""
	case raw[0] == '"':
		if err := json.Unmarshal(raw, &v.text); err != nil {
			return err
		}
	}
	r.values = append(r.values, v)
	return nil
}
