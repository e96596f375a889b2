package fair

import (
	"context"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

// floor runs jobs, each named by a letter for its key. A capital is a heavy job.
type floor struct {
	*Cores[string]
	t       *testing.T
	mu      sync.Mutex
	started []string
	leaves  []func()
}

func onFloor(t *testing.T, cores int, test func(*floor)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) { test(&floor{Cores: NewCores[string](cores, 100), t: t}) })
}

func (f *floor) arrive(jobs string) {
	for name := range strings.SplitSeq(jobs, "") {
		go func() {
			key := strings.ToLower(name)
			if leave, ok := f.Enter(f.t.Context(), key, key != name); ok {
				f.mu.Lock()
				defer f.mu.Unlock()
				f.started, f.leaves = append(f.started, name), append(f.leaves, leave)
			}
		}()
		synctest.Wait()
	}
}

// finish ends the job that has run longest.
func (f *floor) finish() {
	f.mu.Lock()
	leave := f.leaves[0]
	f.started, f.leaves = f.started[1:], f.leaves[1:]
	f.mu.Unlock()
	leave()
	synctest.Wait()
}

func (f *floor) want(when, running string) {
	f.t.Helper()
	f.mu.Lock()
	defer f.mu.Unlock()
	if got := strings.Join(f.started, ""); got != running {
		f.t.Errorf("%s: %q are running, want %q", when, got, running)
	}
}

func TestHowManyCoresJobsGet(t *testing.T) {
	for _, c := range []struct {
		name          string
		cores         int
		bystander     bool
		jobs, running string
	}{
		{"a key alone has all", 2, false, "aaa", "aa"},
		{"many keys have all", 2, false, "abc", "ab"},
		{"a key leaves one to another", 4, false, "baaaaa", "baaa"},
		{"other work keeps half", 2, true, "aab", "a"},
		{"of that half a key leaves one", 6, true, "aaabb", "aab"},
		{"heavy jobs borrow nothing", 6, false, "AAABBc", "AABc"},
		{"one core is not halved", 1, true, "AB", "A"},
	} {
		onFloor(t, c.cores, func(f *floor) {
			if c.bystander {
				f.Served("z")
			}
			f.arrive(c.jobs)
			f.want(c.name, c.running)
		})
	}
}

func TestALentCoreGoesBackWhileThereIsOtherWork(t *testing.T) {
	onFloor(t, 2, func(f *floor) {
		f.arrive("aaaaaa")
		f.Served("z")
		f.finish()
		f.want("beside other work", "a")
		time.Sleep(memory)
		f.finish()
		f.want("once that is over", "aa")
	})
}

func TestAFloodLeavesACoreToAKeyThatComesAndGoes(t *testing.T) {
	onFloor(t, 2, func(f *floor) {
		f.arrive("aaaaaaaab")
		f.finish()
		f.want("at the first end", "ab")
		f.finish()
		f.finish()
		f.want("between its jobs", "a")
		f.arrive("b")
		f.want("at its next job", "ab")
		f.finish()
		f.finish()
		time.Sleep(memory)
		f.finish()
		f.want("once it has gone", "aa")
	})
}

func TestRequestsAroundAJobAreNoOtherWorkUpToAPoint(t *testing.T) {
	onFloor(t, 2, func(f *floor) {
		f.arrive("aaaa")
		for range 4 * entourage {
			f.Served("a")
		}
		f.finish()
		f.want("with the requests of its sign-ins", "aa")
		f.Served("a")
		f.finish()
		f.want("with more", "a")
	})
}

func TestAJobThatGivesUpLeavesNothingBehind(t *testing.T) {
	onFloor(t, 1, func(f *floor) {
		f.arrive("a")
		ctx, cancel := context.WithTimeout(f.t.Context(), time.Second)
		defer cancel()
		if _, ok := f.Enter(ctx, "b", true); ok {
			f.t.Error("a second job got the one core")
		}
		time.Sleep(memory)
		if f.finish(); !f.Idle() || len(f.shares) != 1 {
			f.t.Errorf("idle: %v, with %d keys remembered", f.Idle(), len(f.shares))
		}
	})
}
