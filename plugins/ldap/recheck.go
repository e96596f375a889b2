package ldap

import (
	"regexp"
	"strings"

	goldap "github.com/go-ldap/ldap/v3"
)

// What was typed at sign-in is not known at a refresh. So each item of the user
// filter that has {username} gives way to one that asks whether the entry could
// match some name, and the rest of the filter stands.

const placeholder = "{username}"

var (
	// itemParts are the attribute, the rest of the operator and the value (RFC 4515 section 3).
	itemParts = regexp.MustCompile(`(?s)^\(([\w.;-]*)([^=]*)=(.*)\)$`)
	wildcards = regexp.MustCompile(`\*+`)
)

// findAgain returns the entry with an id, if it could pass the user filter.
func (d *directory) findAgain(id string) (*goldap.Entry, error) {
	self := "(" + d.IDAttribute + "=" + goldap.EscapeFilter(id) + ")"
	filter, err := rewriteItems(d.UserFilter, func(item string, negated bool) (string, error) {
		switch {
		case !strings.Contains(item, placeholder):
			return item, nil
		case negated:
			return d.forOwnName(self, item)
		}
		return d.forAnyName(self, item)
	})
	if err != nil {
		return nil, err
	}
	return d.findUser("(&" + self + filter + ")")
}

// forOwnName is for an item that shuts names out, which any name would meet.
func (d *directory) forOwnName(self, item string) (string, error) {
	entry, err := d.findUser(self)
	if entry == nil || entry.GetEqualFoldAttributeValue(d.UsernameAttribute) == "" {
		return "(!" + self + ")", err
	}
	return strings.ReplaceAll(item, placeholder, goldap.EscapeFilter(entry.GetEqualFoldAttributeValue(d.UsernameAttribute))), nil
}

func (d *directory) forAnyName(self, item string) (string, error) {
	parts := itemParts.FindStringSubmatch(item)
	if parts == nil || parts[1] == "" || strings.Contains(strings.ToLower(parts[2]), ":dn:") {
		return self, nil // the name need not be in any one attribute
	}
	attribute, operator, value := parts[1], parts[2], parts[3]
	present := "(" + attribute + "=*)"
	pattern := "(" + attribute + "=" + wildcards.ReplaceAllString(strings.ReplaceAll(value, placeholder, "*"), "*") + ")"
	if pattern == present || operator == "~" || operator == "<" || operator == ">" {
		return present, nil
	}
	// On an attribute with no substring rule, such as a DN, neither a pattern
	// nor its negation is true (RFC 4511 section 4.5.1.7).
	if entry, err := d.findUser("(&" + self + "(|" + pattern + "(!" + pattern + ")))"); entry == nil {
		return present, err
	}
	return pattern, nil
}

// rewriteItems replaces each comparison in a valid filter, and tells replace
// whether it stands under an odd number of NOTs.
func rewriteItems(filter string, replace func(item string, negated bool) (string, error)) (string, error) {
	var out strings.Builder
	negated := []bool{false}
	for filter != "" {
		top := len(negated) - 1
		switch end := strings.IndexByte(filter, ')'); {
		case end == 0 && top > 0:
			negated = negated[:top]
		case filter[0] != '(' || end < 0:
		case strings.ContainsRune("&|!(", rune(filter[1])):
			negated = append(negated, negated[top] != (filter[1] == '!'))
		default:
			item, err := replace(filter[:end+1], negated[top])
			if err != nil {
				return "", err
			}
			out.WriteString(item)
			filter = filter[end+1:]
			continue
		}
		out.WriteByte(filter[0])
		filter = filter[1:]
	}
	return out.String(), nil
}
