package webhook

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

// operatorsOwn are the actions that only the operator's log has.
var operatorsOwn = regexp.MustCompile(`^(installation\.rekey|account\.(change_email|change_password|create|delete|login|logout|reset_factors|reset_password|setup_link|update)|tenant\.(create|delete|purge))$`)

// composed are the actions whose nouns are in a variable.
var composed = map[string][]string{
	".create": {"api_key", "registration_token", store.KindGroup, store.KindRole, store.KindClaim},
	".update": {store.KindGroup, store.KindRole, store.KindClaim},
	".delete": {"api_key", "registration_token", store.KindGroup, store.KindRole, store.KindClaim},
}

// actionsInSource finds the text that goes into a parameter, variable or field called action.
func actionsInSource(t *testing.T) (actions []string) {
	var files []*ast.File
	err := filepath.WalkDir("../../..", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") || strings.HasSuffix(path, ".gen.go") {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, 0)
		files = append(files, file)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	name := func(e ast.Expr) string {
		if s, ok := e.(*ast.SelectorExpr); ok {
			e = s.Sel
		}
		if id, ok := e.(*ast.Ident); ok {
			return strings.ToLower(id.Name)
		}
		return ""
	}
	takesAction := map[string]bool{}
	for _, file := range files {
		for _, d := range file.Decls {
			if f, ok := d.(*ast.FuncDecl); ok && slices.ContainsFunc(f.Type.Params.List, func(p *ast.Field) bool {
				return slices.ContainsFunc(p.Names, func(id *ast.Ident) bool { return id.Name == "action" })
			}) {
				takesAction[name(f.Name)] = true
			}
		}
	}
	shape := regexp.MustCompile(`^"([a-z_]*)(\.[a-z_]+)"$`)
	collect := func(exprs ...ast.Expr) {
		for _, e := range exprs {
			if sum, ok := e.(*ast.BinaryExpr); ok {
				e = sum.Y
			}
			if text, ok := e.(*ast.BasicLit); ok && shape.MatchString(text.Value) {
				m := shape.FindStringSubmatch(text.Value)
				nouns := []string{m[1]}
				if m[1] == "" && composed[m[2]] != nil {
					nouns = composed[m[2]]
				}
				for _, noun := range nouns {
					actions = append(actions, noun+m[2])
				}
			}
		}
	}
	for _, file := range files {
		ast.Inspect(file, func(n ast.Node) bool {
			switch n := n.(type) {
			case *ast.CallExpr:
				if takesAction[name(n.Fun)] {
					collect(n.Args...)
				}
			case *ast.KeyValueExpr:
				if name(n.Key) == "action" {
					collect(n.Value)
				}
			case *ast.AssignStmt:
				if slices.ContainsFunc(n.Lhs, func(e ast.Expr) bool { return name(e) == "action" }) {
					collect(n.Rhs...)
				}
			}
			return true
		})
	}
	slices.Sort(actions)
	return slices.Compact(actions)
}

func TestTheEventTypesAreTheAuditActionsThatTheSourceNames(t *testing.T) {
	actions, listed := append(actionsInSource(t), eventSignIn, eventTest), EventTypes()
	for _, action := range actions {
		if slices.Contains(listed, action) == operatorsOwn.MatchString(action) {
			t.Errorf("%s must be either in verbs, in events.go, or the operator's own", action)
		}
	}
	for _, event := range listed {
		if !slices.Contains(actions, event) {
			t.Errorf("nothing causes %s", event)
		}
	}
}
