// Package guessable tells the passwords that a guesser would try early
// (NIST SP 800-63B section 5.1.1.2). It imports nothing of Grantkeep.
//
// The ranked lists of passwords, names and English words are those of zxcvbn
// (Dan Wheeler and Dropbox, MIT licence), as github.com/trustelem/zxcvbn ships
// them. That module's own estimator is left out: it builds its tables when the
// program starts, and keeps them in every process.
package guessable

import (
	"math"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// A cost is the decimal logarithm of a number of guesses, so the costs of a
// password's pieces add up.
const (
	enough = 7.0
	// perPattern is for choosing a piece's kind, and where it ends.
	perPattern = 0.5
	// maxLength bounds the work. No caller accepts a longer password.
	maxLength = 512
)

// Password reports whether a password is common, or is put together from so few
// words, runs, dates and repetitions that ten million guesses would find it.
// Personal is what a guesser knows: an address, a username, a tenant's name.
func Password(password string, personal ...string) bool {
	text := fold(password)
	known := rank(text, personal)
	if known.common {
		return true
	}
	// cheapest[i] is the least that the first i characters cost.
	cheapest := slices.Repeat([]float64{math.Inf(1)}, len(text)+1)
	if cheapest[0] = 0; strings.ToLower(password) != password {
		cheapest[0] = 0.3
	}
	for i, r := range text {
		if cheapest[i] >= enough {
			continue
		}
		cheapest[i+1] = min(cheapest[i+1], cheapest[i]+characterCost(r))
		piece := func(length int, cost float64) {
			cheapest[i+length] = min(cheapest[i+length], cheapest[i]+perPattern+cost)
		}
		known.words(text[i:], piece)
		runs(text[i:], piece)
		dates(text[i:], piece)
		repetitions(text, i, piece)
	}
	return cheapest[len(text)] < enough
}

func fold(s string) []rune {
	text := []rune(strings.ToLower(norm.NFKC.String(s)))
	return text[:min(len(text), maxLength)]
}

func characterCost(r rune) float64 {
	switch {
	case unicode.IsDigit(r):
		return 1
	case r == ' ':
		return 3 // guessers' lists hold few phrases
	case unicode.In(r, unicode.Han, unicode.Hangul):
		return 2
	}
	return 1.3
}
