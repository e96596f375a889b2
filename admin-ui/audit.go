package adminui

import (
	"bytes"
	"cmp"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
)

const (
	// These bound a CSV file, which is built whole so that it is never cut short.
	maxExport      = 100_000
	maxExportBytes = 64 << 20
	// shownChanges is how many of an event's changes show without a click.
	shownChanges = 4
)

// auditPage shows the tenant's log or, off a tenant's pages, the operator's.
func auditPage(v *visit) (*page, error) {
	params := adminclient.ListAuditEventsParams{Q: v.search(), Action: optional(v.query("action")), Actor: optional(v.query("actor"))}
	var err error
	if params.Since, params.Until, err = v.period(); err != nil {
		return nil, err
	}
	if v.query("format") == "csv" {
		return nil, v.exportEvents(params)
	}
	params.Cursor = v.cursor()
	list, err := v.events(params)
	t := &table{Columns: []string{"Time", "Action", "Target", "Changes", "Actor"}, Empty: "No events match", Hint: "Try other filters."}
	t.Partial = valueOf(list.Partial)
	for _, e := range list.Items {
		actor := named(e.ActorName, e.Actor)
		// An account's actor is its address again, and its id tells it apart.
		actor.Note, actor.Lines = cmp.Or(valueOf(e.ActorID), actor.Note), withoutBlanks([]string{valueOf(e.Address)})
		t.add(instant(e.Time), cell{Text: e.Action, Mono: true, Whole: true}, named(e.TargetName, e.Target), changesCell(e), actor)
	}
	return &page{Title: "Audit log", Lead: "Who changed what, newest first." + either(v.tenant == nil, " Search for a slug to see what operators did in that tenant.", ""), Action: link{"Export CSV", v.withQuery("format", "csv")}, Blocks: []block{
		v.filter("Filter", field{Name: "q", Label: "Search", Placeholder: "Any text"}, field{Name: "action", Label: "Action", Placeholder: "client.create"},
			field{Name: "actor", Label: "Actor", Placeholder: "account:… or acc_…"}, sinceField, untilField),
		v.paged(t, list.NextCursor),
	}}, err
}

func (v *visit) events(params adminclient.ListAuditEventsParams) (adminclient.AuditEventList, error) {
	if v.tenant == nil {
		return read[adminclient.AuditEventList](v.api.ListOperatorAuditEvents(v.ctx, new(adminclient.ListOperatorAuditEventsParams(params))))
	}
	return read[adminclient.AuditEventList](v.api.ListAuditEvents(v.ctx, v.slug, &params))
}

// named shows a thing in words, if the log has them, above its id.
func named(name *string, id string) cell {
	words := cmp.Or(valueOf(name), id)
	return cell{Text: words, Note: either(words == id, "", id)}
}

// change is one field's values in words. They are JSON, so that no text passes for another change.
type change struct{ Field, Old, New, Withheld string }

func changesOf(e adminclient.AuditEvent) (changes []change) {
	written := func(value any) string {
		// No line break is within a JSON string.
		return either(value == nil, "", lineBreak.ReplaceAllString(indented(value), " "))
	}
	for _, c := range valueOf(e.Changes) {
		shown := change{Field: c.Field, Old: written(c.Old), New: cmp.Or(written(c.New), "none")}
		if c.Withheld != nil {
			shown.Withheld = "changed (" + either(*c.Withheld == "size", "too long to keep", *c.Withheld) + ")"
		}
		changes = append(changes, shown)
	}
	return changes
}

// changesCell shows an event's changes, and those of its details that say more.
func changesCell(e adminclient.AuditEvent) cell {
	changes := changesOf(e)
	if len(changes) == 0 {
		return text(detailOf(e))
	}
	detail := maps.Clone(valueOf(e.Detail))
	delete(detail, "fields")
	for _, c := range changes {
		delete(detail, c.Field)
	}
	e.Detail = &detail
	shown := cell{Changes: changes[:min(len(changes), shownChanges)], Note: detailOf(e)}
	if rest := changes[len(shown.Changes):]; len(rest) > 0 {
		shown.More = listing{strconv.Itoa(len(rest)) + " more", inLines(rest)}
	}
	return shown
}

func inLines(changes []change) string {
	lines := make([]string, len(changes))
	for i, c := range changes {
		lines[i] = c.Field + ": " + cmp.Or(c.Withheld, either(c.Old == "", "", c.Old+" → ")+c.New)
	}
	return strings.Join(lines, "\n")
}

func detailOf(e adminclient.AuditEvent) string {
	detail := valueOf(e.Detail)
	var parts []string
	for _, name := range slices.Sorted(maps.Keys(detail)) {
		parts = append(parts, name+": "+detail[name])
	}
	return strings.Join(parts, ", ")
}

func (v *visit) exportEvents(params adminclient.ListAuditEventsParams) error {
	var file bytes.Buffer
	writeRecord(&file, "time", "actor", "address", "action", "target", "detail", "actor_id", "actor_name", "target_name", "changes")
	params.Limit = new(1000)
	for n, more := 0, true; more; more = params.Cursor != nil {
		if n >= maxExport {
			return refusal(http.StatusUnprocessableEntity, "", "more than 100,000 events match; export a shorter period")
		}
		list, err := v.events(params)
		if err != nil {
			return err
		}
		for _, e := range list.Items {
			writeRecord(&file, e.Time.Format(time.RFC3339Nano), e.Actor, valueOf(e.Address), e.Action, e.Target, detailOf(e), valueOf(e.ActorID),
				valueOf(e.ActorName), valueOf(e.TargetName), inLines(changesOf(e)))
		}
		if file.Len() > maxExportBytes {
			return refusal(http.StatusUnprocessableEntity, "", "the events that match take more than 64 MiB; export a shorter period")
		}
		n, params.Cursor = n+len(list.Items), list.NextCursor
	}
	v.w.Header().Set("Content-Type", "text/csv; charset=utf-8")
	v.w.Header().Set("Content-Disposition", `attachment; filename="audit.csv"`)
	_, _ = file.WriteTo(v.w) // the visitor has gone if this fails
	return nil
}

// writeRecord keeps a spreadsheet from taking a cell for a formula. It quotes
// every cell, which encoding/csv cannot, as some split at semicolons too.
func writeRecord(file *bytes.Buffer, cells ...string) {
	for i, c := range cells {
		if strings.IndexAny(strings.TrimLeftFunc(c, unicode.IsSpace), "=+-@＝＋－＠") == 0 {
			c = "'" + c
		}
		file.WriteString(`"` + strings.ReplaceAll(c, `"`, `""`) + `"` + either(i < len(cells)-1, ",", "\r\n"))
	}
}
