package admin

import (
	"bytes"
	"encoding/json"
	"errors"
	"maps"
	"net/http"
	"reflect"
	"slices"
	"strings"
	"unicode/utf8"

	jsonpatch "github.com/evanphx/json-patch/v5"

	"github.com/grantkeep/grantkeep/pkg/internal/web/edge"
)

const (
	maxBody    = 1 << 20
	maxNesting = 32
)

// object is a request's JSON body.
type object map[string]any

func (o object) has(name string) bool { return o[name] != nil }

// fields lists the body's names, for the audit log.
func (o object) fields() map[string]string {
	return map[string]string{"fields": strings.Join(slices.Sorted(maps.Keys(o)), " ")}
}

// readObject reads the body. An empty one is an empty object.
func (c *call) readObject() (object, error) {
	data, err := edge.ReadBody(c.Request(), maxBody)
	if err != nil {
		return nil, err
	}
	data = bytes.TrimSpace(bytes.TrimPrefix(data, []byte("\ufeff")))
	if len(data) == 0 {
		return object{}, nil
	}
	// curl -d labels everything a form. No cookie is accepted here, so that is harmless.
	if t := edge.MediaType(c.Request()); t != "" && !strings.HasSuffix(t, "json") && t != "application/x-www-form-urlencoded" {
		return nil, problem(http.StatusUnsupportedMediaType, "", "send JSON, with Content-Type: application/json")
	}
	var o object
	if !utf8.Valid(data) || json.Unmarshal(data, &o) != nil || o == nil {
		return nil, problem(http.StatusBadRequest, "", "the body must be one JSON object, in UTF-8")
	}
	for name, value := range o {
		if nesting(value) >= maxNesting {
			return nil, problem(http.StatusBadRequest, name, "is nested more than %d deep", maxNesting)
		}
	}
	return o, nil
}

func nesting(value any) (depth int) {
	var inner []any
	switch v := value.(type) {
	case map[string]any:
		inner = slices.Collect(maps.Values(v))
	case []any:
		inner = v
	default:
		return 0
	}
	for _, item := range inner {
		depth = max(depth, nesting(item))
	}
	return depth + 1
}

// decode reads the body into target, which holds the defaults.
func (c *call) decode(target any) (object, error) {
	o, err := c.readObject()
	if err != nil {
		return nil, err
	}
	return o, o.merge(struct{}{}, target)
}

// merge applies o as a merge patch (RFC 7396) to current, and decodes the
// result into target, which holds the defaults.
func (o object) merge(current, target any) error {
	if err := checkShape("", map[string]any(o), reflect.TypeOf(target)); err != nil {
		return err
	}
	base, baseErr := json.Marshal(current)
	patch, patchErr := json.Marshal(o)
	if err := errors.Join(baseErr, patchErr); err != nil {
		return err
	}
	merged, err := jsonpatch.MergePatch(base, patch)
	if err != nil {
		return err
	}
	return json.Unmarshal(merged, target)
}

// patch is merge for a resource that the API shows as view. What cannot be
// changed may be sent back unchanged, so that a reply can be edited and sent.
func (o object) patch(view, current, target any) error {
	shown, err := convert[object](view)
	if err != nil {
		return err
	}
	editable, changes := fieldsOf(reflect.TypeOf(target).Elem()), maps.Clone(o)
	delete(changes, "warnings") // a reply has them, and they depend on more than the resource
	for name, value := range o {
		if old, isShown := shown[name]; isShown && editable[name] == nil {
			if !reflect.DeepEqual(old, value) {
				return invalid(name, "cannot be changed")
			}
			delete(changes, name)
		}
	}
	return changes.merge(current, target)
}
