package bearer

import (
	"slices"
	"strings"
	"time"

	"github.com/go-jose/go-jose/v4/json"
	"github.com/go-jose/go-jose/v4/jwt"
)

// clockSkew is how far the issuer's clock may be ahead of ours. Expiry gets no
// such allowance.
const clockSkew = time.Minute

// claims are the members of a JWT access token or an introspection reply.
type claims struct {
	jwt.Claims
	ClientID     string         `json:"client_id"`
	Scope        string         `json:"scope"`
	Confirmation map[string]any `json:"cnf"`
	// Groups and Roles may be of any type in a token that is otherwise good.
	Groups  json.RawMessage `json:"groups"`
	Roles   json.RawMessage `json:"roles"`
	Details json.RawMessage `json:"authorization_details"`

	Active    bool   `json:"active"`
	TokenType string `json:"token_type"`

	raw []byte
}

// parseClaims uses go-jose's decoder because it matches names case-sensitively:
// a custom claim called Scope must not pass for scope.
func parseClaims(raw []byte) (*claims, error) {
	c := &claims{raw: raw}
	return c, json.Unmarshal(raw, c)
}

func (c *claims) check(audience string, now time.Time) error {
	switch {
	case !slices.ContainsFunc(c.Audience, func(aud string) bool { return sameResource(aud, audience) }):
		return invalidToken("the access token is for another resource")
	case c.Expiry != nil && !now.Before(c.Expiry.Time()):
		return invalidToken("the access token has expired")
	case c.NotBefore != nil && now.Add(clockSkew).Before(c.NotBefore.Time()):
		return invalidToken("the access token is not valid yet")
	}
	return nil
}

// sameResource takes an empty path and "/" as equal (RFC 3986 section 6.2.3).
func sameResource(a, b string) bool {
	if a == b {
		return true
	}
	short, long := min(a, b), max(a, b)
	if long != short+"/" {
		return false
	}
	u := baseURL(short)
	return u != nil && u.Path == ""
}

func (c *claims) token() *Token {
	t := &Token{
		Subject:   c.Subject,
		ClientID:  c.ClientID,
		Scopes:    strings.FieldsFunc(c.Scope, func(r rune) bool { return r == ' ' }),
		ExpiresAt: c.Expiry.Time(),
		claims:    c.raw,

		AuthorizationDetails: []byte(c.Details),
	}
	// Without the scope, a claim of either name may be a directory's, in its own terms.
	if t.HasScope(scopeGroups) {
		t.Groups, t.Roles = names(c.Groups), names(c.Roles)
	}
	return t
}

// names returns nothing unless a claim is an array of strings.
func names(claim json.RawMessage) (list []string) {
	if json.Unmarshal(claim, &list) != nil || slices.Contains(list, "") { // as null becomes
		return nil
	}
	return list
}
