package pluginhost

import (
	"strings"
	"testing"
)

func TestMaskingHidesSecretsAndKeepsTheWords(t *testing.T) {
	for _, c := range []struct {
		text, want string
		secrets    []string
	}{
		{"the server refused the request", "the server refused the request", []string{"e"}},
		{"connection refused", "connection refused", []string{"on", "use"}},
		{`the key "e" is wrong: key=e&e`, `the key "[secret]" is wrong: key=[secret]&[secret]`, []string{"e"}},
		{`key%3Dabc and\nabc and key_abc`, `key%3D[secret] and\n[secret] and key_[secret]`, []string{"abc"}},
		{"status 404 for pin40", "status 404 for pin[secret]", []string{"40"}},
		{"密码是e了", "密码是[secret]了", []string{"e"}},
		{"in base64 ZQ==", "in base64 [secret]==", []string{"e"}},
		{"Bearerabcdx", "Bearer[secret]x", []string{"abcd"}},
		{"one begins with another: abcd-efgh", "one begins with another: [secret]", []string{"abcd", "abcd-efgh"}},
		{"they overlap: abcdefgh", "they overlap: [secret]", []string{"abcde", "defgh"}},
		{"a%2Fb+c and a/b c", "[secret] and [secret]", []string{"a/b c", ""}},
		{"a near miss: abcdx abcdef", "a near miss: [secret]x [secret]f", []string{"abcd", "abcde", "abcdeg"}},
		{"side by side: abcdefgh", "side by side: [secret]", []string{"abcd", "efgh"}},
		{strings.Repeat(".", 96) + "across the cut", strings.Repeat(".", 96) + "[sec", []string{"across the cut"}},
		{strings.Repeat("long", 50) + " and more", "[secret] and more", []string{strings.Repeat("long", 50)}},
	} {
		if got := mask(c.text, 100, newMasker(c.secrets)); got != c.want {
			t.Errorf("%q: got %q, want %q", c.secrets, got, c.want)
		}
	}
}
