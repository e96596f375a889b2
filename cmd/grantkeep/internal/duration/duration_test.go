package duration

import (
	"testing"
	"time"
)

func TestParse(t *testing.T) {
	for text, want := range map[string]time.Duration{
		"0": 0, "0d": 0, "90m": 90 * time.Minute, "-1h": -time.Hour, "7d": 168 * time.Hour, "1.5d": 36 * time.Hour, "1d12h30m": 2190 * time.Minute,
	} {
		if got, err := Parse(text); got != want || err != nil {
			t.Errorf("%s: got %s, %v", text, got, err)
		}
	}
	for _, text := range []string{"", "7", "d", ".d", "7days", "1d1", "1d-1h", "1d1d", "106752d", "106751d24h"} {
		if got, err := Parse(text); err == nil {
			t.Errorf("%q: got %s", text, got)
		}
	}
}
