// Package tenantfile reads and writes the YAML file that describes a tenant,
// and knows the line of each value in it. It imports only tenants.
package tenantfile

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"reflect"
	"regexp"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/grantkeep/grantkeep/tenants"
)

// File describes a tenant, under the names of the admin API.
type File struct {
	Slug string `json:"slug"`
	tenants.Settings
	Scopes    []Scope             `json:"scopes"`
	Resources []Resource          `json:"resources"`
	Clients   []Client            `json:"clients"`
	Plugins   map[string]Plugin   `json:"plugins"`
	Roles     []tenants.UserRole  `json:"roles"`
	Groups    []tenants.Group     `json:"groups"`
	Claims    []tenants.ClaimRule `json:"claims"`
	Webhooks  []Webhook           `json:"webhooks"`

	name  string
	lines map[string]int
	// blocks has the line of the | of each value that is written so.
	blocks map[string]int
}

// Scope is a scope that the tenant defines.
type Scope struct {
	tenants.Scope
	// Restricted, if nil, stays as the server has it.
	Restricted *bool `json:"restricted"`
}

// Resource is an API, known by its URI.
type Resource struct {
	URI   string `json:"uri"`
	Name  string `json:"name"`
	Scope string `json:"scope"`
}

// Client is a client that an administrator registers.
type Client struct {
	ID     string  `json:"client_id"`
	Secret *Secret `json:"client_secret,omitempty"`
	tenants.ClientMetadata
	// Scope, if nil, is the tenant's default scopes.
	Scope *string `json:"scope"`
	tenants.ClientPolicy
	tenants.ClientOptions
	// AllowedGroups, if nil, stay as the server has them.
	AllowedGroups *[]string `json:"allowed_groups,omitempty"`
}

// Plugin is the tenant's settings of a plugin.
type Plugin struct {
	// Enabled, if nil, is true.
	Enabled *bool             `json:"enabled"`
	Config  map[string]any    `json:"config,omitempty"`
	Secrets map[string]Secret `json:"secrets,omitempty"`
	// SecondFactorExempt and Code, if nil, stay as the server has them.
	SecondFactorExempt *bool `json:"second_factor_exempt,omitempty"`
	Code               *Code `json:"code,omitempty"`
}

// Webhook is known by its URL without the query.
type Webhook struct {
	URL string `json:"url"`
	// Query is for a query that holds a secret.
	Query       *Secret  `json:"query,omitempty"`
	Events      []string `json:"events"`
	Description string   `json:"description"`
	Disabled    bool     `json:"disabled"`
}

// Secret says where a secret is. Exactly one of the two is set.
type Secret struct {
	Env  string `json:"env,omitempty"`
	File string `json:"file,omitempty"`
}

func (s Secret) String() string {
	if s.Env != "" {
		return "the variable " + s.Env
	}
	return "the file " + s.File
}

// Parse checks the form of a file: its keys and the types of its values.
// Settings that it leaves out have their defaults. name is for errors.
func Parse(name, text string) (*File, error) {
	root, err := parseYAML(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	f := &File{Settings: tenants.DefaultSettings(), name: name, lines: map[string]int{"": root.Line}, blocks: map[string]int{}}
	r := &reader{file: f, expanded: -len(text)}
	value := r.value("", root, reflect.TypeFor[File](), 0)
	if len(r.errs) > 0 {
		return nil, errors.Join(r.errs...)
	}
	data, err := json.Marshal(value)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	decoder := json.NewDecoder(strings.NewReader(string(data)))
	decoder.UseNumber()
	if err := decoder.Decode(f); err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	if err := tenants.CheckSlug(f.Slug); err != nil {
		return nil, f.Locate("", err)
	}
	return f, nil
}

// parseYAML returns the one document that is not empty.
func parseYAML(text string) (root *yaml.Node, err error) {
	for decoder := yaml.NewDecoder(strings.NewReader(text)); ; {
		var document yaml.Node
		switch err := decoder.Decode(&document); {
		case errors.Is(err, io.EOF) && root == nil:
			return nil, errors.New("the file is empty; begin it with the keys slug and name")
		case errors.Is(err, io.EOF):
			return root, nil
		case err != nil:
			return nil, fmt.Errorf("%w%s", err, LikelyCause(text))
		case document.Content[0].Tag == "!!null":
		case root != nil:
			return nil, fmt.Errorf("line %d begins a second YAML document; keep one tenant in a file", document.Line)
		default:
			root = document.Content[0]
		}
	}
}

const useBlock = "write expression: | and put it on the next line, indented"

// bareExpression matches CEL that has a colon, or goes on after a closing quote or bracket.
var bareExpression = regexp.MustCompile(`^(- +)?expression: +([^"'|>#][^#]*: |("[^"\\]*"|'[^']*'|\[.*\]) *[^\s#'])`)

// LikelyCause names what pasting and editors do to YAML, which the parser's
// own errors do not. It returns the end of a sentence, or nothing.
func LikelyCause(text string) string {
	for i, line := range strings.Split(text, "\n") {
		switch line = strings.TrimLeft(line, " "); {
		case strings.HasPrefix(line, "```"):
			return fmt.Sprintf("; remove the Markdown fence on line %d", i+1)
		case strings.HasPrefix(line, "\t"):
			return fmt.Sprintf("; line %d has a tab, so indent with spaces", i+1)
		case strings.HasPrefix(line, "\u00a0"), strings.Contains(line, ":\u00a0"):
			return fmt.Sprintf("; line %d has a no-break space, so type a plain one", i+1)
		case bareExpression.MatchString(line):
			return fmt.Sprintf("; YAML may misread the expression on line %d, so %s", i+1, useBlock)
		}
	}
	return ""
}

// Has reports whether the file gives a value at a path such as "clients".
func (f *File) Has(path string) bool { return f.lines[path] > 0 }

// Errorf returns an error about the value at a path, with its line or, if it is
// absent, the line of what should hold it. The text continues the path.
func (f *File) Errorf(path, format string, args ...any) error {
	holder := path
	for holder != "" && !f.Has(holder) {
		holder = holder[:max(0, strings.LastIndexAny(holder, ".["))]
	}
	if path == "" {
		path = "the file"
	}
	return fmt.Errorf("%s:%d: %s %s", f.name, f.lines[holder], path, fmt.Sprintf(format, args...))
}

// Locate is Errorf for a *tenants.FieldError about something under a path. It
// returns any other error as it is.
func (f *File) Locate(path string, err error) error {
	field, ok := errors.AsType[*tenants.FieldError](err)
	if !ok {
		return err
	}
	path = join(path, field.Field)
	var line int
	if _, err := fmt.Sscanf(field.Problem, "has an error at line %d,", &line); err != nil {
		return f.Errorf(path, "%s", field.Problem)
	}
	problem := strings.Replace(field.Problem, "at line", "at its line", 1)
	if start := f.blocks[path]; start > 0 {
		return fmt.Errorf("%s:%d: %s %s", f.name, start+line, path, problem)
	}
	return f.Errorf(path, "%s", problem)
}

func join(path, key string) string {
	if path == "" {
		return key
	}
	return path + "." + key
}
