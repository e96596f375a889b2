package adminui

import (
	"encoding/json"
	"fmt"
	"iter"
	"maps"
	"math"
	"net/http"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// kind is both a field's control and the JSON that it stands for. The zero kind
// is one line of text.
type kind string

const (
	email    kind = "email"
	password kind = "password"
	hidden   kind = "hidden"
	number   kind = "number"
	date     kind = "date"
	colour   kind = "colour"
	prose    kind = "prose"
	jsonText kind = "json"
	toggle   kind = "toggle"
	choice   kind = "choice"
	// file must be its form's last field; see parseUpToFile.
	file kind = "file"
	// maybe is a choice among true, false and null.
	maybe kind = "maybe"
	// duration is a number and a unit, for whole seconds.
	duration kind = "duration"
	// lines, checks and ranking are arrays of strings; words is one with spaces between.
	lines   kind = "lines"
	checks  kind = "checks"
	ranking kind = "ranking"
	words   kind = "words"
	// pairs is an object of strings, with name=value on each line.
	pairs kind = "pairs"
	// program is prose in the editor.
	program kind = "program"
	// These only hold Parts: rowList its rows, and the others any fields. folded opens on a click.
	rowList kind = "rows"
	row     kind = "row"
	folded  kind = "folded"
)

type option struct{ Value, Label, Help string }

func options(values ...string) []option {
	list := make([]option, len(values))
	for i, value := range values {
		list[i] = option{Value: value, Label: value}
	}
	return list
}

// field is one value of a form. Its name is the value's path in the request body.
type field struct {
	Name, Label, Help, Placeholder, Autocomplete string
	Kind                                         kind
	Options                                      []option
	Required, Half                               bool
	// Grouped puts boxes in rows, by what their values have before a dot.
	Grouped bool
	// Rows is the height of prose, if it is long.
	Rows int
	// None is shown in place of no options.
	None link
	// Source is where a script finds more Suggestions for what is being typed.
	Source      string
	Suggestions []option
	// Values are as the browser sends them.
	Values      []string
	ID, Problem string
	// Excerpt is the line that Problem is about, if the problem's text does not tell.
	Excerpt *excerpt
	// Path is what the API calls the value, if that is not Name.
	Path  string
	Parts []field
	// Focus puts the cursor there. Unsaved marks a program that is a draft.
	Focus, Unsaved bool
	// Most is the size of the largest file, in bytes.
	Most int
}

// everyField yields fields with their parts, each after its own.
func everyField(fields []field) iter.Seq[*field] {
	return func(yield func(*field) bool) {
		for i := range fields {
			for part := range everyField(fields[i].Parts) {
				if !yield(part) {
					return
				}
			}
			if !yield(&fields[i]) {
				return
			}
		}
	}
}

// Unfolded reports whether a folded field must start open, to show a problem.
func (f field) Unfolded() bool {
	for part := range everyField(f.Parts) {
		if part.Problem != "" {
			return true
		}
	}
	return false
}

var units = []option{{Value: "1", Label: "seconds"}, {Value: "60", Label: "minutes"}, {Value: "3600", Label: "hours"}, {Value: "86400", Label: "days"}}

// At returns one of the values, or nothing.
func (f field) At(i int) string {
	if i < len(f.Values) {
		return f.Values[i]
	}
	return ""
}

// Has reports whether an option is chosen.
func (f field) Has(value string) bool { return slices.Contains(f.Values, value) }

// Choices are the options and any value that is not among them, which saving
// would otherwise drop.
func (f field) Choices() []option {
	if f.Kind == duration {
		return units
	}
	choices := slices.Clone(f.Options)
	for _, value := range f.Values {
		if value != "" && !slices.ContainsFunc(choices, func(o option) bool { return o.Value == value }) {
			choices = append(choices, option{Value: value, Label: value})
		}
	}
	return choices
}

type optionGroup struct {
	Name    string
	Options []option
}

// Groups are the rows of a Grouped field.
func (f field) Groups() (groups []optionGroup) {
	for _, o := range f.Choices() {
		name, _, _ := strings.Cut(o.Value, ".")
		i := slices.IndexFunc(groups, func(g optionGroup) bool { return g.Name == name })
		if i < 0 {
			i, groups = len(groups), append(groups, optionGroup{Name: name})
		}
		groups[i].Options = append(groups[i].Options, o)
	}
	return groups
}

// show gives the field a value from the API.
func (f *field) show(value any) {
	items, _ := value.([]any)
	texts, isTexts := value.([]string)
	f.Values = nil
	switch {
	case value == nil:
	case isTexts && f.Kind == checks:
		f.Values = texts
	case f.Kind == jsonText:
		f.Values = []string{indented(value)}
	case f.Kind == pairs:
		object, _ := value.(map[string]any)
		var all []string
		for _, name := range slices.Sorted(maps.Keys(object)) {
			all = append(all, fmt.Sprint(name, "=", object[name]))
		}
		f.Values = []string{strings.Join(all, "\n")}
	case f.Kind == words:
		f.Values = strings.Fields(fmt.Sprint(value))
	case f.Kind == duration:
		seconds, _ := strconv.Atoi(fmt.Sprint(value))
		f.Values = []string{"0", "1"}
		for _, unit := range units {
			if size, _ := strconv.Atoi(unit.Value); seconds > 0 && seconds%size == 0 {
				f.Values = []string{strconv.Itoa(seconds / size), unit.Value}
			}
		}
	case items != nil:
		for _, item := range items {
			f.Values = append(f.Values, fmt.Sprint(item))
		}
		if f.Kind == lines {
			f.Values = []string{strings.Join(f.Values, "\n")}
		}
	default:
		f.Values = []string{fmt.Sprint(value)}
	}
}

// value is the field in JSON. An empty one is null, which restores a default.
func (f field) value() (any, error) {
	text := strings.TrimSpace(f.At(0))
	switch f.Kind {
	case toggle:
		return text == "true", nil
	case checks:
		return withoutRepeats(withoutBlanks(f.Values)), nil
	case ranking:
		return withoutBlanks(f.Values), nil
	case words:
		return strings.Join(f.Values, " "), nil
	case password, prose, program:
		text = strings.ReplaceAll(f.At(0), "\r\n", "\n")
	}
	if text == "" {
		return nil, nil
	}
	value, want := f.convert(text)
	if want != "" {
		return nil, refusal(http.StatusUnprocessableEntity, f.Name, "must be "+want)
	}
	return value, nil
}

// convert returns the value of a text, or what the text should have been.
func (f field) convert(text string) (value any, want string) {
	var err error
	switch f.Kind {
	case lines:
		return withoutBlanks(strings.Split(text, "\n")), ""
	case pairs:
		object := map[string]any{}
		for _, line := range withoutBlanks(strings.Split(text, "\n")) {
			name, member, found := strings.Cut(line, "=")
			if name = strings.TrimSpace(name); !found || name == "" || object[name] != nil {
				return nil, "one name=value a line, each name once"
			}
			object[name] = strings.TrimSpace(member)
		}
		return object, ""
	case maybe:
		return text == "true", ""
	case number:
		value, err = strconv.ParseInt(text, 10, 64)
		want = "a whole number"
	case duration:
		var n int64
		n, err = strconv.ParseInt(text, 10, 32)
		unit, _ := strconv.ParseInt(f.At(1), 10, 32)
		value, want = min(n*max(unit, 1), math.MaxInt32), "a whole number"
	case date:
		value, err = time.Parse(time.DateOnly, text)
		want = "a date such as 2030-01-31"
	case jsonText:
		if err = json.Unmarshal([]byte(text), new(json.RawMessage)); err != nil {
			return nil, "JSON: " + err.Error()
		}
		decoder := json.NewDecoder(strings.NewReader(text))
		decoder.UseNumber()
		err, want = decoder.Decode(&value), "JSON"
	default:
		value = text
	}
	if err != nil {
		return nil, want
	}
	return value, ""
}

func withoutBlanks(texts []string) []string {
	kept := []string{}
	for _, text := range texts {
		if text = strings.TrimSpace(text); text != "" {
			kept = append(kept, text)
		}
	}
	return kept
}

func withoutRepeats(texts []string) []string {
	seen := map[string]bool{}
	return slices.DeleteFunc(texts, func(text string) bool {
		repeated := seen[text]
		seen[text] = true
		return repeated
	})
}

var position = regexp.MustCompile(`at line (\d+), column (\d+)`)

// Fault is the line that the problem points at.
func (f field) Fault() *excerpt {
	at := position.FindStringSubmatch(f.Problem)
	if at == nil || f.Kind != prose {
		return f.Excerpt
	}
	line, _ := strconv.Atoi(at[1])
	column, _ := strconv.Atoi(at[2])
	return excerptOf(f.At(0), line, column)
}

// equal ignores the order of boxes, which a browser does not keep.
func (f field) equal(a, b any) bool {
	set := func(value any) []string {
		items, isList := value.([]string)
		if !isList {
			items = strings.Fields(fmt.Sprint(value))
		}
		return slices.Sorted(slices.Values(items))
	}
	if f.Kind == checks || f.Kind == words {
		return slices.Equal(set(a), set(b))
	}
	return reflect.DeepEqual(a, b)
}
