// Package sets treats short lists of names as sets that keep their order. It
// imports nothing of Grantkeep.
package sets

import "slices"

// Keep returns, in a new slice, the items that pass the test.
func Keep(items []string, test func(string) bool) []string {
	var kept []string
	for _, item := range items {
		if test(item) {
			kept = append(kept, item)
		}
	}
	return kept
}

// Intersect returns the items that are in both.
func Intersect(items, with []string) []string {
	return Keep(items, func(item string) bool { return slices.Contains(with, item) })
}

// Subtract returns the items that are not in less.
func Subtract(items, less []string) []string {
	return Keep(items, func(item string) bool { return !slices.Contains(less, item) })
}

// Union returns a, and then what b adds.
func Union(a, b []string) []string { return append(slices.Clone(a), Subtract(b, a)...) }
