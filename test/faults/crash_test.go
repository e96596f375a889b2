//go:build unix

package faults

import (
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func newLedger(a *app, seed uint64) *ledger {
	return &ledger{app: a, random: rand.New(rand.NewPCG(1, seed))}
}

func TestCrashes(t *testing.T) {
	c := newCluster(t)
	t.Run("lose nothing that was acknowledged", func(t *testing.T) { loseNothing(t, c) })
	t.Run("that did lose something would be noticed", func(t *testing.T) { noticeLoss(t, c) })
}

func loseNothing(t *testing.T, c *cluster) {
	a := c.newApp(t, 300)
	var ledgers []*ledger
	var traffic sync.WaitGroup
	var stopped atomic.Bool
	stop := func() {
		stopped.Store(true)
		traffic.Wait()
	}
	defer stop()
	for seed := range uint64(4) {
		l := newLedger(a, seed)
		ledgers = append(ledgers, l)
		traffic.Go(func() {
			for !stopped.Load() {
				l.step()
			}
		})
	}
	acknowledged := func(l *ledger) int64 { return l.acknowledged.Load() }
	lost := func(l *ledger) int64 { return l.lost.Load() }
	awaitMore := func(what string, more int64, count func(*ledger) int64) {
		for _, l := range ledgers {
			goal := count(l) + more
			kit.Eventually(t, "requests are "+what, func() bool { return count(l) >= goal })
		}
	}
	for _, fault := range []struct{ strike, mend func() }{
		{func() { c.node(0).Kill() }, func() { c.start(0) }},
		{c.db.Kill, c.db.Start},
		{func() { check(t, c.node(1).Stop()) }, func() { c.start(1) }},
		{func() { c.db.Kill(); c.node(0).Kill(); c.node(1).Kill() }, func() { c.db.Start(); c.start(0); c.start(1) }},
	} {
		awaitMore("acknowledged", 10, acknowledged)
		fault.strike()
		awaitMore("lost", 1, lost)
		fault.mend()
	}
	awaitMore("acknowledged", 5, acknowledged)
	stop()
	c.awaitReady(t)
	for _, l := range ledgers {
		t.Logf("%d acknowledged, %d lost; checking %d clients, %d refresh tokens, %d revocations", acknowledged(l), lost(l), len(l.clients), len(l.refreshTokens), len(l.revokedTokens))
		for _, broken := range l.audit() {
			t.Error(broken)
		}
	}
}

// noticeLoss tests the ledger, by taking rows from under it.
func noticeLoss(t *testing.T, c *cluster) {
	l := newLedger(c.newApp(t, 300), 0)
	for len(l.clients) == 0 || len(l.refreshTokens) == 0 {
		if l.step(); t.Failed() {
			return
		}
	}
	l.revoke(l.app.on(0).Token("client_credentials").String("access_token"))
	c.db.Do("DELETE FROM clients WHERE id = ?", l.clients[0].ID)
	c.db.Do("DELETE FROM grants")
	c.db.Do("DELETE FROM entries")
	broken := l.audit()
	for _, want := range []string{"a client is lost", "a refresh token is lost", "a revocation is lost"} {
		if !slices.ContainsFunc(broken, func(b string) bool { return strings.HasPrefix(b, want) }) {
			t.Errorf("the audit does not say %q: %q", want, broken)
		}
	}
}
