package ldap

import (
	"crypto/x509"
	"encoding/json"
	"fmt"
	"net/url"
	"regexp"
	"strings"

	goldap "github.com/go-ldap/ldap/v3"

	"github.com/grantkeep/grantkeep/plugins/sdk"
)

const (
	defaultUserFilter        = "(uid={username})"
	defaultIDAttribute       = "entryUUID"
	defaultUsernameAttribute = "uid"
	defaultGroupFilter       = "(member={dn})"
)

var schema = []sdk.Setting{
	{Name: "url", Type: sdk.String, Required: true, Help: "ldaps://host[:port], or ldap://host[:port], which uses StartTLS."},
	{
		Name: "preset", Type: sdk.String, Options: &[]string{presetActiveDirectory},
		Help: "Has its own user_filter, id_attribute, username_attribute and group_filter, for those that you leave at their defaults.",
	},
	{Name: "ca_certificate", Type: sdk.Text, Help: "PEM certificates to trust in place of the system's."},
	{Name: "allow_plaintext", Type: sdk.Bool, Default: false, Help: "Skip StartTLS on ldap://. Passwords then cross the network unencrypted."},
	{Name: "bind_dn", Type: sdk.String, Help: "The account that searches. Leave it out to search anonymously."},
	{Name: "bind_password", Type: sdk.String, Secret: true, Help: "Its password."},
	{Name: "user_base_dn", Type: sdk.String, Required: true, Help: "Where to search for users."},
	{Name: "user_filter", Type: sdk.String, Default: defaultUserFilter, Help: "Must match exactly one entry. {username} is what was typed."},
	{Name: "id_attribute", Type: sdk.String, Default: defaultIDAttribute, Help: "Identifies a person for good."},
	{Name: "username_attribute", Type: sdk.String, Default: defaultUsernameAttribute, Help: "Holds the username."},
	{Name: "name_attribute", Type: sdk.String, Default: "cn", Help: "Holds the full name."},
	{Name: "email_attribute", Type: sdk.String, Default: "mail", Help: "Holds the e-mail address."},
	{Name: "trust_email", Type: sdk.Bool, Default: false, Help: "Mark addresses as verified. Set it only if people cannot edit their own."},
	{Name: "group_base_dn", Type: sdk.String, Help: "Where to search for groups. Leave it out for no groups."},
	{Name: "group_filter", Type: sdk.String, Default: defaultGroupFilter, Help: "Matches a user's groups. It may use {dn} and {username}."},
	{Name: "group_name_attribute", Type: sdk.String, Default: "cn", Help: "Holds a group's name."},
	{Name: "groups_claim", Type: sdk.String, Default: "groups", Help: "A claim that lists the directory's own names of the groups. - for none."},
	{Name: "claims_in", Type: sdk.List, Help: "Where that claim goes: access_token, id_token, userinfo. Leave it out for the access token."},
	{Name: "attributes", Type: sdk.JSON, Help: `The user's attributes, each with the directory's to copy. Brackets make it always a list: {"unit": "ou", "sites": ["l"]}.`},
}

type settings struct {
	URL                string `json:"url"`
	Preset             string `json:"preset"`
	CACertificate      string `json:"ca_certificate"`
	AllowPlaintext     bool   `json:"allow_plaintext"`
	BindDN             string `json:"bind_dn"`
	BindPassword       string `json:"bind_password"`
	UserBaseDN         string `json:"user_base_dn"`
	UserFilter         string `json:"user_filter"`
	IDAttribute        string `json:"id_attribute"`
	UsernameAttribute  string `json:"username_attribute"`
	NameAttribute      string `json:"name_attribute"`
	EmailAttribute     string `json:"email_attribute"`
	TrustEmail         bool   `json:"trust_email"`
	GroupBaseDN        string `json:"group_base_dn"`
	GroupFilter        string `json:"group_filter"`
	GroupNameAttribute string `json:"group_name_attribute"`
	GroupsClaim        string `json:"groups_claim"`

	ClaimsIn   []string        `json:"claims_in"`
	Attributes json.RawMessage `json:"attributes"`
}

// noClaim, as groups_claim, keeps the directory's names out of tokens.
const noClaim = "-"

var attributeName = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9-]{0,63}$`)

func (s *settings) check() error {
	const (
		dn        = "must be a distinguished name, such as ou=people,dc=example,dc=com"
		attribute = "must be the name of an attribute"
	)
	_, attributesErr := s.copies()
	for _, c := range []struct {
		setting string
		ok      bool
		problem string
	}{
		{"url", isServerURL(s.URL), "must be ldaps://host[:port] or ldap://host[:port]"},
		{"ca_certificate", s.CACertificate == "" || x509.NewCertPool().AppendCertsFromPEM([]byte(s.CACertificate)), "must hold PEM certificates"},
		{"bind_password", (s.BindDN == "") == (s.BindPassword == ""), "must be set if, and only if, bind_dn is"},
		{"bind_dn", s.BindDN != "" || s.Preset != presetActiveDirectory, "is required, since Active Directory lets nobody search anonymously"},
		{"user_base_dn", isDN(s.UserBaseDN), dn},
		{"user_filter", isFilter(s.UserFilter, "{username}"), "must be an LDAP filter with {username}, such as (uid={username})"},
		{"id_attribute", attributeName.MatchString(s.IDAttribute), attribute},
		{"username_attribute", attributeName.MatchString(s.UsernameAttribute), attribute},
		{"name_attribute", attributeName.MatchString(s.NameAttribute), attribute},
		{"email_attribute", attributeName.MatchString(s.EmailAttribute), attribute},
		{"group_base_dn", isDN(s.GroupBaseDN), dn},
		{"group_filter", isFilter(s.GroupFilter, "{dn}") || isFilter(s.GroupFilter, "{username}"), "must be an LDAP filter with {dn} or {username}"},
		{"group_name_attribute", attributeName.MatchString(s.GroupNameAttribute), attribute},
		{"groups_claim", s.GroupsClaim != "", "must be the name of a claim, or - for none"},
		{"claims_in", sdk.ValidClaimsIn(s.ClaimsIn), "may list access_token, id_token and userinfo, each once"},
		{"attributes", attributesErr == nil, fmt.Sprintf(`must map up to %d names to attributes of the directory, such as {"unit": "ou", "sites": ["l"]}`, maxCopies)},
	} {
		if !c.ok {
			return &sdk.SettingError{Setting: c.setting, Problem: c.problem}
		}
	}
	return nil
}

func isServerURL(raw string) bool {
	u, err := url.Parse(raw)
	return err == nil && defaultPorts[u.Scheme] != "" && u.Hostname() != "" && u.User == nil && strings.Trim(u.Path, "/") == "" && u.RawQuery == ""
}

func isDN(dn string) bool {
	_, err := goldap.ParseDN(dn)
	return err == nil
}

func isFilter(filter, part string) bool {
	_, err := goldap.CompileFilter(filter)
	return err == nil && strings.Contains(filter, part)
}
