package tenants

import (
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"
)

// attributeOIDs has the names of RFC 4514 section 3, and those that OpenSSL and Java add.
var attributeOIDs = map[string]string{
	"cn": "2.5.4.3", "sn": "2.5.4.4", "surname": "2.5.4.4", "serialnumber": "2.5.4.5", "c": "2.5.4.6", "l": "2.5.4.7", "st": "2.5.4.8",
	"street": "2.5.4.9", "o": "2.5.4.10", "ou": "2.5.4.11", "title": "2.5.4.12", "businesscategory": "2.5.4.15", "postalcode": "2.5.4.17",
	"gn": "2.5.4.42", "givenname": "2.5.4.42", "organizationidentifier": "2.5.4.97",
	"uid": "0.9.2342.19200300.100.1.1", "dc": "0.9.2342.19200300.100.1.25", "emailaddress": "1.2.840.113549.1.9.1",
	"jurisdictionl": "1.3.6.1.4.1.311.60.2.1.1", "jurisdictionst": "1.3.6.1.4.1.311.60.2.1.2", "jurisdictionc": "1.3.6.1.4.1.311.60.2.1.3",
}

var oidPattern = regexp.MustCompile(`^\d+(\.\d+)+$`)

// distinguishedName has a sorted set of attributes for each of its parts, in a certificate's order.
type distinguishedName [][]string

// attribute ignores the case of ASCII letters alone, so that no other letter passes for one.
func attribute(oid, value string) string {
	return oid + "=" + strings.Map(func(r rune) rune {
		if r >= 'A' && r <= 'Z' {
			return r + 'a' - 'A'
		}
		return r
	}, value)
}

// parseName reads the text of RFC 4514, which has the last part first.
func parseName(text string) (name distinguishedName, _ error) {
	dn, err := ldap.ParseDN(text)
	if err != nil || len(dn.RDNs) == 0 {
		return nil, errors.New("not a distinguished name")
	}
	for _, part := range slices.Backward(dn.RDNs) {
		var set []string
		for _, a := range part.Attributes {
			oid, known := attributeOIDs[strings.ToLower(a.Type)]
			if !known {
				if oid = a.Type; !oidPattern.MatchString(oid) {
					return nil, errors.New("an attribute is unknown")
				}
			}
			set = append(set, attribute(oid, a.Value))
		}
		slices.Sort(set)
		name = append(name, set)
	}
	return name, nil
}

// sameName compares a name in text with one in DER, part by part.
func sameName(text string, der []byte) bool {
	var parts pkix.RDNSequence
	name, err := parseName(text)
	if _, derErr := asn1.Unmarshal(der, &parts); err != nil || derErr != nil {
		return false
	}
	return slices.EqualFunc(name, parts, func(want []string, part pkix.RelativeDistinguishedNameSET) bool {
		var set []string
		for _, a := range part {
			value, isText := a.Value.(string)
			if !isText {
				return false
			}
			set = append(set, attribute(a.Type.String(), value))
		}
		slices.Sort(set)
		return slices.Equal(want, set)
	})
}
