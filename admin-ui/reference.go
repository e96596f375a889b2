package adminui

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"path"
	"slices"
	"strings"
	"sync"

	"go.yaml.in/yaml/v3"

	"github.com/grantkeep/grantkeep"
)

// The parts of an OpenAPI description that the reference shows.
type (
	description struct {
		Info       struct{ Description string }
		Tags       []struct{ Name, Description string }
		Paths      map[string]pathItem
		Components struct {
			Parameters map[string]parameter
			Responses  map[string]payload
			Schemas    map[string]*schema
		}
	}
	pathItem struct {
		Parameters                    []parameter
		Get, Post, Put, Patch, Delete *operation
	}
	operation struct {
		Tags                 []string
		Summary, Description string
		Role                 string `yaml:"x-role"`
		Parameters           []parameter
		RequestBody          payload `yaml:"requestBody"`
		Responses            map[string]payload
	}
	parameter struct {
		Ref                   string `yaml:"$ref"`
		Name, In, Description string
		Required              bool
		Schema                *schema
	}
	payload struct {
		Ref         string `yaml:"$ref"`
		Description string
		Content     map[string]struct{ Schema *schema }
	}
	schema struct {
		Ref                       string `yaml:"$ref"`
		Type, Format, Description string
		Required                  []string
		Properties                map[string]*schema
		Items                     *schema
	}
)

var apiDescription = sync.OnceValues(func() (*description, error) {
	d := &description{}
	return d, yaml.Unmarshal([]byte(grantkeep.OpenAPI), d)
})

// endpoint is one operation in the reference.
type endpoint struct {
	Method, Path, Summary, Description, Role string
	Parts                                    []endpointPart
}

type endpointPart struct {
	Title string
	Table *table
}

func (endpoint) template() string { return "endpoint" }

func descriptionFile(v *visit) (*page, error) {
	v.w.Header().Set("Content-Type", "application/yaml")
	_, _ = io.WriteString(v.w, grantkeep.OpenAPI) // the visitor has gone if this fails
	return nil, nil
}

func referencePage(v *visit) (*page, error) {
	d, err := apiDescription()
	if err != nil {
		return nil, err
	}
	p := &page{Title: "API reference", Lead: "All that the console does, a program can do.", Action: link{"Download openapi.yaml", root + "/api/openapi.yaml"}}
	var topics tiles
	for _, tag := range d.Tags {
		if tag.Name == v.query("topic") {
			p.Title, p.Lead, p.Back = capital(tag.Name), tag.Description, link{"API reference", root + "/api"}
			p.Blocks = d.endpoints(tag.Name)
			return p, nil
		}
		topics = append(topics, tile{Title: capital(tag.Name), Text: tag.Description, Href: v.withQuery("topic", tag.Name)})
	}
	example := fmt.Sprintf(`curl -H "Authorization: Bearer $API_KEY" %s/admin/v1/whoami`, v.cfg.PublicURL)
	p.Blocks = []block{card("Conventions", "", paragraphs(d.Info.Description), listing{"Try it", example}), topics}
	return p, nil
}

// marked is text in paragraphs, whose odd pieces were between backticks.
type marked [][]string

func (marked) template() string { return "marked" }

func paragraphs(text string) (m marked) {
	for paragraph := range strings.SplitSeq(text, "\n\n") {
		m = append(m, strings.Split(paragraph, "`"))
	}
	return m
}

func (d *description) endpoints(tag string) (all []block) {
	for _, address := range slices.Sorted(maps.Keys(d.Paths)) {
		item := d.Paths[address]
		for i, op := range []*operation{item.Get, item.Post, item.Put, item.Patch, item.Delete} {
			if op != nil && slices.Contains(op.Tags, tag) {
				e := endpoint{Method: []string{"GET", "POST", "PUT", "PATCH", "DELETE"}[i], Path: address, Summary: op.Summary, Description: op.Description, Role: op.Role}
				e.Parts = d.parts(op, slices.Concat(item.Parameters, op.Parameters))
				all = append(all, e)
			}
		}
	}
	return all
}

func fieldTable() *table { return &table{Columns: []string{"Name", "Type", "Meaning"}} }

func (d *description) parts(op *operation, parameters []parameter) (parts []endpointPart) {
	t := fieldTable()
	for _, p := range parameters {
		if p.Ref != "" {
			p = d.Components.Parameters[path.Base(p.Ref)]
		}
		if p.Schema.Ref != "" {
			d.addFields(t, "", p.Schema)
		} else {
			t.add(cell{Text: p.Name, Mono: true, Note: "in the " + p.In}, text(p.Schema.Type), text(p.Description))
		}
	}
	if len(t.Rows) > 0 {
		parts = append(parts, endpointPart{"Parameters", t})
	}
	if len(op.RequestBody.Content) > 0 {
		parts = append(parts, d.part("Body", op.RequestBody))
	}
	for _, status := range slices.Sorted(maps.Keys(op.Responses)) {
		parts = append(parts, d.part(either(status == "default", "Otherwise", "Reply "+status), op.Responses[status]))
	}
	return parts
}

func (d *description) part(title string, p payload) endpointPart {
	if p.Ref != "" {
		p = d.Components.Responses[path.Base(p.Ref)]
	}
	t := fieldTable()
	for i, mediaType := range slices.Sorted(maps.Keys(p.Content)) {
		title += either(i == 0, ", as ", " or ") + mediaType
		if s := p.Content[mediaType].Schema; s != nil {
			d.addFields(t, "", s)
		}
	}
	return endpointPart{title + either(p.Description == "", "", ": "+p.Description), either(len(t.Rows) > 0, t, nil)}
}

func (d *description) resolve(s *schema) *schema {
	if s.Ref != "" {
		return d.Components.Schemas[path.Base(s.Ref)]
	}
	return s
}

// addFields lists an object's fields, and those within them by their paths.
func (d *description) addFields(t *table, prefix string, object *schema) {
	object = d.resolve(object)
	for _, name := range slices.Sorted(maps.Keys(object.Properties)) {
		s := d.resolve(object.Properties[name])
		kind, inner, below := cmp.Or(s.Format, s.Type, "any"), s, name+"."
		if s.Items != nil {
			inner, below = d.resolve(s.Items), name+"[]."
			kind = "array of " + inner.Type
		}
		t.add(cell{Text: prefix + name, Mono: true, Note: either(slices.Contains(object.Required, name), "required", "")}, text(kind), text(s.Description))
		if inner != object { // a plugin's setting has settings as its fields
			d.addFields(t, prefix+below, inner)
		}
	}
}
