package model

import (
	"slices"
	"strings"
)

// set is sorted, and is never changed in place.
type set []string

func setOf(items ...string) set { return slices.Compact(slices.Sorted(slices.Values(items))) }

func words(text string) set { return setOf(strings.Fields(text)...) }

func (s set) String() string { return strings.Join(s, " ") }

func (s set) has(item string) bool { return slices.Contains(s, item) }

func (s set) plus(items ...string) set { return setOf(slices.Concat(s, items)...) }

func (s set) less(items ...string) set {
	return where(s, func(i string) bool { return !set(items).has(i) })
}

func (s set) and(other set) set { return where(s, other.has) }

func (s set) within(other set) bool { return len(s.less(other...)) == 0 }

// narrowedTo is and, except that asking for nothing narrows nothing.
func (s set) narrowedTo(asked set) set {
	if len(asked) == 0 {
		return s
	}
	return s.and(asked)
}

func where[T any](items []T, test func(T) bool) []T {
	return slices.DeleteFunc(slices.Clone(items), func(item T) bool { return !test(item) })
}
