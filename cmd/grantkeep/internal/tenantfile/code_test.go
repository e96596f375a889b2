package tenantfile

import (
	"bytes"
	"os"
	"strings"
	"testing"
)

// A second apply changes nothing only if every byte comes back.
func FuzzCodeReadsBackAsItWasWritten(f *testing.F) {
	for _, source := range []string{
		"one line", "a\n\tb\n\n  c\n", "a\nno end", "a\n\n\n", "\n\ta\n", "\ta\nb\n", " a\nb\n", "a \nb\t\n \n", "a\r\nb\r\n",
		"\ufeffa\nb\n", "// 名前 🙂\nb\u2028c\n", "# a\n---\n...\n", "a\n\t\n", "a\n\x1b\x7f\n", "null",
	} {
		f.Add([]byte(source), false)
	}
	f.Add(bytes.Repeat([]byte{0, 'a', 's', 'm', 255}, 100), true)
	f.Fuzz(func(t *testing.T, code []byte, module bool) {
		language := wasm
		if !module {
			language, code = typeScript, bytes.ToValidUTF8(code, nil)
		}
		if len(code) == 0 {
			t.Skip("no plugin is empty")
		}
		file, err := Parse("empty", "slug: acme")
		if err != nil {
			t.Fatal(err)
		}
		file.Plugins = map[string]Plugin{"badge": {Enabled: new(true), Code: InlineCode(language, code)}}
		var text strings.Builder
		if err := file.Write(&text); err != nil {
			t.Fatal(err)
		}
		_, plugins, _ := strings.Cut(text.String(), "\nplugins:")
		plugins, _, _ = strings.Cut(plugins, "\nroles:")
		if file, err = Parse("written", "slug: acme\nplugins:"+plugins+"\n"); err != nil {
			t.Fatal(err)
		}
		gotLanguage, got, err := file.Plugins["badge"].Code.Load(os.ReadFile)
		if err != nil || gotLanguage != language || !bytes.Equal(got, code) {
			t.Errorf("%q came back as %s %q, %v from:%s", code, gotLanguage, got, err, plugins)
		}
	})
}

func TestAModuleLargerThanTheBoundOnAliasesIsRead(t *testing.T) {
	if _, err := Parse("large", "slug: acme\nplugins: {badge: {code: {module: "+strings.Repeat("A", maxExpanded)+"}}}"); err != nil {
		t.Fatal(err)
	}
}

func TestCodeIsGivenInOneWay(t *testing.T) {
	for want, code := range map[string]Code{
		"exactly one":        {File: "a.js", Source: "b"},
		"must be javascript": {Source: "b", Language: "go"},
		"for source":         {Source: "b", Language: wasm},
		"must be base64":     {Module: "plugin.wasm"},
		"must end in":        {File: "main.go"},
		"cannot be read":     {File: "absent.ts"},
	} {
		if _, _, err := code.Load(os.ReadFile); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %q", code, err, want)
		}
	}
}
