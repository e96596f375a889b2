package compat

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"

	"github.com/grantkeep/grantkeep"
)

func TestOpenAPIHolds(t *testing.T) { checkSurface(t, "openapi.txt", apiSurface(t, grantkeep.OpenAPI)) }

type apiFacts struct {
	facts []string
	seen  map[string]bool
}

func (a *apiFacts) add(format string, args ...any) {
	a.facts = append(a.facts, fmt.Sprintf(format, args...))
}

func apiSurface(t *testing.T, source string) []string {
	spec, err := openapi3.NewLoader().LoadFromData([]byte(source))
	if err != nil {
		t.Fatal(err)
	}
	a := &apiFacts{seen: map[string]bool{}}
	for path, item := range spec.Paths.Map() {
		for method, op := range item.Operations() {
			a.operation(method+" "+path, op, slices.Concat(item.Parameters, op.Parameters))
		}
	}
	return a.facts
}

func (a *apiFacts) operation(at string, op *openapi3.Operation, params openapi3.Parameters) {
	var required []string
	for _, p := range params {
		a.add("%s takes %s in %s: %s", at, p.Value.Name, p.Value.In, a.schema("request", at+" "+p.Value.Name, p.Value.Schema))
		if p.Value.Required {
			required = append(required, p.Value.Name)
		}
	}
	if body := op.RequestBody; body != nil {
		for mediaType, content := range body.Value.Content {
			a.add("%s takes %s: %s", at, mediaType, a.schema("request", at, content.Schema))
		}
		if body.Value.Required {
			required = append(required, "a body")
		}
	}
	slices.Sort(required)
	a.add("%s is %s, for the role %v, and requires %v", at, op.OperationID, op.Extensions["x-role"], required)
	for status, response := range op.Responses.Map() {
		a.add("%s can answer %s", at, status)
		for header := range response.Value.Headers {
			a.add("%s answers %s with the header %s", at, status, header)
		}
		for mediaType, content := range response.Value.Content {
			a.add("%s answers %s with %s: %s", at, status, mediaType, a.schema("reply", at+" "+status, content.Schema))
		}
	}
}

// schema returns a schema's name or type, and adds the facts about its members.
// A request may not come to require more; a reply may not come to promise less.
func (a *apiFacts) schema(role, at string, ref *openapi3.SchemaRef) string {
	if ref == nil {
		return "anything"
	}
	s := ref.Value
	kind := strings.TrimSpace(strings.Join(s.Type.Slice(), "|") + " " + s.Format)
	if s.Nullable {
		kind += " or null"
	}
	if s.Items != nil {
		return kind + " of " + a.schema(role, at+"[]", s.Items)
	}
	if name, named := strings.CutPrefix(ref.Ref, "#/components/schemas/"); named {
		at, kind = name, name
	}
	if len(s.Properties) == 0 || a.seen[role+at] {
		return kind
	}
	a.seen[role+at] = true
	for name, member := range s.Properties {
		a.add("%s %s has %s: %s", role, at, name, a.schema(role, at+"."+name, member))
		if role == "reply" && slices.Contains(s.Required, name) {
			a.add("reply %s always has %s", at, name)
		}
	}
	if role == "request" {
		a.add("request %s requires %v", at, slices.Sorted(slices.Values(s.Required)))
	}
	return kind
}

func TestAPISurfaceNoticesBreaks(t *testing.T) {
	checkEdits(t, grantkeep.OpenAPI, apiSurface, map[string]string{
		"/keys/rotate:":                          "/keys/renew:",
		"x-role: viewer":                         "x-role: admin",
		"required: [slug, name]":                 "required: [slug, name, domain]",
		"required: [name, description, default]": "required: [name, description]",
		"required: [username]\n":                 "required: [email]\n",
		"refreshable: {type: boolean}":           "refreshable: {type: string}",
		"{name: q, in: query":                    "{name: search, in: query",
	}, map[string]string{
		"refreshable: {type: boolean}": "refreshable: {type: boolean}\n        more: {type: string}",
		"required: [slug, name]":       "required: [slug]",
		"required: [username]\n":       "required: []\n",
		"summary: Read a tenant\n":     "summary: Get a tenant\n",
	})
}
