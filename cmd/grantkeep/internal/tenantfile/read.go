package tenantfile

import (
	"encoding/json"
	"fmt"
	"maps"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/grantkeep/grantkeep/cmd/grantkeep/internal/duration"
	"github.com/grantkeep/grantkeep/tenants"
)

// Aliases let a small file stand for a vast or endless one, so the bounds are
// on what it expands to, beyond its own size.
const (
	maxNesting  = 32
	maxExpanded = 16 << 20
	maxErrors   = 20
)

// reader turns YAML into JSON values that fit a Go type. The type, not YAML's
// guess, decides what a scalar is: client_id: 0123 and second_factor: off are text.
type reader struct {
	file     *File
	expanded int
	errs     []error
}

func (r *reader) fail(path, format string, args ...any) any {
	if len(r.errs) < maxErrors {
		r.errs = append(r.errs, r.file.Errorf(path, format, args...))
	}
	return nil
}

// enter follows an alias. It returns nil once a bound has been passed.
func (r *reader) enter(path string, n *yaml.Node, depth int) *yaml.Node {
	if n.Kind == yaml.AliasNode {
		n = n.Alias
	}
	if r.expanded > maxExpanded {
		return nil
	}
	if r.expanded += 16 + len(path) + len(n.Value); r.expanded > maxExpanded || depth > maxNesting {
		r.expanded = maxExpanded + 1
		r.fail(path, "is nested more than %d deep, or repeats too much by aliases", maxNesting)
		return nil
	}
	return n
}

var anyType = reflect.TypeFor[any]()

func (r *reader) value(path string, n *yaml.Node, t reflect.Type, depth int) any {
	if n = r.enter(path, n, depth); n == nil {
		return nil
	}
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if t == reflect.TypeFor[json.RawMessage]() {
		t = anyType
	}
	switch kind := t.Kind(); {
	case t == reflect.TypeFor[Secret]():
		return r.secret(path, n, depth)
	case !strings.HasPrefix(n.ShortTag(), "!!"):
		return r.fail(path, "has a YAML tag; put text that begins with ! in quotes")
	case n.Tag == "!!null" && (t != anyType || n.Value == ""):
		return r.fail(path, `has no value; remove it, write "", [] or {} for an empty one, or quote a value that begins with #`)
	case n.Kind == yaml.MappingNode && (kind == reflect.Struct || kind == reflect.Map || t == anyType):
		return r.mapping(path, n, t, depth)
	case n.Kind == yaml.SequenceNode && (kind == reflect.Slice || t == anyType):
		return r.list(path, n, t, depth)
	case kind == reflect.Struct || kind == reflect.Map:
		return r.fail(path, "must have lines of the form key: value")
	case kind == reflect.Slice:
		return r.fail(path, "must be a list: [a, b], or lines that begin with -")
	case n.Kind != yaml.ScalarNode && strings.HasSuffix(path, ".scope"):
		return r.fail(path, "must be names separated by spaces, not a list")
	case n.Kind != yaml.ScalarNode && strings.HasSuffix(path, ".expression"):
		return r.fail(path, "is a list or a map to YAML; %s", useBlock)
	case n.Kind != yaml.ScalarNode:
		return r.fail(path, "must be a single value")
	case n.Style&yaml.LiteralStyle != 0:
		r.file.blocks[path] = n.Line
	}
	return r.scalar(path, n, t)
}

func (r *reader) list(path string, n *yaml.Node, t reflect.Type, depth int) any {
	if t != anyType {
		t = t.Elem()
	}
	items := make([]any, len(n.Content))
	for i, item := range n.Content {
		inner := fmt.Sprintf("%s[%d]", path, i)
		r.file.lines[inner] = item.Line
		items[i] = r.value(inner, item, t, depth+1)
	}
	return items
}

var plainKey = regexp.MustCompile(`^[\w-]{1,64}$`)

func (r *reader) mapping(path string, n *yaml.Node, t reflect.Type, depth int) map[string]any {
	members := map[string]any{}
	r.addMembers(members, path, n, t, depth)
	return members
}

