//go:build unix

package cluster

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

var (
	seed        = flag.Uint64("seed", 6749, "chooses the requests, and the nodes that a short run strikes")
	long        = flag.Bool("long", false, "strike every node in every way under more load, and fail unless service resumes within 10 s")
	vaultFaults = flag.String("vault-faults", "", "a program that, given kill, start, pause or resume, does that to the outside Vault")
)

func TestCluster(t *testing.T) {
	kit.Build(t, "cmd/grantkeep")
	s := newStack(t)
	s.startHAProxy()
	t.Run("several writers", writers{s}.run)
	if t.Failed() {
		return
	}
	s.startNodes(s.database, s.database)
	s.awaitReady()
	// In no subtest, since what it restarts must outlive it.
	s.survive()
	t.Run("would be caught if it broke a promise", s.catchBreaches)
}

type fault struct {
	name         string
	strike, mend func()
	// alone is set for a part that has no stand-in, so that service resumes only with it.
	alone bool
}

func (s *stack) signal(p **kit.Process, signal syscall.Signal) func() {
	return func() { check(s.t, (*p).Cmd.Process.Signal(signal)) }
}

func (s *stack) faults() (faults []fault) {
	random := rand.New(rand.NewPCG(*seed, 0))
	// each adds a fault for every node or, in a short run, for one.
	each := func(nodes int, name string, strike, mend func(i int)) {
		chosen := random.IntN(nodes)
		for i := range nodes {
			if *long || i == chosen {
				faults = append(faults, fault{name: fmt.Sprintf(name, i+1), strike: func() { strike(i) }, mend: func() { mend(i) }})
			}
		}
	}
	g := s.galera
	each(3, "Galera node %d killed", func(i int) { g.nodes[i].Kill() }, g.restart)
	each(3, "Galera node %d paused", func(i int) { g.nodes[i].Freeze() }, func(i int) { g.nodes[i].Thaw(); g.awaitWhole() })
	if *long {
		each(3, "Galera node %d cut off", func(i int) { g.isolate(i, 1) }, func(i int) { g.isolate(i, 0); g.awaitWhole() })
	}
	each(2, "Grantkeep node %d killed", func(i int) { s.nodes[i].Kill() }, func(i int) { s.startNode(i, s.database) })
	each(2, "Grantkeep node %d paused",
		func(i int) { s.signal(&s.nodes[i].Process, syscall.SIGSTOP)() }, func(i int) { s.signal(&s.nodes[i].Process, syscall.SIGCONT)() })
	faults = append(faults,
		fault{"HAProxy killed", func() { s.haproxy.Kill() }, s.startHAProxy, true},
		fault{"HAProxy paused", s.signal(&s.haproxy, syscall.SIGSTOP), s.signal(&s.haproxy, syscall.SIGCONT), true})
	if *vaultFaults != "" {
		do := func(verb string) func() { return func() { check(s.t, kit.Run(s.t, nil, *vaultFaults, verb).Wait()) } }
		for range 2 {
			faults = append(faults, fault{"Vault killed", do("kill"), do("start"), false}, fault{"Vault paused", do("pause"), do("resume"), false})
		}
	}
	return faults
}

func (s *stack) survive() {
	t, r := s.t, &record{}
	workers, rest, streak, away := make([]*worker, 4), 150*time.Millisecond, 3, time.Second
	if *long {
		workers, rest, streak, away = make([]*worker, 8), 100*time.Millisecond, 10, 15*time.Second
	}
	strict, lenient, probed := newApp(t, s.front, 0), newApp(t, s.front, 300), newApp(t, s.front, 0)
	var running sync.WaitGroup
	var stopped atomic.Bool
	stop := func() {
		stopped.Store(true)
		running.Wait()
	}
	defer stop()
	for i := range workers {
		workers[i] = &worker{record: r, random: rand.New(rand.NewPCG(*seed, uint64(i+1))), strict: strict, lenient: lenient}
		running.Go(func() {
			for ; !stopped.Load(); time.Sleep(rest) {
				workers[i].step()
			}
		})
	}
	resumption(probed, &running, streak, func() {})
	for _, f := range s.faults() {
		var struck time.Duration
		if f.alone {
			f.strike()
			time.Sleep(away)
		} else {
			struck = resumption(probed, &running, streak, f.strike)
		}
		mended := resumption(probed, &running, streak, func() { f.mend(); s.awaitReady() })
		t.Logf("%-24s service resumed after %4.1f s, and %4.1f s after it was mended", f.name+":", struck.Seconds(), mended.Seconds())
		if *long && max(struck, mended) > 10*time.Second {
			t.Logf("%s: that is too long", f.name)
			defer t.Fail() // not yet, or the workers would give up
		}
	}
	stop()

	var retried, burnt int
	for _, w := range workers {
		retried, burnt = retried+w.retried, burnt+w.burnt
		running.Go(w.audit)
	}
	running.Wait()
	t.Logf("%v; %d codes were sent again for want of an answer, and %d of them refused", r, retried, burnt)
	for promise, events := range r.broken() {
		t.Errorf("%s, %d times; first in the %v", promise, len(events), events[0])
	}
}

// catchBreaches takes the grants back to an earlier state, as a cluster that lost commits would.
func (s *stack) catchBreaches(t *testing.T) {
	db, a := s.galera.nodes[0], newApp(t, s.front, 300)
	w := &worker{record: &record{}, lenient: a}
	w.grant(w.authorize(a))
	unspent := w.authorize(a)
	const ours = " WHERE client_id = ?"
	db.Do("CREATE TABLE earlier LIKE grants")
	synced := func(statement string) { db.Do("SET STATEMENT wsrep_sync_wait = 7 FOR "+statement+ours, a.ID) }
	synced("INSERT INTO earlier SELECT * FROM grants")

	w.revokeGrant(0)
	w.grant(unspent)
	w.grant(w.authorize(a))
	if broken := w.record.broken(); len(broken) > 0 {
		t.Fatalf("before any harm: %v", broken)
	}
	synced("DELETE FROM grants")
	synced("INSERT INTO grants SELECT * FROM earlier")
	w.audit()
	for _, promise := range []string{lostWrite, twoWinners, cameBack} {
		if len(w.record.broken()[promise]) == 0 {
			t.Errorf("the record does not show that %s: %v", promise, w.record.events)
		}
	}
}
