package browser

import (
	"io/fs"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/locale"
	"github.com/grantkeep/grantkeep/tenants"
)

func readAll(t *testing.T, files fs.FS, pattern string) string {
	t.Helper()
	names, err := fs.Glob(files, pattern)
	if err != nil {
		t.Fatal(err)
	}
	var all strings.Builder
	for _, name := range slices.DeleteFunc(names, func(name string) bool { return strings.HasSuffix(name, "_test.go") }) {
		data, err := fs.ReadFile(files, name)
		if err != nil {
			t.Fatal(err)
		}
		all.Write(data)
	}
	return all.String()
}

func TestEveryLanguageHasEveryText(t *testing.T) {
	source := readAll(t, os.DirFS(".."), "*/*.go") + readAll(t, os.DirFS(".."), "*/pages/*.html")
	var texts []string
	for _, match := range regexp.MustCompile(`(?:\.Msg\(|\.[TH] )("(?:[^"\\]|\\.)*")`).FindAllStringSubmatch(source, -1) {
		text, err := strconv.Unquote(match[1])
		if err != nil {
			t.Fatal(err)
		}
		texts = append(texts, text)
	}
	for _, scope := range tenants.StandardScopes() {
		texts = append(texts, scope.Description)
	}
	if !slices.Contains(texts, "Deny") || !slices.Contains(texts, "Check your mail") || !slices.Contains(texts, "Linked accounts") {
		t.Fatalf("the texts of the pages or the code were not found: %q", texts)
	}
	texts = slices.Compact(slices.Sorted(slices.Values(texts)))
	verbs := regexp.MustCompile(`%.`)
	for _, tag := range locale.Tags()[1:] {
		for _, text := range texts {
			switch translated := locale.Choose(tag, "").Translate(text); {
			case translated == text:
				t.Errorf("%s lacks %q", tag, text)
			case !slices.Equal(verbs.FindAllString(text, -1), verbs.FindAllString(translated, -1)):
				t.Errorf("%s has other arguments in %q", tag, translated)
			}
		}
	}
}

func TestPagesHaveNoUntranslatedWords(t *testing.T) {
	text := regexp.MustCompile(`(?s)\{\{.*?\}\}`).ReplaceAllString(readAll(t, os.DirFS(".."), "*/pages/*.html"), "")
	text = regexp.MustCompile(`(?s)<script.*?</script>|<[^>]*>|UTC`).ReplaceAllString(text, "")
	if words := regexp.MustCompile(`[A-Za-z]+`).FindAllString(text, -1); len(words) > 0 {
		t.Errorf("these are not passed through T: %q", words)
	}
}
