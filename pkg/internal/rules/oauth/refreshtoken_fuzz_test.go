package oauth

import (
	"strings"
	"testing"
)

func FuzzAnAlteredRefreshTokenIsNotOfTheFamily(f *testing.F) {
	f.Add(uint(0), uint(0), "x")
	f.Add(uint(40), uint(1), "")
	f.Add(uint(0), uint(1000), "short")
	f.Add(uint(1000), uint(0), "=")
	f.Fuzz(func(t *testing.T, at, cut uint, insert string) {
		fam, token := newFamily(strings.Repeat("g", 26))
		at = min(at, uint(len(token)))
		altered := token[:at] + insert + token[at+min(cut, uint(len(token))-at):]
		if fam.issued(altered) != (altered == token) {
			t.Errorf("%q passes for %q", altered, token)
		}
	})
}
