package adminui

import (
	"regexp"
	"strings"
)

// excerpt is one line of a text, with the place of a fault in it.
type excerpt struct {
	Line              int
	Before, At, After string
}

// excerptReach is how many characters are shown on each side: a bundler's output may be one line.
const excerptReach = 100

var firstWord = regexp.MustCompile(`^.\w*`)

// excerptOf counts from 1. It marks nothing without a column, and returns nil if there is no such line.
func excerptOf(text string, line, column int) *excerpt {
	n := 0
	for content := range strings.SplitSeq(text, "\n") {
		if n++; n != line {
			continue
		}
		chars := []rune(strings.TrimSuffix(content, "\r") + " ")
		at := min(max(column, 1), len(chars)) - 1
		from, to := max(at-excerptReach, 0), min(at+excerptReach, len(chars))
		e := &excerpt{Line: line, Before: either(from > 0, "…", "") + strings.TrimLeft(string(chars[from:at]), " \t"), After: string(chars[at:to])}
		if column > 0 {
			e.At = firstWord.FindString(e.After)
		}
		e.After = e.After[len(e.At):] + either(to < len(chars), "…", "")
		return e
	}
	return nil
}
