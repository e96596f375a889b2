// Package activity keeps each tenant's activity log, and the tallies of what is
// too frequent to log. A request only touches memory; Flush writes. It imports
// store and plumbing.
package activity

import (
	"cmp"
	"context"
	"math/rand/v2"
	"net/http"
	"sync"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/trail"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// The outcomes.
const (
	Success = "success"
	Failure = "failure"
)

// The types that are not named after an endpoint.
const (
	SignIn       = "signin"
	SecondFactor = "second_factor"
	Consent      = "consent"
	Logout       = "logout"
	Throttle     = "throttle"
)

const (
	day       = 24 * time.Hour
	retention = 30 * day
)

// Log holds what is not written yet, and the rows that repeats still fold into.
// A nil Log records nothing.
type Log struct {
	db  *store.DB
	now func() time.Time
	// bounds are by outcome, so that failures take nothing from successes.
	bounds   map[string]bound
	keptUses int
	// writing lets one flush run at a time, so that a row's older state never lands last.
	writing chan struct{}

	mu       sync.Mutex
	pages    map[pageKey]*page
	open     int
	sequence uint64
	tallies  map[tallyKey]tally
}

// New returns a Log.
func New(db *store.DB, now func() time.Time) *Log {
	return &Log{
		db: db, now: now, bounds: bounds, keptUses: keptUses, writing: make(chan struct{}, 1),
		pages: map[pageKey]*page{}, sequence: rand.Uint64(), tallies: map[tallyKey]tally{},
	}
}

// Succeeded records a success of the request in ctx.
func (l *Log) Succeeded(ctx context.Context, tenant tenants.ID, kind, reason string) {
	facts := trail.Of(ctx).Take()
	facts.Plugin = ""
	l.add(rowOf(tenant, facts, kind, Success, reason), facts.Source, false)
}

// Failed records a failure that is no protocol error, such as a wrong password. The
// reason stands in if the request's trail has no cause.
func (l *Log) Failed(ctx context.Context, tenant tenants.ID, kind, reason string) {
	facts := trail.Of(ctx).Take()
	l.add(rowOf(tenant, facts, kind, Failure, cmp.Or(screenOf(facts).explain(facts.Causes, nil), reason)), facts.Source, false)
}

// Refused records the error with which an endpoint answers. If a person is shown the
// request's id, it must find the row however many repeats follow.
func (l *Log) Refused(ctx context.Context, tenant tenants.ID, endpoint string, e *oautherr.Error, idShown bool) {
	switch e.Code {
	case "authorization_pending", "slow_down", "use_dpop_nonce": // steps of a protocol that goes well
		return
	}
	facts := trail.Of(ctx).Take()
	kind := cmp.Or(facts.Type, endpoint)
	secrets := screenOf(facts)
	reason := secrets.explain(facts.Causes, e)
	if e.Status == http.StatusTooManyRequests {
		kind, reason = Throttle, kind+": "+reason
	}
	row := rowOf(tenant, facts, kind, Failure, reason)
	row.Error = secrets.text(e.Code)
	l.add(row, facts.Source, idShown)
}

func rowOf(tenant tenants.ID, f trail.Facts, kind, outcome, reason string) store.Activity {
	return store.Activity{
		TenantID: tenant, Type: kind, Outcome: outcome, Reason: reason,
		ClientID: f.ClientID, UserID: f.UserID, Plugin: f.Plugin, RequestID: f.RequestID,
	}
}
