package main

import (
	"fmt"
	"net/http"
	"time"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// measureNeighbours watches a quiet tenant while another one is busy. Any
// failure of the quiet one fails the run.
func measureNeighbours(r *run) {
	n := r.serve(nil)
	quiet := n.NewTenant().NewClient()
	user := quiet.NewUser()
	trickle := func(workers int, form ...string) round {
		return r.loop(workers, 5*time.Millisecond, func(int) { kit.Do(r, quiet.Request("/token", kit.Form(form...))).Want(http.StatusOK) })
	}
	flood := func(every string, requests ...request) round {
		return r.wrk(traffic{url: n.URL, requests: requests, every: every})
	}

	limited := n.NewTenant(kit.JSON{"quota": kit.JSON{"requests_per_second": 100}}).NewClient()
	// Each guess has a name and an address of its own, so no throttle spares us the hash.
	guesser, guesses := n.NewTenant().NewClient(), make([]request, 10_000)
	for i := range guesses {
		guesses[i] = post(guesser, "/token", "grant_type", "password", "username", fmt.Sprint("user", i), "password", "wrong")
		guesses[i].from = fmt.Sprintf("198.18.%d.%d", i/256, i%256)
	}
	ordinary, guessing := flood(hasToken, clientCredentials(n.NewTenant().NewClient())), flood(`"error":"`, guesses...)
	tokens := trickle(2, "grant_type", "client_credentials")
	passwords := trickle(1, "grant_type", "password", "username", user.Username, "password", user.Password)
	for _, loads := range [][]*load{{
		n.beside("tokens beside ordinary load", tokens, ordinary),
		n.beside("tokens beside a flood past a rate limit", tokens, flood(`^{"[ae]`, clientCredentials(limited))),
		n.beside("tokens beside a flood of wrong passwords", tokens, guessing),
	}, {
		n.beside("passwords beside ordinary load", passwords, ordinary),
		n.beside("passwords beside a flood of wrong ones", passwords, guessing),
	}} {
		r.compare(loads...)
		for _, l := range loads[1:] {
			r.atMost(l.name+", p99 / beside ordinary load", l.p99Against(loads[0]), 3)
		}
	}
}

// beside measures one round while another runs.
func (n *node) beside(name string, watched, other round) *load {
	return &load{name: "A quiet tenant's " + name, server: n.Process, shared: true, round: func(d time.Duration) result {
		var results [2]result
		n.r.together(2, func(i int) { results[i] = []round{watched, other}[i](d) })
		return results[0]
	}}
}
