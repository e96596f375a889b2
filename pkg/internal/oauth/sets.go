package oauth

import "slices"

// keep returns, in a new slice, the items that pass the test.
func keep(items []string, test func(string) bool) []string {
	var kept []string
	for _, item := range items {
		if test(item) {
			kept = append(kept, item)
		}
	}
	return kept
}

func intersect(items, with []string) []string {
	return keep(items, func(item string) bool { return slices.Contains(with, item) })
}

func subtract(items, less []string) []string {
	return keep(items, func(item string) bool { return !slices.Contains(less, item) })
}

func union(a, b []string) []string { return append(slices.Clone(a), subtract(b, a)...) }
