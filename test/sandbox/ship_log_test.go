package sandbox

import (
	"fmt"
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func wholeLog(tn *kit.Tenant, query string) (lines []kit.JSON) {
	tn.T.Helper()
	for cursor, more := "", true; more; more = cursor != "" {
		page := tn.Call(http.MethodGet, "/plugins/badge/log?"+query+"&cursor="+cursor, nil).Want(http.StatusOK)
		lines, cursor = append(lines, page.List("items")...), page.String("next_cursor")
	}
	return lines
}

func TestAPluginsLogIsPagedFilteredAndBounded(t *testing.T) {
	t.Parallel()
	s := kit.Start(t)
	tn := s.NewTenant()
	c := shipBadge(tn, badge(`for (let i = 0; i < Number(request.params.lines); i++) console.info(String(i));
if (request.params.fail) { console.warn("about to"); throw new Error("gave up"); }
return {subject: "x"};`))
	badgeHolder(c, "lines", "3", "fail", "yes")
	lines := wholeLog(tn, "limit=2")
	expect(t, "levels", valuesOf(lines, "level"), "[failure warn info info info]")
	expect(t, "messages", valuesOf(lines[1:], "message"), "[about to 2 1 0]")
	expect(t, "the failure", []any{lines[0].Get("line"), lines[0].Get("version"), lines[0].Get("function")}, "[4 1 grant]")
	expect(t, "from warn up", valuesOf(wholeLog(tn, "level=warn"), "level"), "[failure warn]")
	tn.Call(http.MethodGet, "/plugins/badge/log?level=loud", nil).WantField(http.StatusBadRequest, "level")

	dropped := func() bool {
		return slices.ContainsFunc(wholeLog(tn, "level=warn"), func(line kit.JSON) bool { return line.Int("dropped") > 0 })
	}
	expect(t, "says that it dropped lines, before it has", dropped(), false)
	for range 9 {
		s.Clock.Advance(time.Minute)
		for range 4 {
			badgeHolder(c, "lines", "40")
		}
	}
	if n := len(wholeLog(tn, "limit=1000")); n < 1000 || n > 1051 {
		t.Errorf("%d lines are kept of over 1,400", n)
	}
	kit.Eventually(t, "lines come faster than they are kept", func() bool { return badgeHolder(c, "lines", "40") == "x" && dropped() })
	badgeHolder(c, "lines", "40", "fail", "yes")
	expect(t, "failures, before the flood and in it", len(wholeLog(tn, "level=failure")), 2)

	s.Clock.Advance(7 * 24 * time.Hour)
	s.Maintain()
	expect(t, "rows after a week", countRows(s, "plugin_log WHERE severity <> 2"), 0)
}

func TestATenantsStoreIsBoundedAcrossNodes(t *testing.T) {
	t.Parallel()
	a := kit.Start(t)
	b, tn := a.Another(), a.NewTenant()
	source := badge(`try {
  for (let i = 0; i < Number(request.params.count); i++) await host.put(request.params.key + i, "x".repeat(16384), 600);
} catch (e) { return {subject: e.message.includes("the store is full") ? "full" : e.message}; }
return {subject: "stored"};`)
	here := shipBadge(tn, source)
	b.Maintain()
	nodes, calls := []*kit.Client{here, here.At(tn.On(&b.Node))}, 0
	for ; calls < 200 && badgeHolder(nodes[calls%2], "key", fmt.Sprint(calls, "-"), "count", "16") == "stored"; calls++ {
	}
	// 1,024 values are the bound, and each node may add a fiftieth.
	if n := countRows(a, "entries WHERE id LIKE '.%'"); n < 1024 || n > 1024+2*21 {
		t.Fatalf("%d values were stored", n)
	}
	full := nodes[calls%2]
	expect(t, "a new key", badgeHolder(full, "key", "new", "count", "1"), "full")
	expect(t, "a value in place of another", badgeHolder(full, "key", "0-", "count", "1"), "stored")
	expect(t, "another tenant", badgeHolder(shipBadge(a.NewTenant(), source), "key", "new", "count", "1"), "stored")
	a.Clock.Advance(10 * time.Minute)
	expect(t, "once the values have expired", badgeHolder(full, "key", "new", "count", "1"), "stored")
}
