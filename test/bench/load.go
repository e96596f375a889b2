package main

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

const connections = 64

// round applies load for a time.
type round func(time.Duration) result

// load is one kind of work for a server.
type load struct {
	name string
	// detail follows the name in a comparison: what is known only once it is set up.
	detail string
	// server is nil if there is no process to meter.
	server *kit.Process
	// shared is set if the server does other work too, which its CPU time would include.
	shared bool
	round  round
	// prepare, if set, comes before each round, and is not measured.
	prepare func(time.Duration)
	// warmUp is for a server that needs longer than half a round.
	warmUp time.Duration
	// medians is set by compare, unless the load failed.
	medians result
}

// compare warms each load up, then takes their rounds in turn, so that a change
// in the machine's speed falls on all alike. A load that fails drops out.
func (r *run) compare(loads ...*load) {
	loads, results := slices.Clone(loads), map[*load][]result{}
	turn := func(do func(*load)) {
		loads = slices.DeleteFunc(loads, func(l *load) bool { return !r.try(l.name, func() { do(l) }) })
	}
	turn(func(l *load) {
		l.medians = result{residentMB: math.NaN()}
		r.measure(l, max(time.Second, *duration/2, l.warmUp))
	})
	for range *rounds {
		turn(func(l *load) { results[l] = append(results[l], r.measure(l, *duration)) })
	}
	turn(func(l *load) { l.medians = r.addLoad(l.name, results[l]) })
	if *profiles != "" {
		turn(r.profile)
	}
}

var notAWord = regexp.MustCompile(`\W+`)

func (r *run) profile(l *load) {
	r.check(os.MkdirAll(*profiles, 0o755))
	file := filepath.Join(*profiles, notAWord.ReplaceAllString(strings.ToLower(l.name), "-")+".data")
	if l.prepare != nil {
		l.prepare(*duration)
	}
	perf := kit.Run(r, nil, kit.Program(r, "perf"), "record", "--all-cpus", "-g", "--freq", "999", "--output", file, "--", "sleep", fmt.Sprint(duration.Seconds()))
	l.round(*duration)
	r.check(perf.Wait())
}

func (r *run) measure(l *load, d time.Duration) result {
	if l.prepare != nil {
		l.prepare(d)
	}
	server, database := r.cpuTime(l.server), r.cpuTime(r.database)
	res := l.round(d)
	if requests := time.Duration(res.requests); !l.shared && requests > 0 {
		res.cpu, res.databaseCPU = (r.cpuTime(l.server)-server)/requests, (r.cpuTime(r.database)-database)/requests
	}
	if l.server != nil {
		res.residentMB = r.residentMB(l.server)
		r.settle(l.server)
	}
	r.Logf("%s: %.0f a second", l.name, res.rate)
	return res
}

// settle gives a server up to two seconds to finish what a round has left it.
func (r *run) settle(server *kit.Process) {
	for range 20 {
		before := r.cpuTime(server)
		if time.Sleep(100 * time.Millisecond); r.cpuTime(server)-before <= 10*time.Millisecond {
			return
		}
	}
}

// against is the ratio of two rates, or NaN if either was not measured.
func (l *load) against(other *load) float64 { return ratio(l.medians.rate, other.medians.rate) }

// p99Against is against for the 99th percentile of the time that a request takes.
func (l *load) p99Against(other *load) float64 {
	return ratio(float64(l.medians.p99), float64(other.medians.p99))
}

func ratio(a, b float64) float64 {
	if a == 0 || b == 0 {
		return math.NaN()
	}
	return a / b
}

// loop is a round for work that wrk cannot do.
func (r *run) loop(workers int, pause time.Duration, do func(worker int)) round {
	return func(d time.Duration) result {
		times, start := make([][]time.Duration, workers), time.Now()
		r.together(workers, func(worker int) {
			for time.Since(start) < d && !r.Failed() {
				times[worker] = append(times[worker], timed(func() { do(worker) }))
				time.Sleep(pause)
			}
		})
		all := slices.Concat(times...)
		return result{requests: len(all), rate: float64(len(all)) / time.Since(start).Seconds(), p50: median(all), p99: percentile(all, 99)}
	}
}

func timed(f func()) time.Duration {
	start := time.Now()
	f()
	return time.Since(start)
}
