package oidc

import (
	"cmp"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/grantkeep/grantkeep/plugins/sdk"
)

// The protocol's limits on an identity.
const (
	maxMember    = 255
	maxAMR       = 16
	maxAMRLength = 64
)

// claims are kept as JSON, so that a copied number stays exact.
type claims map[string]json.RawMessage

// find returns a claim by its name or else by a path of names and dots, or nil.
func (c claims) find(name string) json.RawMessage {
	if value, ok := c[name]; ok && string(value) != "null" {
		return value
	}
	var inner claims
	if first, rest, ok := strings.Cut(name, "."); ok && json.Unmarshal(c[first], &inner) == nil {
		return inner.find(rest)
	}
	return nil
}

func (c claims) text(name string) string { return asText(c.find(name)) }

// asText returns a JSON string as it is, and nothing for any other value.
func asText(value json.RawMessage) (text string) {
	_ = json.Unmarshal(value, &text)
	return text
}

// holds reports whether a value, or an element of it, is want.
func holds(value json.RawMessage, want string) bool {
	var list []json.RawMessage
	if json.Unmarshal(value, &list) != nil {
		list = []json.RawMessage{value}
	}
	return slices.ContainsFunc(list, func(v json.RawMessage) bool { return cmp.Or(asText(v), string(v)) == want })
}

// statements is what a provider has said about a person.
type statements struct {
	subject           string
	idToken, userInfo claims
	authTime          time.Time
}

// find prefers the ID token, which is signed.
func (s *statements) find(name string) json.RawMessage {
	if value := s.idToken.find(name); value != nil {
		return value
	}
	return s.userInfo.find(name)
}

// line leaves out a value that an identity cannot carry: an odd name is no
// reason to keep a person out.
func (s *statements) line(name string) string {
	if text := asText(s.find(name)); isLine(text, maxMember) {
		return text
	}
	return ""
}

func isLine(text string, limit int) bool {
	return text != "" && len(text) <= limit && !strings.ContainsFunc(text, unicode.IsControl)
}

// verified reports whether email_verified is said of this very address.
func (s *statements) verified(email string) bool {
	return email != "" && slices.ContainsFunc([]claims{s.idToken, s.userInfo}, func(c claims) bool {
		return c.text("email") == email && holds(c.find("email_verified"), "true")
	})
}

func (p *provider) identity(s *statements) (*sdk.Identity, error) {
	for name, want := range p.Require {
		if !holds(s.find(name), want) {
			return nil, fmt.Errorf("the claim %q does not have the required value", name)
		}
	}
	id := &sdk.Identity{
		ExternalID: externalID(p.Issuer, s.subject), Claims: map[string]any{}, ClaimsIn: p.ClaimsIn, AuthTime: s.authTime,
		Name: s.line(cmp.Or(p.NameClaim, "name")), Email: s.line(cmp.Or(p.EmailClaim, "email")),
	}
	id.Username = cmp.Or(s.line(cmp.Or(p.UsernameClaim, "preferred_username")), id.Email, s.line("sub"))
	id.EmailVerified = p.TrustEmail && s.verified(id.Email)
	for ours, theirs := range p.Claims {
		if value := s.find(theirs); value != nil {
			id.Claims[ours] = value
		}
	}
	var err error
	if id.Groups, err = s.groups(p.GroupsClaim); err != nil {
		return nil, err
	}
	if id.Attributes, err = s.attributes(p.Attributes); err != nil {
		return nil, err
	}
	var amr []string
	if p.TrustAMR && json.Unmarshal(s.idToken["amr"], &amr) == nil {
		amr = slices.DeleteFunc(amr, func(method string) bool { return !isLine(method, maxAMRLength) })
		id.AMR = amr[:min(len(amr), maxAMR)]
	}
	return id, nil
}

// externalID joins the two claims that identify a person (Core section 5.7).
// An issuer has neither separator, so no two pairs give one id.
func externalID(issuer, subject string) string {
	if id := issuer + " " + subject; isLine(id, maxMember) {
		return id
	}
	digest := sha256.Sum256([]byte(subject))
	return issuer + "#" + base64.RawURLEncoding.EncodeToString(digest[:])
}

func issuerOf(externalID string) string {
	return externalID[:max(strings.IndexAny(externalID, " #"), 0)]
}
