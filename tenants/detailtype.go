package tenants

import (
	"slices"
	"strings"
)

// DetailType is a type of authorization details (RFC 9396 section 2).
type DetailType struct {
	Type string `json:"type"`
	// Description heads such details on the consent page.
	Description string `json:"description,omitempty"`
	// Fields, if there are any, are all that it may have beside type and Required.
	Fields   []string `json:"fields,omitempty"`
	Required []string `json:"required,omitempty"`
}

const maxDetailTypes = 50

// DetailType finds a type of authorization details that the tenant has registered.
func (s *Settings) DetailType(name string) (DetailType, bool) {
	i := slices.IndexFunc(s.DetailTypes, func(t DetailType) bool { return t.Type == name })
	if i < 0 {
		return DetailType{}, false
	}
	return s.DetailTypes[i], true
}

func checkDetailTypeName(field, name string) error {
	if name == "" || len(name) > 255 || strings.ContainsFunc(name, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return invalid(field, "must be 1 to 255 printable ASCII characters, without spaces")
	}
	return nil
}

func (s *Settings) checkDetailTypes() error {
	const field = "authorization_details_types"
	if len(s.DetailTypes) > maxDetailTypes {
		return invalid(field, "has too many items; use at most %d", maxDetailTypes)
	}
	member := func(field, name string) error { return CheckText(field, name, 1, 64) }
	size := 0
	for i, t := range s.DetailTypes {
		at := element(field, i)
		if slices.ContainsFunc(s.DetailTypes[:i], func(earlier DetailType) bool { return earlier.Type == t.Type }) {
			return invalid(at+".type", "is registered already")
		}
		if err := firstError(
			checkDetailTypeName(at+".type", t.Type), CheckText(at+".description", t.Description, 0, 200),
			checkList(at+".fields", t.Fields, 50, member), checkList(at+".required", t.Required, 50, member),
		); err != nil {
			return err
		}
		size += len(t.Type) + len(t.Description) + len(strings.Join(t.Fields, `","`)) + len(strings.Join(t.Required, `","`))
	}
	if size > 32<<10 {
		return invalid(field, "is too large; its texts may take 32 KiB together")
	}
	return nil
}
