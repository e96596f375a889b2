//go:build unix

package cluster

import (
	"fmt"
	"slices"
	"sync"
	"time"
)

type act string

const (
	// use offers a code or refresh token.
	use act = "use"
	// look asks whether a token is active, or a client or user is there.
	look act = "look"
	// end revokes a token or a grant, or deletes a client or user.
	end act = "end"
	// create is of a code, a client or a user.
	create act = "create"
)

type answer string

const (
	yes answer = "yes"
	no  answer = "no"
	// unknown is a 5xx, or no reply. The request may take effect at any time after it began.
	unknown answer = "unknown"
)

// event is one request. Its subject is always something that the cluster has acknowledged.
type event struct {
	act     act
	subject string
	// grant is the subject's, if it has one. To end a grant, it is the subject too.
	grant string
	// repeatable is set for a refresh token with a grace, whose uses all get one successor.
	repeatable bool

	answer       answer
	successor    string
	began, ended time.Time
}

func (e event) String() string {
	return fmt.Sprintf("%s of %.40s from %s to %s: %s", e.act, e.subject, e.began.Format("15:04:05.000"), e.ended.Format("15:04:05.000"), e.answer)
}

// record is all that clients have asked and been told.
type record struct {
	mu     sync.Mutex
	events []event
}

func (r *record) add(e event) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.events = append(r.events, e)
}

// The promises.
const (
	lostWrite  = "an acknowledged write is lost"
	twoWinners = "a credential has two winners"
	cameBack   = "what was revoked is back"
)

// broken returns the events that break each promise. It is for a record that has ended.
func (r *record) broken() map[string][]event {
	about := map[string][]event{}
	for _, e := range r.events {
		if e.act != create {
			about[e.subject] = append(about[e.subject], e)
		}
	}
	broken := map[string][]event{}
	for _, e := range r.events {
		if e.answer == unknown || e.act == end || e.act == create {
			continue
		}
		// What may have happened before e was answered. A grant is named by its code.
		others := slices.DeleteFunc(slices.Concat(about[e.subject], about[e.grant]), func(o event) bool {
			return o == e || o.answer == no || o.began.After(e.ended)
		})
		some := func(is func(o event) bool) bool { return slices.ContainsFunc(others, is) }
		rival := func(o event) bool { return e.act == use && o.act == use && o.subject == e.subject }
		switch {
		case e.answer == no && !some(func(o event) bool { return o.act == end || (rival(o) && !e.repeatable) }):
			broken[lostWrite] = append(broken[lostWrite], e)
		case e.answer == no:
		case some(func(o event) bool { return o.act == end && o.answer == yes && o.ended.Before(e.began) }):
			broken[cameBack] = append(broken[cameBack], e)
		case some(func(o event) bool {
			return rival(o) && o.answer == yes && (!e.repeatable || o.successor != e.successor)
		}):
			broken[twoWinners] = append(broken[twoWinners], e)
		}
	}
	return broken
}

func (r *record) String() string {
	counts := map[string]int{}
	for _, e := range r.events {
		counts[string(e.act)+"/"+string(e.answer)]++
	}
	return fmt.Sprint(len(r.events), " requests: ", counts)
}
