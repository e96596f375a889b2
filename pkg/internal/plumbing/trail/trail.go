// Package trail gathers, while a request is served, what its row in the activity
// log would say: whom it concerned, and causes that the caller must not be told.
// It imports nothing else of Grantkeep.
package trail

import (
	"context"
	"net/netip"
	"slices"
	"sync"
	"time"
)

// Trail belongs to one request. The methods of a nil Trail do nothing.
type Trail struct {
	// A plugin's calls back to the host come on other goroutines.
	mu    sync.Mutex
	facts Facts
}

// Facts are what a Trail has gathered.
type Facts struct {
	RequestID string
	Source    netip.Addr
	// ClientID and UserID name only what exists: any other name may be a password.
	ClientID, UserID, Plugin string
	// Type, if set, is what the request turned out to be.
	Type   string
	Causes []Cause
	// Params and Authorization are as they were sent, so that no cause repeats a secret.
	Params        map[string][]string
	Authorization []string
}

// Cause is a sentence of ours. Those of its arguments that are text may be anyone's.
type Cause struct {
	Format string
	Args   []any
}

// Key is the context key of a request's *Trail.
type Key struct{}

// Of returns the request's Trail, or nil.
func Of(ctx context.Context) *Trail {
	t, _ := ctx.Value(Key{}).(*Trail)
	return t
}

func (t *Trail) change(fn func(*Facts)) {
	if t != nil {
		t.mu.Lock()
		defer t.mu.Unlock()
		fn(&t.facts)
	}
}

// Begin notes what is known before anything is parsed.
func (t *Trail) Begin(requestID string, source netip.Addr, authorization []string) {
	t.change(func(f *Facts) { f.RequestID, f.Source, f.Authorization = requestID, source, authorization })
}

// Params notes the request's parameters.
func (t *Trail) Params(params map[string][]string) { t.change(func(f *Facts) { f.Params = params }) }

// Client notes the client that the request names. Causes noted while looking for it are void.
func (t *Trail) Client(id string) { t.change(func(f *Facts) { f.ClientID, f.Causes = id, nil }) }

// Token notes whose token the request holds. A client that has named itself stays.
func (t *Trail) Token(clientID, userID string) {
	t.change(func(f *Facts) {
		if f.UserID = userID; f.ClientID == "" {
			f.ClientID = clientID
		}
	})
}

// User notes the user.
func (t *Trail) User(id string) { t.change(func(f *Facts) { f.UserID = id }) }

// Plugin notes a plugin that has failed or refused.
func (t *Trail) Plugin(name string) { t.change(func(f *Facts) { f.Plugin = name }) }

// Type notes what kind of activity the request is, if not its endpoint's.
func (t *Trail) Type(name string) { t.change(func(f *Facts) { f.Type = name }) }

const maxCauses = 4

// Because notes a cause, which counts only if the request is then refused.
func (t *Trail) Because(format string, args ...any) {
	t.change(func(f *Facts) {
		if len(f.Causes) < maxCauses && (len(args) > 0 || !slices.ContainsFunc(f.Causes, func(c Cause) bool { return c.Format == format })) {
			f.Causes = append(f.Causes, Cause{format, args})
		}
	})
}

// Facts returns what has been gathered.
func (t *Trail) Facts() (facts Facts) {
	t.change(func(f *Facts) { facts = *f })
	return facts
}

// Take is Facts for a row that is being written. A second row starts without its causes.
func (t *Trail) Take() (facts Facts) {
	t.change(func(f *Facts) { facts, f.Causes, f.Plugin, f.Type = *f, nil, "", "" })
	return facts
}

// Time is a time as an argument of a cause.
type Time time.Time

func (t Time) String() string { return time.Time(t).UTC().Format("2006-01-02 at 15:04:05 UTC") }
