package adminui

import (
	"net/url"
	"strings"
)

// maxTrail bounds the cursors of earlier pages that an address carries, since
// the API's cursors lead only forward.
const maxTrail = 10

// paged gives a table the links to its other pages.
func (v *visit) paged(t *table, next *string) *table {
	trail := v.r.URL.Query()["before"]
	if next != nil {
		t.Next = v.pageAt(*next, append(trail, v.query("cursor")))
	}
	if v.cursor() != nil {
		t.First = v.pageAt("", nil)
		if last := len(trail) - 1; last >= 0 {
			t.Previous = v.pageAt(trail[last], trail[:last])
		}
	}
	if v.search() != nil || v.cursor() != nil {
		t.Empty, t.Hint = "Nothing matches", "Try fewer or other words."
	}
	return t
}

func (v *visit) pageAt(cursor string, trail []string) string {
	query := v.r.URL.Query()
	query.Del("cursor")
	query.Del("before")
	if cursor != "" {
		query["cursor"], query["before"] = []string{cursor}, trail[max(0, len(trail)-maxTrail):]
	}
	return withParameters(v.r.URL.EscapedPath(), query)
}

func withParameters(address string, query url.Values) string {
	return strings.TrimSuffix(address+"?"+query.Encode(), "?")
}

// Count says how long the whole list is, if the API did.
func (t *table) Count() string {
	if valueOf(t.Total) == 0 {
		return ""
	}
	return grouped(int64(*t.Total)) + " in all"
}
