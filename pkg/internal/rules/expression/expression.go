// Package expression compiles and evaluates the CEL of claim rules, within bounds
// on work and memory. It imports cache.
package expression

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"sync"
	"time"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/ast"
	"cel.dev/cel-go/common/cost"
	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
	"cel.dev/cel-go/interpreter"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/cache"
)

const (
	// Budget is the work, in CEL's units, that the rules of one token may do together.
	Budget = 50_000
	// maxElements bounds each value on the way, with all that it holds.
	maxElements = 10_000
	// maxBytes bounds the values of one token's rules together.
	maxBytes     = 256 << 10
	maxLoops     = 8
	maxRegexSize = 500
	// maxTime ends what the budget undercounts, such as comparing deep values in a loop.
	maxTime = 500 * time.Millisecond
)

// Program is a compiled expression.
type Program struct {
	program cel.Program
	loops   bool
}

var environment = sync.OnceValues(func() (*cel.Env, error) {
	registry, err := types.NewRegistry()
	if err != nil {
		return nil, err
	}
	options := []cel.EnvOption{
		cel.CustomTypeAdapter(registry), cel.CustomTypeProvider(shapes{registry}),
		cel.OptionalTypes(), cel.CrossTypeNumericComparisons(true), cel.ParserRecursionLimit(32),
		cel.RegexProgramSizeLimit(maxRegexSize), cel.ASTValidators(cel.ValidateRegexLiterals()),
	}
	for name, t := range variables {
		options = append(options, cel.Variable(name, t))
	}
	return cel.NewEnv(append(options, textFunctions()...)...)
})

var programs = sync.OnceValue(func() *cache.Cache[string, *Program] { return cache.New[string, *Program](5000) })

// Compile checks an expression. The error is for its author, and has the position
// of the fault if it has one.
func Compile(source string) (*Program, error) {
	if p, ok := programs().Get(source); ok {
		return p, nil
	}
	env, err := environment()
	if err != nil {
		return nil, err
	}
	parsed, issues := env.Parse(source)
	if issues.Err() != nil {
		return nil, positioned(issues)
	}
	loops := len(ast.MatchDescendants(ast.NavigateAST(parsed.NativeRep()), ast.KindMatcher(ast.ComprehensionKind)))
	if loops > maxLoops {
		return nil, fmt.Errorf("has %d loops, and may have %d", loops, maxLoops)
	}
	if err := checkKeys(parsed.NativeRep()); err != nil {
		return nil, err
	}
	checked, issues := env.Check(parsed)
	if issues.Err() != nil {
		return nil, positioned(issues)
	}
	if estimate, err := env.EstimateCost(checked, unknownSizes{}); err != nil || estimate.Min > Budget {
		return nil, cmp.Or(err, fmt.Errorf("costs at least %d, and the limit is %d", estimate.Min, Budget))
	}
	program, err := env.Program(checked, cel.CostLimit(Budget), textCosts(), cel.MemoryLimit(maxElements),
		cel.InterruptCheckFrequency(1), cel.OptimizeRegex(interpreter.MatchesRegexOptimization))
	if err != nil {
		return nil, fmt.Errorf("cannot be run: %w", err)
	}
	p := &Program{program: program, loops: loops > 0}
	programs().Set(source, p)
	return p, nil
}

// checkKeys keeps types from branching. In {x: x} the type of x appears twice, so a few
// such maps in a few loops would make a type that the checker never gets through.
func checkKeys(parsed *ast.AST) error {
	for _, literal := range ast.MatchDescendants(ast.NavigateAST(parsed), ast.KindMatcher(ast.MapKind)) {
		for _, entry := range literal.AsMap().Entries() {
			key := entry.AsMapEntry().Key()
			if key.Kind() != ast.LiteralKind && (key.Kind() != ast.CallKind || key.AsCall().FunctionName() != "string") {
				at := parsed.SourceInfo().GetStartLocation(key.ID())
				return fmt.Errorf("has an error at line %d, column %d: a map's key must be in quotes, or else in string()", max(at.Line(), 1), max(at.Column(), 0)+1)
			}
		}
	}
	return nil
}

func positioned(issues *cel.Issues) error {
	first := issues.Errors()[0]
	return fmt.Errorf("has an error at line %d, column %d: %.200s", max(first.Location.Line(), 1), max(first.Location.Column(), 0)+1,
		strings.TrimSuffix(first.Message, " (in container '')"))
}

type unknownSizes struct{}

func (unknownSizes) EstimateSize(cost.AstNode) *cost.SizeEstimate { return nil }

func (unknownSizes) EstimateCallCost(string, string, *cost.AstNode, []cost.AstNode) *cost.CallEstimate {
	return nil
}

// Value evaluates the program, and takes its work from the budget of the facts. It
// returns what JSON can hold, or nil if the value is missing.
func (p *Program) Value(ctx context.Context, facts *Facts) (any, error) {
	var result ref.Val
	var details *cel.EvalDetails
	var err error
	if facts.deadline.IsZero() && (p.loops || facts.spent > Budget/100) {
		facts.deadline = time.Now().Add(maxTime)
	} else if !facts.deadline.IsZero() && time.Now().After(facts.deadline) {
		return nil, fmt.Errorf("the rules of one token may take %s together, and take longer", maxTime)
	}
	if p.loops {
		ctx, cancel := context.WithDeadline(ctx, facts.deadline)
		defer cancel()
		result, details, err = p.program.ContextEval(ctx, facts)
	} else {
		result, details, err = p.program.Eval(facts)
	}
	if spent := details.ActualCost(); spent != nil {
		facts.spent += *spent
	}
	switch {
	case facts.spent > Budget:
		return nil, fmt.Errorf("the rules of one token may cost %d together, and cost more", Budget)
	case err != nil && isMissing(err):
		return nil, nil
	case err != nil:
		return nil, err
	}
	value, err := toJSON(result)
	if facts.bytes += sizeOf(value); facts.bytes > maxBytes {
		return nil, fmt.Errorf("the rules of one token may give %d KiB together, and give more", maxBytes>>10)
	}
	if value == "" { // OpenID Connect Core 5.3.2
		return nil, err
	}
	return value, err
}

// isMissing tells the errors that CEL has no type for by their text, which a test holds.
func isMissing(err error) bool {
	text := err.Error()
	return strings.HasPrefix(text, "no such key") || strings.HasPrefix(text, "index out of bounds")
}
