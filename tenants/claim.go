package tenants

import (
	"encoding/json"
	"maps"
	"math"
	"slices"
	"strings"
)

// The places where a claim can be.
const (
	InAccessToken = "access_token"
	InIDToken     = "id_token"
	InUserInfo    = "userinfo"
)

// ClaimRule gives tokens a claim of the tenant's own.
type ClaimRule struct {
	Name string `json:"name"`
	// Expression gives the value, in CEL.
	Expression string   `json:"expression"`
	In         []string `json:"in"`
	// Scope, space-separated, keeps the claim to tokens that have one of these.
	Scope string `json:"scope"`
	// Clients, if there are any, keeps it to those clients.
	Clients []string `json:"clients"`
}

// Validate checks the rule's form. The server also compiles its expression, and
// refuses the name of a reserved claim.
func (c *ClaimRule) Validate() error {
	switch {
	case strings.TrimSpace(c.Expression) == "":
		return firstError(checkName("name", c.Name), invalid("expression", "is required"))
	case len(c.Expression) > 2000:
		return invalid("expression", "is too long; use at most 2000 bytes")
	case len(c.In) == 0:
		return invalid("in", "needs one or more of %s, %s, %s", InAccessToken, InIDToken, InUserInfo)
	}
	return firstError(
		checkName("name", c.Name), checkScopeList("scope", c.Scope),
		checkList("in", c.In, 3, func(field, place string) error { return checkOneOf(field, place, InAccessToken, InIDToken, InUserInfo) }),
		checkList("clients", c.Clients, 100, func(field, id string) error { return CheckText(field, id, 1, 255) }),
	)
}

// CheckAttributes checks the attributes of a user or a client, which may be none.
func CheckAttributes(attributes json.RawMessage) error {
	const maxBytes = 8 << 10
	var object map[string]any
	switch {
	case len(attributes) == 0:
		return nil
	case len(attributes) > maxBytes:
		return invalid("attributes", "is too large; use at most %d KiB of JSON", maxBytes>>10)
	case json.Unmarshal(attributes, &object) != nil:
		return invalid("attributes", "must be an object")
	}
	return checkAttribute("attributes", object, 0)
}

func checkAttribute(field string, value any, depth int) error {
	const maxDepth, maxExact = 8, 1<<53 - 1
	if depth > maxDepth {
		return invalid(field, "is nested more than %d deep", maxDepth)
	}
	switch v := value.(type) {
	case float64:
		if math.Abs(v) > maxExact {
			return invalid(field, "is a number too large to stay exact in JSON; send it as a string")
		}
	case []any:
		for i, item := range v {
			if err := checkAttribute(element(field, i), item, depth+1); err != nil {
				return err
			}
		}
	case map[string]any:
		for _, name := range slices.Sorted(maps.Keys(v)) {
			if err := checkAttribute(field+"."+name, v[name], depth+1); err != nil {
				return err
			}
		}
	}
	return nil
}
