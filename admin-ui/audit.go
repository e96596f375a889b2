package adminui

import (
	"bytes"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
)

// maxExport bounds a CSV file, which is built whole so that it is never cut short.
const maxExport = 100_000

// auditPage shows the tenant's log or, off a tenant's pages, the operator's.
func auditPage(v *visit) (*page, error) {
	params := adminclient.ListAuditEventsParams{Q: v.search(), Action: optional(v.query("action")), Actor: optional(v.query("actor"))}
	for name, bound := range map[string]**time.Time{"since": &params.Since, "until": &params.Until} {
		if v.query(name) == "" {
			continue
		}
		day, err := time.Parse(time.DateOnly, v.query(name))
		if err != nil {
			return nil, refusal(http.StatusBadRequest, name, "must be a date such as 2030-01-31")
		}
		*bound = new(day.AddDate(0, 0, either(name == "until", 1, 0)))
	}
	if v.query("format") == "csv" {
		return nil, v.exportEvents(params)
	}
	params.Cursor = v.cursor()
	list, err := v.events(params)
	t := &table{Columns: []string{"Time", "Action", "Target", "Actor"}, Empty: "No events match", Hint: "Try other filters."}
	for _, e := range list.Items {
		t.add(cell{Text: calendarDay(e.Time).Text, Note: e.Time.UTC().Format("15:04:05 UTC"), Whole: true}, cell{Text: e.Action, Mono: true, Whole: true},
			cell{Text: e.Target, Note: detailOf(e)}, cell{Text: e.Actor, Note: strings.TrimSpace(valueOf(e.ActorID) + " " + valueOf(e.Address))})
	}
	return &page{Title: "Audit log", Lead: "Who changed what, newest first." + either(v.tenant == nil, " Search for a slug to see what operators did in that tenant.", ""), Action: link{"Export CSV", v.withQuery("format", "csv")}, Blocks: []block{
		v.filter("Filter", field{Name: "q", Label: "Search", Placeholder: "Any text"}, field{Name: "action", Label: "Action", Placeholder: "client.create"},
			field{Name: "actor", Label: "Actor", Placeholder: "account:… or acc_…"}, field{Name: "since", Label: "From", Kind: date}, field{Name: "until", Label: "To", Kind: date}),
		v.paged(t, list.NextCursor),
	}}, err
}

func (v *visit) events(params adminclient.ListAuditEventsParams) (adminclient.AuditEventList, error) {
	if v.tenant == nil {
		return read[adminclient.AuditEventList](v.api.ListOperatorAuditEvents(v.ctx, new(adminclient.ListOperatorAuditEventsParams(params))))
	}
	return read[adminclient.AuditEventList](v.api.ListAuditEvents(v.ctx, v.slug, &params))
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
	writeRecord(&file, "time", "actor", "address", "action", "target", "detail", "actor_id")
	params.Limit = new(1000)
	for n := 0; n == 0 || params.Cursor != nil; n += *params.Limit {
		if n >= maxExport {
			return refusal(http.StatusUnprocessableEntity, "", "more than 100,000 events match; export a shorter period")
		}
		list, err := v.events(params)
		if err != nil {
			return err
		}
		for _, e := range list.Items {
			writeRecord(&file, e.Time.Format(time.RFC3339Nano), e.Actor, valueOf(e.Address), e.Action, e.Target, detailOf(e), valueOf(e.ActorID))
		}
		params.Cursor = list.NextCursor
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
