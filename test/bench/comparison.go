package main

import (
	"slices"
	"strings"
)

// comparison is a part whose loads take their rounds in turn, and share a stage
// with those of the others.
type comparison struct {
	name    string
	entries []entry
	targets []target
	// first, if set, measures what is not a load.
	first func()
	// judge, if set, adds the targets that are not ratios of rates.
	judge func(measured func(key string) *load)
}

// entry is a load, under the key that -loads knows it by.
type entry struct {
	key, name string
	// possible is false if it needs a server or executable that was not given.
	possible bool
	build    func() *load
}

// target is the least ratio of two loads' rates.
type target struct {
	name, of, to string
	aim          float64
}

func loadNames() string {
	var names []string
	for _, c := range comparisons(&stage{}) {
		for _, e := range c.entries {
			if !slices.Contains(names, e.key) {
				names = append(names, e.key)
			}
		}
	}
	return strings.Join(names, ", ")
}

// floorKey is a load that is run only beside another of its comparison.
const floorKey = "floor"

func runComparisons(r *run) {
	for _, c := range comparisons(newStage(r)) {
		c.entries = slices.DeleteFunc(c.entries, func(e entry) bool { return !e.possible || !among(*chosen, e.key) })
		if among(*only, c.name) && slices.ContainsFunc(c.entries, func(e entry) bool { return e.key != floorKey }) {
			r.flush(c.name, timed(func() { r.try("The part "+c.name, func() { c.run(r) }) }))
		}
	}
}

func (c comparison) run(r *run) {
	if c.first != nil && *chosen == "" {
		r.try("The start of "+c.name, c.first)
	}
	var loads []*load
	byKey := map[string]*load{}
	for _, e := range c.entries {
		r.try(e.name, func() {
			l := e.build()
			l.name = e.name + l.detail
			loads, byKey[e.key] = append(loads, l), l
		})
	}
	r.compare(loads...)
	measured := func(key string) *load {
		if l := byKey[key]; l != nil {
			return l
		}
		return &load{}
	}
	for _, t := range c.targets {
		r.atLeast(t.name+measured(t.to).detail, measured(t.of).against(measured(t.to)), t.aim)
	}
	if c.judge != nil {
		c.judge(measured)
	}
}
