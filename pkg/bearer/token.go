package bearer

import (
	"context"
	"encoding/json"
	"slices"
	"time"
)

// Token describes a valid access token. It does not hold the token itself.
type Token struct {
	// Subject is the resource owner, or the client if it acts for itself.
	Subject  string
	ClientID string
	Scopes   []string
	// Groups and Roles are the claims of those names (RFC 9068 section 2.2.3.1). They
	// are empty unless the token has the scope groups and the claim is an array of strings.
	Groups, Roles []string
	// AuthorizationDetails is the JSON array of RFC 9396, or nil.
	AuthorizationDetails json.RawMessage
	// ExpiresAt is zero if introspection gave no expiry.
	ExpiresAt time.Time

	claims []byte
}

// HasScope reports whether the token has a scope. Letter case matters.
func (t *Token) HasScope(scope string) bool { return slices.Contains(t.Scopes, scope) }

// InGroup reports whether a name is among Groups. Letter case matters.
func (t *Token) InGroup(name string) bool { return slices.Contains(t.Groups, name) }

// HasRole reports whether a name is among Roles. Letter case matters.
func (t *Token) HasRole(name string) bool { return slices.Contains(t.Roles, name) }

// Claims unmarshals the JWT's claims, or the introspection reply, into v.
func (t *Token) Claims(v any) error { return json.Unmarshal(t.claims, v) }

// FromContext returns the token that [Guard.Require] admitted a request with, or
// nil if the request did not pass through it.
func FromContext(ctx context.Context) *Token {
	a, _ := ctx.Value(admissionKey{}).(admission)
	return a.token
}

type admissionKey struct{}

type admission struct {
	guard  *Guard
	scheme string
	token  *Token
}