// addMembers adds those of n that members lacks, and then those that n merges
// in with <<.
func (r *reader) addMembers(members map[string]any, path string, n *yaml.Node, t reflect.Type, depth int) {
	var merges []*yaml.Node
	seen := map[string]int{}
	for pair := range slices.Chunk(n.Content, 2) {
		key, value := r.enter(path, pair[0], depth), pair[1]
		if key == nil {
			return
		}
		if key.Tag == "!!merge" {
			if value.Kind == yaml.SequenceNode {
				merges = append(merges, value.Content...)
			} else {
				merges = append(merges, value)
			}
			continue
		}
		inner := join(path, key.Value)
		if !plainKey.MatchString(key.Value) {
			inner = join(path, fmt.Sprintf("%+.64q", key.Value))
		}
		if _, overridden := members[key.Value]; overridden && seen[key.Value] == 0 {
			continue
		}
		r.file.lines[inner] = key.Line
		switch memberType, hint := member(t, key.Value); {
		case key.Kind != yaml.ScalarNode:
			r.fail(inner, "has a list or braces for a key; put a value that begins with { in quotes")
		case seen[key.Value] > 0:
			r.fail(inner, "is set twice, first on line %d; keep one", seen[key.Value])
		case memberType == nil:
			r.fail(inner, "is not a known key; %s", hint)
		default:
			members[key.Value] = r.value(inner, value, memberType, depth+1)
		}
		seen[key.Value] = key.Line
	}
	for _, merge := range merges {
		if merge = r.enter(path, merge, depth+1); merge != nil && merge.Kind == yaml.MappingNode {
			r.addMembers(members, path, merge, t, depth+1)
		} else if merge != nil {
			r.fail(path, "merges something that has no keys")
		}
	}
}

// member returns the type of a key's value, or what to write in its place.
func member(t reflect.Type, key string) (_ reflect.Type, hint string) {
	switch t.Kind() {
	case reflect.Map:
		return t.Elem(), ""
	case reflect.Interface:
		return t, ""
	}
	fields := fieldsOf(t)
	switch {
	case fields[key] != nil:
		return fields[key], ""
	case t == reflect.TypeFor[File]() && fieldsOf(reflect.TypeFor[tenants.Hosting]())[key] != nil:
		return nil, "the operator sets it, with grantkeep tenant update"
	}
	return nil, "use " + strings.Join(slices.Sorted(maps.Keys(fields)), ", ")
}

func fieldsOf(t reflect.Type) map[string]reflect.Type {
	fields := map[string]reflect.Type{}
	for _, f := range reflect.VisibleFields(t) {
		if name, _, _ := strings.Cut(f.Tag.Get("json"), ","); name != "" && name != "-" {
			fields[name] = f.Type
		}
	}
	return fields
}

func (r *reader) scalar(path string, n *yaml.Node, t reflect.Type) any {
	switch t.Kind() {
	case reflect.String:
		return n.Value
	case reflect.Bool:
		if b, ok := booleans[strings.ToLower(n.Value)]; ok {
			return b
		}
		return r.fail(path, "must be true or false")
	case reflect.Int:
		if i, err := strconv.ParseInt(n.Value, 10, 32); err == nil {
			return i
		}
		if t != reflect.TypeFor[tenants.Seconds]() {
			return r.fail(path, "must be a whole number, in digits alone")
		}
		if seconds, ok := duration.Seconds(n.Value); ok {
			return seconds
		}
		return r.fail(path, "must be a whole number of seconds, or %s", duration.Examples)
	}
	// With no type to go by, only what JSON would read so is not text.
	switch {
	case n.Tag == "!!null":
		return nil
	case n.Tag == "!!bool":
		return strings.EqualFold(n.Value, "true")
	case (n.Tag == "!!int" || n.Tag == "!!float") && jsonNumber.MatchString(n.Value):
		return json.Number(n.Value)
	}
	return n.Value
}

var (
	booleans   = map[string]bool{"true": true, "yes": true, "on": true, "false": false, "no": false, "off": false}
	jsonNumber = regexp.MustCompile(`^-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?$`)
)

// secret never quotes what it finds, which may be the secret itself.
func (r *reader) secret(path string, n *yaml.Node, depth int) any {
	if n.Kind == yaml.MappingNode && len(n.Content) == 2 {
		if key, value := n.Content[0].Value, r.enter(path, n.Content[1], depth); value == nil {
			return nil
		} else if (key == "env" || key == "file") && value.Value != "" && value.Tag != "!!null" {
			return map[string]any{key: value.Value}
		}
	}
	return r.fail(path, "must say where the secret is, as {env: NAME} or {file: PATH}; keep the secret itself out of this file")
}
