package oidc

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/plugins/sdk"
)

// whole is find, but tells a claim that the person lacks from one that the provider
// keeps elsewhere (Core section 5.6.2), as Entra ID does with over 200 groups.
func (s *statements) whole(name string) (json.RawMessage, error) {
	if value := s.find(name); value != nil {
		return value, nil
	}
	top, _, _ := strings.Cut(name, ".")
	if s.find("_claim_names."+name) != nil || s.find("_claim_names."+top) != nil || name == "groups" && holds(s.find("hasgroups"), "true") {
		return nil, fmt.Errorf("the provider has left the claim %q out, perhaps for its length; have it send only what this application needs", name)
	}
	return nil, nil
}

// groups returns all of the groups in a claim, or an error.
func (s *statements) groups(claim string) ([]string, error) {
	if claim == "" {
		return nil, nil
	}
	value, err := s.whole(claim)
	if value == nil {
		return nil, err
	}
	var names []string
	if json.Unmarshal(value, &names) != nil {
		// Some providers send a lone group without brackets.
		if names = []string{""}; json.Unmarshal(value, &names[0]) != nil {
			return nil, fmt.Errorf("the claim %q is neither a string nor a list of strings; check groups_claim", claim)
		}
	}
	slices.Sort(names)
	if names = slices.Compact(names); len(names) > sdk.MaxGroups {
		return nil, fmt.Errorf("the claim %q has %d groups, and the limit is %d; have the provider send fewer", claim, len(names), sdk.MaxGroups)
	}
	return names, nil
}

// attributes has null for a claim that is absent, which takes it from the user too.
func (s *statements) attributes(copies map[string]string) (_ map[string]any, err error) {
	attributes := map[string]any{}
	for ours, theirs := range copies {
		if attributes[ours], err = s.whole(theirs); err != nil {
			return nil, err
		}
	}
	return attributes, nil
}
