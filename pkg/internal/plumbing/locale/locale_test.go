package locale

import "testing"

func TestUILocalesComeBeforeAcceptLanguage(t *testing.T) {
	for _, c := range []struct{ uiLocales, accept, want string }{
		{"", "", "en"},
		{"zh-CN", "en", "zh-Hans"},
		{"en zh", "zh", "en"},
		{"fo  zh-Hans", "en", "zh-Hans"},
		{"se", "zh-CN,zh;q=0.9", "zh-Hans"},
		{"", "gd,zh;q=0.8,en;q=0.5", "zh-Hans"},
		{"", "zh;q=0.3,en-GB", "en"},
		{"<b>", "zh", "zh-Hans"},
		{"", "fo", "en"},
	} {
		if got := Choose(c.uiLocales, c.accept).Tag; got != c.want {
			t.Errorf("Choose(%q, %q) is %s, want %s", c.uiLocales, c.accept, got, c.want)
		}
	}
}
