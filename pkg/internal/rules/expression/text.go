package expression

import (
	"strings"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/cost"
	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
	"cel.dev/cel-go/common/types/traits"
)

// maxText bounds what a function makes. CEL's own extension for strings would
// allocate a result of any size before its cost is counted.
const maxText = 64 << 10

func textFunctions() []cel.EnvOption {
	text, list := cel.StringType, cel.ListType(cel.StringType)
	member := func(name string, takes []*cel.Type, gives *cel.Type, run func(args ...ref.Val) ref.Val) cel.EnvOption {
		return cel.Function(name, cel.MemberOverload("text_"+name, takes, gives, cel.FunctionBinding(run)))
	}
	unary := func(name string, change func(string) string) cel.EnvOption {
		return member(name, []*cel.Type{text}, text, func(args ...ref.Val) ref.Val { return types.String(change(textOf(args[0]))) })
	}
	shift := func(from, to rune) func(string) string {
		return func(s string) string {
			return strings.Map(func(r rune) rune {
				if from <= r && r < from+26 {
					return r - from + to
				}
				return r
			}, s)
		}
	}
	return []cel.EnvOption{
		unary("lowerAscii", shift('A', 'a')), unary("upperAscii", shift('a', 'A')), unary("trim", strings.TrimSpace),
		member("split", []*cel.Type{text, text}, list, func(args ...ref.Val) ref.Val {
			return types.NewStringList(types.DefaultTypeAdapter, strings.Split(textOf(args[0]), textOf(args[1])))
		}),
		member("replace", []*cel.Type{text, text, text}, text, replace),
		member("join", []*cel.Type{list, text}, text, join),
	}
}

// textCosts charges the functions by length, as CEL does its own: a unit for ten bytes.
func textCosts() cel.ProgramOption {
	byLength := func(args []ref.Val, result ref.Val) *uint64 {
		length := func(value ref.Val) uint64 {
			switch v := value.(type) {
			case types.String:
				return uint64(len(v)) / 10
			case traits.Lister:
				return uint64(v.Size().(types.Int))
			}
			return 0
		}
		return new(1 + length(args[0]) + length(result))
	}
	var options []cost.TrackerOption
	for _, name := range []string{"lowerAscii", "upperAscii", "trim", "split", "replace", "join"} {
		options = append(options, cost.OverloadTracker("text_"+name, byLength))
	}
	return cel.CostTrackerOptions(options...)
}

func textOf(value ref.Val) string { return string(value.(types.String)) }

func tooLong() ref.Val { return types.NewErr("a text would be longer than %d KiB", maxText>>10) }

func replace(args ...ref.Val) ref.Val {
	s, old, with := textOf(args[0]), textOf(args[1]), textOf(args[2])
	if len(s)+strings.Count(s, old)*(len(with)-len(old)) > maxText {
		return tooLong()
	}
	return types.String(strings.ReplaceAll(s, old, with))
}

func join(args ...ref.Val) ref.Val {
	var parts []string
	separator, size := textOf(args[1]), 0
	for each := args[0].(traits.Lister).Iterator(); each.HasNext() == types.True; {
		part, ok := each.Next().(types.String)
		if !ok {
			return types.NewErr("join needs a list of strings")
		}
		if parts, size = append(parts, string(part)), size+len(part)+len(separator); size > maxText {
			return tooLong()
		}
	}
	return types.String(strings.Join(parts, separator))
}
