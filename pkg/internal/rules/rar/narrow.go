package rar

import (
	"encoding/json"
	"maps"
	"reflect"
	"slices"
)

// Keep returns the details whose types the client may still use, or nil if there are none.
func Keep(details json.RawMessage, types Types) json.RawMessage {
	if details == nil {
		return nil
	}
	return encode(slices.DeleteFunc(decode(details), func(d detail) bool {
		_, allowed := types(d.typeName())
		return !allowed
	}))
}

// Within reports whether asked is no more than granted (section 6.1). Each granted
// object answers for one that is asked, so that one payment does not become two.
func Within(asked, granted json.RawMessage) bool {
	want, have := decode(asked), decode(granted)
	answersFor := map[int]int{}
	// An object that is taken is freed if the one that took it can have another.
	var place func(w int, tried []bool) bool
	place = func(w int, tried []bool) bool {
		for h := range have {
			if tried[h] || !want[w].within(have[h]) {
				continue
			}
			tried[h] = true
			if other, taken := answersFor[h]; !taken || place(other, tried) {
				answersFor[h] = w
				return true
			}
		}
		return false
	}
	for w := range want {
		if !place(w, make([]bool, len(have))) {
			return false
		}
	}
	return true
}

// within lets only the common lists shrink. What other fields mean is the API's to
// know, and leaving one out may lift a limit.
func (d detail) within(granted detail) bool {
	rest, grantedRest := maps.Clone(d), maps.Clone(granted)
	for _, name := range listFields {
		some, all := texts(d[name]), texts(granted[name])
		if (some == nil) != (all == nil) || slices.ContainsFunc(some, func(text string) bool { return !slices.Contains(all, text) }) {
			return false
		}
		delete(rest, name)
		delete(grantedRest, name)
	}
	return reflect.DeepEqual(rest, grantedRest)
}
