//go:build unix

package cluster

import (
	"net/http"
	"sync"
	"time"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// probeEvery does not depend on answers, so a request that hangs hides no outage and no recovery.
const probeEvery = 500 * time.Millisecond

// served reports whether a code, its tokens, a refresh and a change by the admin API all succeed at the first try.
func served(a *app) bool {
	reply := try(a, a.session.Authorize(a.Client))
	if reply == nil || kit.CodeIn(reply) == "" {
		return false
	}
	if reply = try(a, a.Request("/token", a.RedeemParams(kit.CodeIn(reply)))); reply == nil || reply.Status != http.StatusOK {
		return false
	}
	if reply = try(a, a.refreshing(reply.String("refresh_token"))); reply == nil || reply.Status != http.StatusOK {
		return false
	}
	reply = try(a, a.admin(http.MethodPatch, "/scopes/write", kit.JSON{"description": kit.RandomName("probe")}))
	return reply != nil && reply.Status == http.StatusOK
}

// resumption runs an action, and probes from its start until, after its end, a streak of
// probes in a row has been served. It returns when the first of that streak was, counted
// from the start; or zero if none had failed or taken a second.
func resumption(a *app, running *sync.WaitGroup, streak int, action func()) time.Duration {
	type probe struct{ began, served time.Time }
	var mu sync.Mutex
	var probes []*probe
	began, stop := time.Now(), make(chan struct{})
	defer close(stop)
	running.Go(func() {
		for ticks := time.Tick(probeEvery); ; {
			select {
			case <-stop:
				return
			case <-ticks:
			}
			p := &probe{began: time.Now()}
			mu.Lock()
			probes = append(probes, p)
			mu.Unlock()
			running.Go(func() {
				if served(a) {
					mu.Lock()
					defer mu.Unlock()
					p.served = time.Now()
				}
			})
		}
	})
	action()
	ended, after := time.Now(), time.Duration(0)
	kit.Eventually(a.T, "service has resumed", func() bool {
		mu.Lock()
		defer mu.Unlock()
		inRow := 0
		after = 0
		for i, p := range probes {
			if p.served.IsZero() {
				inRow = 0
				continue
			}
			if (inRow == 0 && i > 0) || p.served.Sub(p.began) > time.Second {
				after = max(after, p.served.Sub(began))
			}
			if inRow++; inRow >= streak && probes[i+1-streak].began.After(ended) {
				return true
			}
		}
		return false
	})
	return after
}
