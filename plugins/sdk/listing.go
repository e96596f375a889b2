package sdk

import (
	"encoding/json"
	"slices"
	"strconv"
	"strings"
)

// MaxGroups is the most groups that a plugin can report for one person.
const MaxGroups = 500

// Listing is what a directory says of a person, beyond who they are.
type Listing struct {
	// Groups are its own names for all of the person's groups. The tenant's groups
	// say which of them count, and can name none that is not one line of text of
	// up to 255 bytes. More than MaxGroups fail the call; never report a part.
	Groups []string
	// Attributes, up to 8 KiB of JSON, replace the user's of the same names; nil
	// removes one. They count only for a user whom this plugin made.
	Attributes map[string]any
}

// Names is a set of names that, unlike a slice, can be compared with ==. The zero
// value is empty. In JSON it is an array.
type Names struct {
	// lines has each name quoted, in order.
	lines string
}

// NamesOf returns the set of some names.
func NamesOf(names ...string) Names {
	var lines strings.Builder
	for _, name := range slices.Compact(slices.Sorted(slices.Values(names))) {
		lines.WriteString(strconv.Quote(name) + "\n")
	}
	return Names{lines.String()}
}

// Has reports whether a name is in the set. Letter case matters.
func (n Names) Has(name string) bool { return slices.Contains(n.List(), name) }

// List returns the names, sorted.
func (n Names) List() []string {
	names := []string{}
	for line := range strings.Lines(n.lines) {
		name, _ := strconv.Unquote(line[:len(line)-1]) // NamesOf quoted it
		names = append(names, name)
	}
	return names
}

// MarshalJSON implements json.Marshaler.
func (n Names) MarshalJSON() ([]byte, error) { return json.Marshal(n.List()) }

// UnmarshalJSON implements json.Unmarshaler.
func (n *Names) UnmarshalJSON(data []byte) error {
	var names []string
	err := json.Unmarshal(data, &names)
	*n = NamesOf(names...)
	return err
}
