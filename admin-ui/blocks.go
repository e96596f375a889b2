package adminui

import (
	"errors"
	"net/http"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
)

// page is what a pageFunc describes.
type page struct {
	Title, Lead string
	// Narrow is one card without the navigation.
	Narrow bool
	// Action is the main button, and Other a lesser one beside it.
	Back, Action, Other link
	// Under is the address of the menu's item, if neither the page's nor Back says it.
	Under   string
	Tabs    []link
	Blocks  []block
	Problem string
	// Warnings are the API's, about the resource that the page shows.
	Warnings []adminclient.Warning
	// status is set if what the address asks for was refused.
	status int
}

// block is a part of a page, drawn by the template that it names.
type block interface{ template() string }

type link struct{ Text, Href string }

// action is a page's main button, for those who may use it.
func (v *visit) action(need, text, href string) link {
	if !v.may(need) {
		return link{}
	}
	return link{text, href}
}

// section is a card. If Folded it opens on a click, or when its form is refused.
type section struct {
	Title, Lead    string
	Folded, Danger bool
	Blocks         []block
}

// Refused reports whether one of the section's forms was.
func (s section) Refused() bool {
	return slices.ContainsFunc(s.Blocks, func(b block) bool { f, ok := b.(*form); return ok && f.Refused })
}

func card(title, lead string, blocks ...block) section {
	return section{Title: title, Lead: lead, Blocks: blocks}
}

// cell is one value in a table or a list of facts.
type cell struct {
	Text, Href, Note string
	Mono, Copy       bool
	// Whole is never broken across lines.
	Whole bool
	// Tone makes it a badge: good, bad, warn or plain.
	Tone string
	Form *form
	// Items are names, which may hold any separator, so each has its own frame.
	Items []link
	// Blank shows nothing, where an empty cell shows a dash.
	Blank bool
	// Lines are further notes.
	Lines []string
	// Changes stand in place of the text.
	Changes []change
	Excerpt *excerpt
	// More opens on a click.
	More listing
}

func text(s string) cell           { return cell{Text: s} }
func mono(s string) cell           { return cell{Text: s, Mono: true} }
func copyable(s string) cell       { return cell{Text: s, Mono: true, Copy: true} }
func badge(s, tone string) cell    { return cell{Text: s, Tone: tone} }
func moment(t time.Time) cell      { return text(t.UTC().Format("2 Jan 2006, 15:04 UTC")) }
func calendarDay(t time.Time) cell { return cell{Text: t.UTC().Format("2 Jan 2006"), Whole: true} }

// instant is the time of a row in a log.
func instant(t time.Time) cell {
	return cell{Text: calendarDay(t).Text, Note: t.UTC().Format("15:04:05 UTC"), Whole: true}
}

func momentOr(t *time.Time, otherwise string) cell {
	if t == nil {
		return text(otherwise)
	}
	return moment(*t)
}

// state shows one of the API's words for how something is.
func state(word string) cell {
	switch word {
	case "active", "running", "enabled", "healthy", "delivered":
		return badge(capital(word), "good")
	case "suspended", "failed", "refused", "disabled", "failing", "missing", "error", "failure":
		return badge(capital(word), "bad")
	case "pending", "starting", "retiring", "warn":
		return badge(capital(word), "warn")
	}
	return badge(capital(word), "plain")
}

func either[T any](condition bool, yes, no T) T {
	if condition {
		return yes
	}
	return no
}

// table lists items. A column without a name holds buttons.
type table struct {
	Columns []string
	Rows    [][]cell
	// Empty and Hint are shown in place of no rows.
	Empty, Hint string
	// Even is for code: the columns line up with those of other tables, and on a
	// phone each cell has the whole width.
	Even bool
	// Wide names the column that gets the most room.
	Wide                  string
	First, Previous, Next string
	Total                 *int
	// Partial is set if the API's search stopped early, and Next goes on with it.
	Partial bool
}

func (t *table) add(cells ...cell) { t.Rows = append(t.Rows, cells) }

func (t *table) drop(column string) {
	i := slices.Index(t.Columns, column)
	t.Columns = slices.Delete(t.Columns, i, i+1)
	for r := range t.Rows {
		t.Rows[r] = slices.Delete(t.Rows[r], i, i+1)
	}
}

// filter is a form that narrows a list by the page's own address.
type filter struct {
	Fields []field
	Button string
}

func (v *visit) filter(button string, fields ...field) filter {
	for i := range fields {
		fields[i].ID = "filter-" + fields[i].Name
		if value := v.query(fields[i].Name); value != "" {
			fields[i].Values = []string{value}
		}
	}
	return filter{fields, button}
}

// refuse shows what is wrong with a filter beside its field. It returns any other error.
func (f filter) refuse(p *page, err error) error {
	problem, ok := errors.AsType[*adminclient.Problem](err)
	if !ok || (problem.Status != http.StatusBadRequest && problem.Status != http.StatusUnprocessableEntity) {
		return err
	}
	p.Problem, p.status = (&form{Fields: f.Fields}).refuse(problem), problem.Status
	return nil
}

var (
	sinceField = field{Name: "since", Label: "From", Kind: date}
	untilField = field{Name: "until", Label: "To", Kind: date}
)

// period reads those two fields, which include their days.
func (v *visit) period() (since, until *time.Time, _ error) {
	var bounds [2]*time.Time
	for i, name := range []string{sinceField.Name, untilField.Name} {
		if v.query(name) == "" {
			continue
		}
		day, err := time.Parse(time.DateOnly, v.query(name))
		if err != nil {
			return nil, nil, refusal(http.StatusBadRequest, name, "must be a date such as 2030-01-31")
		}
		bounds[i] = new(day.AddDate(0, 0, i))
	}
	return bounds[0], bounds[1], nil
}

// searchable is a paged table under a search box, unless there is nothing to search.
func (v *visit) searchable(t *table, next *string, placeholder string) block {
	if len(t.Rows) == 0 && v.r.URL.RawQuery == "" && !t.Partial {
		return t
	}
	return group{v.filter("Search", field{Name: "q", Label: "Search", Placeholder: placeholder}), v.paged(t, next)}
}

type (
	group []block
	// focused is a group that the page opens at.
	focused []block
	// buttons are forms without fields, side by side.
	buttons []*form
	links   []link
	facts   []fact
	fact    struct {
		Label string
		Value cell
	}
	// tiles are links with room to explain themselves.
	tiles []tile
	tile  struct {
		Title, Text, Problem, Href, Icon string
		Badge                            cell
	}
	// steps is a checklist.
	steps []step
	step  struct {
		Title, Text, Href string
		Done              bool
	}
	notice  struct{ Text, Tone string }
	heading string
	// listing is preformatted text; listings shows one of several at a time.
	listing  struct{ Title, Text string }
	listings []listing
)

func (section) template() string  { return "section" }
func (*table) template() string   { return "table" }
func (filter) template() string   { return "filter" }
func (group) template() string    { return "group" }
func (focused) template() string  { return "focused" }
func (buttons) template() string  { return "buttons" }
func (links) template() string    { return "links" }
func (facts) template() string    { return "facts" }
func (tiles) template() string    { return "tiles" }
func (steps) template() string    { return "steps" }
func (heading) template() string  { return "heading" }
func (notice) template() string   { return "notice" }
func (listing) template() string  { return "listing" }
func (listings) template() string { return "listings" }

func capital(s string) string {
	first, size := utf8.DecodeRuneInString(s)
	if size == 0 {
		return s
	}
	return string(unicode.ToUpper(first)) + s[size:]
}

func sentence(s string) string { return capital(strings.TrimSuffix(s, ".")) + "." }
