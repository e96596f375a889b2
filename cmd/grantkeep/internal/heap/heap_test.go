package heap

import "testing"

func TestABusyHeapGetsRoomAndGivesItBackOnce(t *testing.T) {
	const mb = 1 << 20
	var tu tuner
	var allocated uint64
	for second, s := range []struct {
		allocates, live uint64
		percent         int
		release         bool
	}{
		{1 * mb, 8 * mb, 0, false},
		{50 * mb, 16 * mb, 400, false},
		{0, 16 * mb, 0, false},
		{0, 16 * mb, 0, false},
		{50 * mb, 0, 600, false},
		{0, 16 * mb, 0, false},
		{0, 16 * mb, 0, false},
		{50 * mb, 200 * mb, 100, false},
		{0, 16 * mb, 0, false},
		{0, 16 * mb, 0, false},
		{0, 16 * mb, 100, true},
		{0, 16 * mb, 0, false},
	} {
		allocated += s.allocates
		if percent, release := tu.next(allocated, s.live); percent != s.percent || release != s.release {
			t.Errorf("second %d: got %d and %t, want %d and %t", second, percent, release, s.percent, s.release)
		}
	}
}

func TestALongerSpellKeepsItsRoomLongerUpToAMinute(t *testing.T) {
	for busy, want := range map[int]int{1: 3, 2: 9, 3: 27, 1000: 60} {
		var tu tuner
		for range busy {
			tu.next(tu.allocated+busyRate, 0)
		}
		for quiet := 1; quiet <= want; quiet++ {
			if _, release := tu.next(tu.allocated, 0); release != (quiet == want) {
				t.Errorf("after %d busy seconds and %d quiet ones: release is %t", busy, quiet, release)
			}
		}
	}
}
