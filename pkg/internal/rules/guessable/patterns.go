package guessable

import (
	"slices"
	"strings"
	"time"
)

const maxRepeated = 32

// walks are the usual ways across common keyboards.
var walks = []string{
	"1234567890-=", "!@#$%^&*()_+", "qwertyuiop[]asdfghjkl;'zxcvbnm,./", "qwertyuiopasdfghjklzxcvbnm", "qwertzuiopü", "yxcvbnm", "azertyuiopqsdfghjklmwxcvbn",
	"1qaz2wsx3edc4rfv5tgb6yhn7ujm8ik,9ol.0p;/", "!qaz@wsx#edc$rfv%tgb", "qazwsxedcrfvtgbyhnujmikolp", "zaq1xsw2cde3vfr4bgt5", "zaq12wsxcde34rfv",
	"1q2w3e4r5t6y7u8i9o0p", "q1w2e3r4t5y6u7i8o9p0", "1a2b3c4d5e6f", "a1b2c3d4e5f6", "147258369", "789456123",
	"йцукенгшщзхъфывапролджэячсмитьбю", "一二三四五六七八九十", "あいうえおかきくけこさしすせそ",
}

// runs reports the stretches of an alphabet or a keyboard that the text begins with.
func runs(text []rune, piece func(length int, cost float64)) {
	for n := 3; n <= len(text); n++ {
		step := text[1] - text[0]
		if step < -2 || step > 2 || text[n-1]-text[n-2] != step {
			break
		}
		piece(n, 1.5)
	}
	for n := 3; n <= len(text); n++ {
		ways := readings(text[:n])
		if !slices.ContainsFunc(walks, func(walk string) bool { return strings.Contains(walk, ways[0]) || strings.Contains(walk, ways[1]) }) {
			break
		}
		piece(n, 1.5)
	}
}

var dateLayouts = strings.Fields("2006 20060102 02012006 01022006 2006-01-02 02-01-2006 02.01.2006 02/01/2006 01/02/2006")

// dates reports the year or the date that the text begins with.
func dates(text []rune, piece func(length int, cost float64)) {
	for _, layout := range dateLayouts {
		if len(layout) > len(text) {
			continue
		}
		if day, err := time.Parse(layout, string(text[:len(layout)])); err != nil || day.Year() < 1900 || day.Year() >= 2100 {
			continue
		}
		if layout == "2006" {
			piece(len(layout), 1.5)
		} else {
			piece(len(layout), 4.5)
		}
	}
}

// repetitions reports the stretches from a position on that repeat what comes just before.
func repetitions(text []rune, from int, piece func(length int, cost float64)) {
	for period := 1; period <= min(from, maxRepeated); period++ {
		n := 0
		for from+n < len(text) && text[from+n] == text[from+n-period] {
			n++
		}
		if n >= max(2, period) {
			piece(n, 0.5)
		}
	}
}
