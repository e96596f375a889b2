// Package heap fits Go's garbage collector to a server with a small heap, which
// by default would be collected dozens of times a second under load. It imports
// nothing else of Grantkeep.
package heap

import (
	"context"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

const (
	// headroom is the least garbage that a busy process gathers between collections.
	headroom = 64 << 20
	// busyRate, in bytes allocated a second, is some hundreds of requests.
	busyRate = 4 << 20
	// A busy spell ends after so many quiet seconds: more, the longer it has lasted. Load that
	// comes in bursts would otherwise pay for each page of its heap again in each burst.
	shortestRest, longestRest = 3, 60
)

// Tune gives the heap room while the process is busy, and hands the memory back
// afterwards. It runs until ctx ends, and does nothing if GOGC is set.
func Tune(ctx context.Context) {
	if os.Getenv("GOGC") != "" {
		return
	}
	samples := []metrics.Sample{{Name: "/gc/heap/allocs:bytes"}, {Name: "/gc/heap/live:bytes"}}
	var t tuner
	for tick := time.Tick(time.Second); ; {
		select {
		case <-ctx.Done():
			return
		case <-tick:
		}
		metrics.Read(samples)
		percent, release := t.next(samples[0].Value.Uint64(), samples[1].Value.Uint64())
		if percent != 0 {
			debug.SetGCPercent(percent)
		}
		if release {
			debug.FreeOSMemory()
		}
	}
}

type tuner struct {
	allocated uint64
	// grace counts the seconds until the busy spell ends.
	grace int
}

// next takes one second's readings. A percent of 0 leaves the setting alone.
func (t *tuner) next(allocated, live uint64) (percent int, release bool) {
	busy := allocated-t.allocated >= busyRate
	t.allocated = allocated
	switch {
	case busy:
		t.grace = min(max(shortestRest, 3*t.grace), longestRest)
		// The bound keeps a heap that grows suddenly from being multiplied far.
		return int(min(max(100*headroom/max(live, 1), 100), 600)), false
	case t.grace == 1:
		t.grace = 0
		return 100, true
	case t.grace > 1:
		t.grace--
	}
	return 0, false
}
