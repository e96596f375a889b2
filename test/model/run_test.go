package model

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

var (
	firstSeed = flag.Uint64("seed", 1, "the first seed")
	seeds     = flag.Uint64("seeds", 3, "how many seeds to run with each mix")
	steps     = flag.Int("steps", 200, "the length of each sequence")
)

// An action makes one step. It does nothing if there is nothing to act on.
type action struct {
	do func(*run)
	// weights are by mix.
	weights [len(mixes)]int
}

// A fault that takes five steps of one sort is rare in an even mix, so the
// others each dwell on one rule.
var mixes = [...]string{"even", "replay", "logout", "settings", "width"}

var actions = []action{
	{(*run).authorize, [...]int{14, 12, 22, 14, 30}},
	{(*run).connectDevice, [...]int{4, 3, 8, 5, 3}},
	{(*run).redeemLater, [...]int{4, 3, 4, 5, 5}},
	{(*run).refresh, [...]int{22, 60, 12, 20, 22}},
	{(*run).exchange, [...]int{8, 2, 6, 6, 14}},
	{(*run).logout, [...]int{3, 0, 9, 0, 0}},
	{(*run).revoke, [...]int{3, 1, 1, 4, 0}},
	{(*run).revokeGrant, [...]int{1, 0, 0, 1, 1}},
	{(*run).wait, [...]int{5, 6, 9, 6, 0}},
	{(*run).restrictClient, [...]int{5, 2, 0, 9, 0}},
	{(*run).restrictTenant, [...]int{3, 0, 4, 7, 0}},
	{(*run).narrowClient, [...]int{2, 0, 0, 4, 2}},
	{(*run).lift, [...]int{12, 4, 6, 22, 4}},
	{(*run).endForGood, [...]int{1, 0, 1, 2, 0}},
	{(*run).changeAPI, [...]int{5, 0, 0, 3, 12}},
}

func TestRandomSequencesKeepToTheModel(t *testing.T) {
	for mix, name := range mixes {
		for seed := *firstSeed; seed < *firstSeed+*seeds; seed++ {
			t.Run(fmt.Sprintf("%s/%d", name, seed), func(t *testing.T) {
				t.Parallel()
				r := start(t, rand.New(rand.NewPCG(seed, uint64(mix))))
				defer func() {
					if t.Failed() {
						t.Logf("the steps so far:\n%s\nto repeat them: go test ./test/model -run /%s -seed %d -seeds 1 -steps %d",
							strings.Join(r.log, "\n"), name, seed, r.step)
					}
				}()
				r.walk(mix)
			})
		}
	}
}

// run is one sequence: the model, and the server that is held to it.
type run struct {
	model
	t      *testing.T
	random *rand.Rand
	log    []string
	// worked and refused count the outcomes that the model left no choice about.
	worked, refused int

	server  *kit.Server
	clock   atomic.Int64
	tenant  *kit.Tenant
	users   []*user
	clients []*client
	// service is the client that exchanges tokens, and inspector introspects them.
	service   *client
	inspector *kit.Client
	apps      map[*client]*kit.Client
	agents    map[*browser]*kit.Browser
	keys      []*proofKey
	// watched are the grants that steps act on, and that are checked after each.
	watched      []*grant
	restrictions []restriction
}

func (r *run) walk(mix int) {
	var urn []action
	for _, a := range actions {
		urn = append(urn, slices.Repeat([]action{a}, a.weights[mix])...)
	}
	for r.step = 1; r.step <= *steps; r.step++ {
		r.advance(time.Second)
		for before := len(r.log); len(r.log) == before; {
			pick(r, urn).do(r)
		}
		for _, g := range r.watched {
			r.inspect(g)
		}
	}
	r.t.Logf("%d grants; %d things had to work, and %d had to be refused", len(r.grants), r.worked, r.refused)
}

// pick returns one of the items, or the zero value if there is none.
func pick[T any](r *run, items []T) (item T) {
	if len(items) > 0 {
		item = items[r.random.IntN(len(items))]
	}
	return item
}

func (r *run) chance(percent int) bool { return r.random.IntN(100) < percent }

func (r *run) some(items set, percent int) set {
	return where(items, func(string) bool { return r.chance(percent) })
}

// pickGrant picks among the watched grants that pass a test, mostly among those not ended.
func (r *run) pickGrant(test func(*grant) bool) *grant {
	ended := r.chance(10)
	return pick(r, where(r.watched, func(g *grant) bool { return test(g) && (ended || !g.ended.dead()) }))
}

// watch adds a grant to the model. To make room it stops watching the oldest,
// or one that has ended.
func (r *run) watch(g *grant) {
	const most = 8
	g.name, g.age = fmt.Sprint("g", len(r.grants)+1), r.begin("grant")
	r.note("  = %s", g.name)
	if len(r.watched) == most {
		i := max(0, slices.IndexFunc(r.watched[:most/2], func(g *grant) bool { return g.ended.dead() }))
		r.watched = slices.Delete(r.watched, i, i+1)
	}
	r.grants, r.watched = append(r.grants, g), append(r.watched, g)
}

func (r *run) note(format string, args ...any) {
	r.log = append(r.log, fmt.Sprintf("%4d ", r.step)+fmt.Sprintf(format, args...))
}

func (r *run) fail(rule, format string, args ...any) {
	r.t.Helper()
	r.t.Fatalf("step %d breaks the rule that %s: %s", r.step, rule, fmt.Sprintf(format, args...))
}

// hold fails the test unless an outcome fits its verdict, and returns the outcome.
func (r *run) hold(v verdict, what string, worked bool, reply *kit.Reply) bool {
	r.t.Helper()
	switch {
	case reply.Status >= 500:
		r.fail(ruleService, "%s: %d %.300s", what, reply.Status, reply.Body)
	case v.open:
	case worked && v.dead():
		r.fail(v.rule, "%s works, though %s", what, v.why)
	case !worked && !v.dead():
		r.fail(ruleService, "%s is refused: %d %s %.300s", what, reply.Status, reply.Header.Get("Location"), reply.Body)
	case worked:
		r.worked++
	default:
		r.refused++
	}
	return worked
}
