package ldap

import (
	"context"
	"encoding/hex"
	"fmt"
	"strings"
	"unicode"

	goldap "github.com/go-ldap/ldap/v3"

	"github.com/grantkeep/grantkeep/plugins/sdk"
)

const hexPrefix = "hex:"

func (d *directory) search(base, filter string, limit int, attributes ...string) ([]*goldap.Entry, error) {
	result, err := d.conn.Search(&goldap.SearchRequest{
		BaseDN: base, Scope: goldap.ScopeWholeSubtree, DerefAliases: goldap.NeverDerefAliases,
		SizeLimit: limit, Filter: filter, Attributes: attributes,
	})
	if err != nil {
		return nil, unavailable("searching "+base, err)
	}
	return result.Entries, nil
}

// findUser returns nil unless exactly one entry matches, and is not shut out.
func (d *directory) findUser(filter string) (*goldap.Entry, error) {
	wanted := []string{d.IDAttribute, d.UsernameAttribute, d.NameAttribute, d.EmailAttribute, accountControl, accountExpires}
	for _, theirs := range d.copied {
		wanted = append(wanted, theirs.name)
	}
	entries, err := d.search(d.UserBaseDN, filter, 2, wanted...)
	if goldap.IsErrorWithCode(err, goldap.LDAPResultSizeLimitExceeded) {
		return nil, nil
	}
	if len(entries) != 1 || entries[0].DN == "" {
		return nil, err
	}
	if out, err := d.shutOut(entries[0]); out {
		return nil, err
	}
	return entries[0], nil
}

func (d *directory) identity(ctx context.Context, entry *goldap.Entry) (_ *sdk.Identity, err error) {
	ids := entry.GetEqualFoldAttributeValues(d.IDAttribute)
	if len(ids) != 1 || ids[0] == "" {
		return nil, fmt.Errorf("%s must have exactly one %s; check id_attribute", entry.DN, d.IDAttribute)
	}
	identity := &sdk.Identity{
		ExternalID: encodeID(ids[0]),
		Username:   entry.GetEqualFoldAttributeValue(d.UsernameAttribute),
		Name:       entry.GetEqualFoldAttributeValue(d.NameAttribute),
		Email:      entry.GetEqualFoldAttributeValue(d.EmailAttribute),
		AMR:        []string{"pwd"},
	}
	identity.EmailVerified = d.TrustEmail && identity.Email != ""
	if identity.Attributes, err = d.attributes(entry); err != nil {
		return nil, err
	}
	listed, claimed, err := d.groupsAtSignIn(ctx, entry)
	identity.Groups, identity.Claims, identity.ClaimsIn = listed, d.claims(claimed), d.ClaimsIn
	return identity, err
}

// encodeID makes text of a binary id, such as Active Directory's objectGUID.
func encodeID(raw string) string {
	if strings.HasPrefix(raw, hexPrefix) || strings.ContainsFunc(raw, func(r rune) bool { return r > unicode.MaxASCII || !unicode.IsPrint(r) }) {
		return hexPrefix + hex.EncodeToString([]byte(raw))
	}
	return raw
}

func decodeID(id string) string {
	if digits, ok := strings.CutPrefix(id, hexPrefix); ok {
		if raw, err := hex.DecodeString(digits); err == nil {
			return string(raw)
		}
	}
	return id
}
