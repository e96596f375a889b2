package protocol

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

func TestEveryTestThatTheConformanceTableNamesExists(t *testing.T) {
	read := func(path string) string {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		return strings.ReplaceAll(string(text), "\r\n", "\n")
	}
	function, subtest := regexp.MustCompile(`(?ms)^func (Test\w+)\(.*?^}$`), regexp.MustCompile(`[rR]un\("([^"]+)", func`)
	exists := map[string]bool{}
	for _, pattern := range []string{"test/*", "tenants", "pkg/*", "pkg/internal/*/*"} {
		files, _ := filepath.Glob(filepath.Join("..", "..", pattern, "*_test.go")) // the patterns are well-formed
		for _, file := range files {
			for _, test := range function.FindAllStringSubmatch(read(file), -1) {
				exists[test[1]] = true
				for _, sub := range subtest.FindAllStringSubmatch(test[0], -1) {
					exists[test[1]+"/"+strings.ReplaceAll(sub[1], " ", "_")] = true
				}
			}
		}
	}

	doc := read("../../docs/rfc6749.md")
	for _, name := range regexp.MustCompile("`(Test[^`]+)`").FindAllStringSubmatch(doc, -1) {
		same(t, name[1]+" exists", exists[name[1]], true)
	}
	rules := regexp.MustCompile(`(?m)^\|.*\| (MUST|SHOULD).*$`).FindAllString(doc, -1)
	same(t, "has rules", len(rules) > 40, true)
	for _, rule := range rules {
		same(t, rule+" names a test", strings.Contains(rule, "`Test"), true)
	}
}
