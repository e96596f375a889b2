package compat

import (
	"flag"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

var release = flag.String("release", "", "record what stands now in this new folder of testdata")

// released returns the folders of the released formats.
func released(t *testing.T) []string {
	t.Helper()
	folders, err := filepath.Glob(filepath.Join("testdata", "format*"))
	if err != nil || len(folders) == 0 {
		t.Fatalf("no released format was found: %v", err)
	}
	return folders
}

func record(t *testing.T, name, content string) {
	t.Helper()
	folder := filepath.Join("testdata", *release)
	if err := os.MkdirAll(folder, 0o755); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(filepath.Join(folder, name), []byte(content), 0o644); err != nil {
		t.Fatal(err)
	}
}

func read(t *testing.T, folder, name string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(folder, name))
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

// A surface is a list of facts that a program can rely on, one to a line. The
// lines are written so that an addition adds lines, and a break loses one.
func lost(before, now []string) []string {
	slices.Sort(now)
	return slices.DeleteFunc(slices.Clone(before), func(fact string) bool {
		_, found := slices.BinarySearch(now, fact)
		return found || requiresLess(fact, now)
	})
}

// requiresLess reports whether a fact that ends in "requires [a b]" stands among
// the sorted facts with a part of its list.
func requiresLess(fact string, now []string) bool {
	const verb = " requires ["
	subject, before, ok := strings.Cut(fact, verb)
	i, _ := slices.BinarySearch(now, subject+verb)
	if !ok || i == len(now) {
		return false
	}
	names := func(list string) []string {
		return strings.Fields(strings.Replace(strings.TrimSuffix(list, "]"), "a body", "(body)", 1))
	}
	after, ok := strings.CutPrefix(now[i], subject+verb)
	return ok && !slices.ContainsFunc(names(after), func(name string) bool { return !slices.Contains(names(before), name) })
}

func checkSurface(t *testing.T, name string, facts []string) {
	t.Helper()
	slices.Sort(facts)
	if *release != "" {
		record(t, name, strings.Join(slices.Compact(slices.Clone(facts)), "\n")+"\n")
	}
	for _, folder := range released(t) {
		for _, fact := range lost(strings.Split(strings.TrimSpace(read(t, folder, name)), "\n"), facts) {
			t.Errorf("%s promised this, and it no longer holds: %s", filepath.Base(folder), fact)
		}
	}
}

// checkEdits checks that a surface notices the edits of a source that break
// programs, and only those.
func checkEdits(t *testing.T, source string, surface func(*testing.T, string) []string, breaking, harmless map[string]string) {
	t.Helper()
	before := surface(t, source)
	for want, edits := range map[bool]map[string]string{true: breaking, false: harmless} {
		for from, to := range edits {
			if !strings.Contains(source, from) {
				t.Fatalf("the source has no %q", from)
			}
			if got := len(lost(before, surface(t, strings.Replace(source, from, to, 1)))) > 0; got != want {
				t.Errorf("changing %q to %q: is a break %t, want %t", from, to, got, want)
			}
		}
	}
}
