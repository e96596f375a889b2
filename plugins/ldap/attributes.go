package ldap

import (
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	goldap "github.com/go-ldap/ldap/v3"
)

const maxCopies = 50

// source is an attribute of the directory, written "ou" or, for a list, ["ou"].
type source struct {
	name string
	list bool
}

func (s *source) UnmarshalJSON(data []byte) error {
	var names []string
	if s.list = json.Unmarshal(data, &names) == nil && len(names) == 1; s.list {
		s.name = names[0]
		return nil
	}
	return json.Unmarshal(data, &s.name)
}

// copies reads the setting attributes.
func (s *settings) copies() (copies map[string]source, err error) {
	if s.Attributes != nil {
		err = json.Unmarshal(s.Attributes, &copies)
	}
	for ours, theirs := range copies {
		if ours == "" || !attributeName.MatchString(theirs.name) || len(copies) > maxCopies {
			return nil, errors.New("the setting attributes is not valid")
		}
	}
	return copies, err
}

// attributes has nil for what an entry lacks, which takes it from the user too.
func (d *directory) attributes(entry *goldap.Entry) (map[string]any, error) {
	attributes := map[string]any{}
	for ours, theirs := range d.copied {
		// This is how Active Directory sends the first part of a long list.
		if slices.ContainsFunc(entry.Attributes, func(a *goldap.EntryAttribute) bool {
			return strings.HasPrefix(strings.ToLower(a.Name), strings.ToLower(theirs.name)+";range=")
		}) {
			return nil, fmt.Errorf("%s has too many values of %s; remove it from the setting attributes", entry.DN, theirs.name)
		}
		// Values have no order (RFC 4511 section 4.1.7), and another must not pass for a change.
		values := slices.Sorted(slices.Values(entry.GetEqualFoldAttributeValues(theirs.name)))
		for i, value := range values {
			if !utf8.ValidString(value) {
				values[i] = hexPrefix + hex.EncodeToString([]byte(value))
			}
		}
		switch {
		case len(values) == 0:
			attributes[ours] = nil
		case len(values) == 1 && !theirs.list:
			attributes[ours] = values[0]
		default:
			attributes[ours] = values
		}
	}
	return attributes, nil
}
