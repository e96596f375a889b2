package js

import (
	"encoding/json"
	"errors"
	"strings"
	"unicode/utf16"

	"github.com/dop251/goja"
	"github.com/dop251/goja/ast"
	"github.com/dop251/goja/file"
	"github.com/dop251/goja/parser"
	"github.com/evanw/esbuild/pkg/api"
	"github.com/go-sourcemap/sourcemap"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/runner/engine"
)

const (
	// sourceName marks a position in the source as it was uploaded.
	sourceName = "plugin"
	noImports  = `a plugin is one module and cannot import another; bundle it first, or use "import type"`
)

// compile makes a script whose value is a function of module and require.
func compile(source string, typescript bool) (*goja.Program, *engine.Failure) {
	options := api.TransformOptions{
		Loader: api.LoaderJS, Format: api.FormatCommonJS, Target: api.ES2022,
		// What goja lacks of that edition.
		Supported: map[string]bool{"async-generator": false, "for-await": false, "dynamic-import": false, "import-meta": false},
		Banner:    `(function (module, require) { "use strict";`, Footer: "})",
		Sourcefile: sourceName, Sourcemap: api.SourceMapExternal, SourcesContent: api.SourcesContentExclude,
		LegalComments: api.LegalCommentsNone, LogLevel: api.LogLevelSilent,
	}
	if typescript {
		options.Loader, options.TsconfigRaw = api.LoaderTS, `{"compilerOptions": {"verbatimModuleSyntax": true}}`
	}
	// esbuild would follow a source map that is inlined in the code. The last such comment counts.
	out := api.Transform(source+"\n//# sourceMappingURL=none", options)
	if len(out.Errors) > 0 {
		return nil, syntaxFailure(out.Errors[0], source)
	}
	positions, err := parseSourceMap(out.Map)
	if err != nil {
		return nil, &engine.Failure{Message: "the code cannot be mapped to its lines: " + err.Error()}
	}
	code := string(out.Code)
	tree, err := goja.Parse("(generated)", code, parser.WithDisableSourceMaps)
	if err != nil {
		return nil, engineSyntaxFailure(err, positions)
	}
	tree.File.SetSourceMap(positions)
	if offset, found := firstImport(tree, code); found {
		return nil, failureAt(noImports, tree.File.Position(offset))
	}
	script, err := goja.CompileAST(tree, true)
	if err != nil {
		return nil, engineSyntaxFailure(err, positions)
	}
	return script, nil
}

func syntaxFailure(m api.Message, source string) *engine.Failure {
	f := &engine.Failure{Message: clip(m.Text, maxMessage)}
	if strings.HasPrefix(m.Text, "Top-level await") {
		f.Message = "await works only inside an async function"
	}
	if at := m.Location; at != nil {
		// esbuild counts a column in bytes from 0; editors and source maps count UTF-16 units.
		f.Line, f.Column = at.Line, len(utf16.Encode([]rune(at.LineText[:min(at.Column, len(at.LineText))])))+1
		if strings.HasPrefix(at.LineText, "//# sourceMappingURL=none") { // the end of the file
			source = strings.TrimRight(source, "\r\n")
			f.Line, f.Column = strings.Count(source, "\n")+1, 0
		}
	}
	return f
}

// engineSyntaxFailure is for what esbuild lets through, such as a malformed regular expression.
func engineSyntaxFailure(err error, positions *sourcemap.Consumer) *engine.Failure {
	syntax, ok := errors.AsType[*goja.CompilerSyntaxError](err)
	if !ok || syntax.File == nil {
		return &engine.Failure{Message: clip(err.Error(), maxMessage)}
	}
	syntax.File.SetSourceMap(positions)
	return failureAt(syntax.Message, syntax.File.Position(syntax.Offset))
}

func failureAt(message string, at file.Position) *engine.Failure {
	f := &engine.Failure{Message: clip(message, maxMessage)}
	if at.Filename == sourceName {
		f.Line, f.Column = at.Line, at.Column
	}
	return f
}

// firstImport finds a statement that esbuild made of an import, or of an export from another module.
func firstImport(tree *ast.Program, code string) (offset int, found bool) {
	wrapper := tree.Body[0].(*ast.ExpressionStatement).Expression.(*ast.FunctionLiteral)
	for _, statement := range wrapper.Body.List {
		offset = max(int(statement.Idx0())-tree.File.Base(), 0)
		rest := code[offset:]
		if !strings.HasPrefix(rest, "var import_") && !strings.HasPrefix(rest, "__reExport(") {
			continue
		}
		line, _, _ := strings.Cut(rest, "\n")
		if i := strings.Index(line, `require("`); i >= 0 {
			return offset + i, true
		}
	}
	return 0, false
}

// parseSourceMap reads a map whose columns count from 0 into one whose columns count from
// 1. goja looks its own columns up as they are, and so would find the next token.
func parseSourceMap(text []byte) (*sourcemap.Consumer, error) {
	var m struct {
		Version  int      `json:"version"`
		Sources  []string `json:"sources"`
		Mappings string   `json:"mappings"`
	}
	if err := json.Unmarshal(text, &m); err != nil {
		return nil, err
	}
	lines := strings.Split(strings.TrimRight(m.Mappings, ";"), ";")
	// A segment holds steps: in the generated column, which starts anew on each line, and in the
	// source's file, line and column. So one step in each first segment moves all that follow.
	first := true
	for i, line := range lines {
		if line == "" {
			continue
		}
		if lines[i] = increment(line, 0); first {
			lines[i], first = increment(lines[i], 3), false
		}
	}
	// The library finds nothing beyond the last segment.
	m.Mappings, m.Sources = strings.Join(lines, ";")+";CAAA", []string{sourceName}
	text, err := json.Marshal(m)
	if err != nil {
		return nil, err
	}
	return sourcemap.Parse("", text)
}

// increment adds one to the nth number of a line of mappings, which must not be negative. A number
// is base 64 digits of five bits, lowest first, with a sixth that says that more follow. Its
// lowest bit is the sign.
func increment(line string, n int) string {
	const digits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"
	out, carry := []byte(line), 2
	for i := 0; i < len(out) && n >= 0; i++ {
		digit := strings.IndexByte(digits, out[i])
		more := digit & 32
		if n == 0 {
			sum := digit&31 + carry
			if carry = sum >> 5; carry > 0 && more == 0 {
				return string(out[:i]) + string(digits[32|sum&31]) + "B" + line[i+1:]
			}
			out[i] = digits[more|sum&31]
		}
		if more == 0 {
			n--
		}
	}
	return string(out)
}
