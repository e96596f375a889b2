package activity

import (
	"net/netip"
	"slices"
	"time"

	"golang.org/x/time/rate"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// bound limits one tenant's rows of one outcome.
type bound struct {
	// rows is how many are kept.
	rows int
	// perSecond and burst are how fast one node starts new ones.
	perSecond, burst int
	// open is how many rows, of all tenants, a node may hold when it starts one more.
	open int
}

var bounds = map[string]bound{
	Success: {rows: 50_000, perSecond: 200, burst: 5000, open: 40_000},
	Failure: {rows: 10_000, perSecond: 20, burst: 1000, open: 30_000},
}

const (
	// window is for how long repeats fold into the rows that a page has.
	window = 10 * time.Minute
	// variety is how many rows of a family tell addresses apart, and how many more tell reasons apart.
	variety = 20
	// maxRequests is how many request ids find a row: the first half, and the latest.
	maxRequests = 256
)

type pageKey struct {
	tenant  tenants.ID
	outcome string
}

// family is what the rows that a flood can give rise to have in common.
type family struct{ kind, code, clientID, userID, plugin string }

type rowKey struct {
	family
	reason string
	source netip.Addr
}

// page holds one tenant's open rows of one outcome.
type page struct {
	starts *rate.Limiter
	// since is when the window began.
	since    time.Time
	rows     map[rowKey]*row
	families map[family]int
	// dirty are the rows that the database does not have as they are, open or not.
	dirty map[*row]struct{}
	// untrimmed counts the rows begun since the tenant's were last held to their bound.
	untrimmed int
}

type row struct {
	store.Activity
	written bool
}

// add folds a request into a row, or starts one, or counts it as dropped.
func (l *Log) add(a store.Activity, source netip.Addr, idShown bool) {
	if l == nil {
		return
	}
	if source.IsValid() {
		a.Address = source.String()
	}
	now, mark := l.now().UTC().Truncate(time.Millisecond), store.MarkRequest(a.RequestID)
	l.mu.Lock()
	defer l.mu.Unlock()
	p := l.page(pageKey{a.TenantID, a.Outcome}, now)
	key := p.keyFor(a, source)
	r := p.rows[key]
	if (r == nil || (idShown && len(r.Requests) == maxRequests)) && l.open < l.bounds[a.Outcome].open && p.starts.AllowN(now, 1) {
		if r == nil {
			p.families[key.family]++
		}
		r = &row{Activity: a}
		r.ID, r.FirstTime, r.Address = secret.ID(), now, a.Address
		p.rows[key] = r
		p.untrimmed++
		l.open++
	}
	if r == nil {
		l.count(tallyKey{tenant: a.TenantID, kind: kindDropped, name: a.Outcome}, now, 1)
		return
	}
	if r.Count > 0 && key.reason == "" {
		a.Reason = "various causes; the latest: " + a.Reason
	}
	l.sequence++
	r.Latest = store.ActivityOrder(now, l.sequence)
	r.Count, r.Time, r.ExpiresAt = r.Count+1, now, now.Add(retention)
	r.Reason, r.Address, r.RequestID = a.Reason, a.Address, a.RequestID
	if len(r.Requests) == maxRequests {
		r.Requests = slices.Delete(r.Requests, maxRequests/2, maxRequests/2+1)
	}
	r.Requests = append(r.Requests, mark)
	p.dirty[r] = struct{}{}
}

func (l *Log) page(key pageKey, now time.Time) *page {
	p := l.pages[key]
	if p == nil {
		b := l.bounds[key.outcome]
		// Rows may have come one at a time, with the page forgotten in between.
		p = &page{starts: rate.NewLimiter(rate.Limit(b.perSecond), b.burst), dirty: map[*row]struct{}{}, untrimmed: trimEvery}
		l.pages[key] = p
	}
	if p.rows == nil || now.Sub(p.since).Abs() >= window {
		p.restart(now)
	}
	return p
}

// restart closes the page's rows to repeats.
func (p *page) restart(now time.Time) {
	p.since, p.rows, p.families = now, map[rowKey]*row{}, map[family]int{}
}

// keyFor tells requests apart less as their family grows, so that a flood from many
// addresses, or with many faults, takes few rows and leaves room for other failures.
func (p *page) keyFor(a store.Activity, source netip.Addr) rowKey {
	key := rowKey{family{a.Type, a.Error, a.ClientID, a.UserID, a.Plugin}, a.Reason, source}
	size := p.families[key.family]
	if p.rows[key] == nil && size >= variety {
		if key.source = (netip.Addr{}); p.rows[key] == nil && size >= 2*variety {
			key.reason = ""
		}
	}
	return key
}
