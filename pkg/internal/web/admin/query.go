package admin

import (
	"cmp"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strings"

	"github.com/labstack/echo/v4"
	"go.yaml.in/yaml/v3"

	"github.com/grantkeep/grantkeep"
)

// parameter is one in the API description.
type parameter struct {
	Ref      string `yaml:"$ref"`
	Name, In string
	Schema   struct {
		MinLength int `yaml:"minLength"`
	}
}

// queries holds the query parameters of each operation, by method and route.
type queries map[string]map[string]parameter

func describedQueries() (queries, error) {
	var spec struct {
		Paths      map[string]map[string]yaml.Node
		Components struct{ Parameters map[string]parameter }
	}
	if err := yaml.Unmarshal([]byte(grantkeep.OpenAPI), &spec); err != nil {
		return nil, fmt.Errorf("openapi.yaml: %w", err)
	}
	echoRoute, all := strings.NewReplacer("{", ":", "}", ""), queries{}
	for route, item := range spec.Paths {
		delete(item, "parameters") // those of the path
		for method, node := range item {
			var operation struct{ Parameters []parameter }
			if err := node.Decode(&operation); err != nil {
				return nil, fmt.Errorf("openapi.yaml: %w", err)
			}
			named := map[string]parameter{}
			for _, p := range operation.Parameters {
				if p.Ref != "" {
					p = spec.Components.Parameters[path.Base(p.Ref)]
				}
				if p.In == "query" {
					named[p.Name] = p
				}
			}
			all[strings.ToUpper(method)+" "+echoRoute.Replace(route)] = named
		}
	}
	return all, nil
}

// check refuses what would otherwise be ignored, and so let a misspelt filter
// list everything, or a misspelt dry run import a file.
func (q queries) check(next echo.HandlerFunc) echo.HandlerFunc {
	return func(e echo.Context) error {
		sent, err := url.ParseQuery(e.Request().URL.RawQuery)
		if err != nil {
			return problem(http.StatusBadRequest, "", "the query is malformed; percent-encode each %% and ; in its values")
		}
		known := q[e.Request().Method+" "+e.Path()]
		for _, name := range slices.Sorted(maps.Keys(sent)) {
			switch p, ok := known[name]; {
			case strings.HasPrefix(name, "_"): // such as those that defeat caches
			case !ok:
				names := strings.Join(slices.Sorted(maps.Keys(known)), ", ")
				return problem(http.StatusBadRequest, name, "is not a query parameter of this operation, which takes %s", cmp.Or(names, "none"))
			case len(sent[name]) > 1:
				return problem(http.StatusBadRequest, name, "is repeated; send it once")
			case sent.Get(name) == "" && p.Schema.MinLength > 0:
				return problem(http.StatusBadRequest, name, "is empty; give it a value, or leave it out to list all")
			}
		}
		return next(e)
	}
}
