package guessable

import (
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/trustelem/zxcvbn/frequency"
)

const (
	minWord, maxWord = 3, 24
	// wordsWithin is how far into a password the lists are searched.
	wordsWithin = 64
)

// obvious are the words that the lists, being English and older, lack.
var obvious = strings.Fields(`grantkeep console oauth admin administrator operator owner tenant changeme
	passwort kennwort motdepasse contraseña contrasena senha wachtwoord hasło haslo пароль 密码 密碼 パスワード 비밀번호`)

var disguises = []*strings.Replacer{
	strings.NewReplacer("@", "a", "4", "a", "3", "e", "0", "o", "$", "s", "5", "s", "7", "t", "1", "i", "!", "i"),
	strings.NewReplacer("@", "a", "4", "a", "3", "e", "0", "o", "$", "s", "5", "s", "7", "t", "1", "l", "!", "i"),
}

// readings returns what a piece may stand for, itself first.
func readings(piece []rune) []string {
	plain, backward := string(piece), slices.Clone(piece)
	slices.Reverse(backward)
	return []string{plain, string(backward), disguises[0].Replace(plain), disguises[1].Replace(plain)}
}

// ranking is what the lists say of one password.
type ranking struct {
	// ranks has the place of each piece in the list that puts it highest, or 0.
	ranks map[string]int
	// own are the obvious and the personal words.
	own []string
	// common is set if the whole password, but for spaces, is on a list.
	common bool
}

// rank walks the lists once, so that they need no index in memory.
func rank(text []rune, personal []string) ranking {
	whole := strings.ReplaceAll(string(text), " ", "")
	k := ranking{ranks: map[string]int{whole: 0}, own: slices.Clone(obvious)}
	text = text[:min(len(text), wordsWithin)]
	for i := range text {
		for end := i + minWord; end <= min(len(text), i+maxWord); end++ {
			for _, reading := range readings(text[i:end]) {
				k.ranks[reading] = 0
			}
		}
	}
	for _, list := range frequency.FrequencyLists {
		for i, word := range list {
			if best, wanted := k.ranks[word]; wanted && (best == 0 || i < best) {
				k.ranks[word] = i + 1
			}
		}
	}
	for _, fact := range personal {
		fact = string(fold(fact))
		name, domain, _ := strings.Cut(fact, "@")
		parts := strings.FieldsFunc(fact, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
		k.own = append(append(k.own, fact, name, domain, strings.Join(parts, "")), parts...)
	}
	k.common = k.ranks[whole] > 0 || slices.Contains(k.own, whole)
	return k
}

// words reports the words that the text begins with.
func (k ranking) words(text []rune, piece func(length int, cost float64)) {
	for n := minWord; n <= min(len(text), maxWord); n++ {
		for i, reading := range readings(text[:n]) {
			disguise := 0.3 * float64(min(i, 1))
			if slices.Contains(k.own, reading) {
				piece(n, 1+disguise)
			} else if place := k.ranks[reading]; place > 0 {
				piece(n, max(1, math.Log10(float64(place)))+disguise)
			}
		}
	}
	rest := string(text)
	for _, word := range k.own {
		if n := len([]rune(word)); n > 1 && strings.HasPrefix(rest, word) {
			piece(n, 1)
		}
	}
}
