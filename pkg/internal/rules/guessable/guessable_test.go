package guessable

import (
	"crypto/rand"
	"strings"
	"testing"

	"github.com/trustelem/zxcvbn/frequency"
)

var personal = []string{"zorvik.malquen@brightquay.example", "zmalq", "Brightquay Harbour Ltd"}

func TestTheCommonAndTheGuessableAreRefused(t *testing.T) {
	for _, password := range []string{
		"", "password", "PASSWORD", "Password1!", "P@ssw0rd123", "drowssap", "ｐａｓｓｗｏｒｄ", "pass word", "passwordpassword", "password1234567890",
		"12345678", "0987654321", "qwertyuiop", "1qaz2wsx3edc", "abcdefghijklmnop", "aaaaaaaa", "xkxkxkxkxk", "iloveyou", "letmein123",
		"Summer2024!", "Welcome123!", "admin123", "changeme", "31121984", "1984-12-31", "grantkeep1", "пароль123", "йцукенгш", "密码密码密码密码",
		"zorvik.malquen@brightquay.example", "zorvik.malquen", "Malquen2026", "zmalq123", "brightquay!", "Brightquay Harbour Ltd", "br1ghtqu4y",
		strings.Repeat("a", 512), strings.Repeat("password", 64),
	} {
		if !Password(password, personal...) {
			t.Errorf("%q passes", password)
		}
	}
	for i, password := range frequency.FrequencyLists["passwords"] {
		if i%300 == 0 && !Password(password) {
			t.Errorf("%q, which is on the list, passes", password)
		}
	}
}

func TestPhrasesAndRandomPasswordsPass(t *testing.T) {
	for _, password := range []string{
		"correct horse battery", "correcthorsebatterystaple", "a new password", "long enough", "k7#vQ2xp", "wnfkqzrt", "tulip-ferry-onion",
		"zorvik keeps nine bees", "синий кит пьёт чай", "蓝色的鲸鱼在喝茶", "くじらがおちゃをのむ", "الحوت الأزرق يشرب", "🐳🍵🌵🎻🧭🪁🧀🚲", "\xff\xfeq8#zt0w",
		rand.Text(), strings.Repeat("a", 100) + rand.Text(), strings.Repeat(rand.Text(), 19), strings.Repeat("ﷺ", 512) + "x",
	} {
		if Password(password, personal...) {
			t.Errorf("%q is refused", password)
		}
	}
	if Password("zorvik.malquen") {
		t.Error("a name counts against somebody else")
	}
}

func BenchmarkPassword(b *testing.B) {
	for name, password := range map[string]string{
		"usual": "correct horse battery", "long": strings.Repeat(rand.Text(), 20), "one letter": strings.Repeat("a", 512), "one word": strings.Repeat("password", 64),
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				Password(password, personal...)
			}
		})
	}
}
