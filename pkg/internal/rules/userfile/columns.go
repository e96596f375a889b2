package userfile

import (
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/tenants"
)

// column is something that a file can say of a user.
type column struct {
	name string
	// place returns the *string, *bool, *List or *json.RawMessage that it goes in.
	place func(r *Row) any
}

var (
	username   = &column{"username", func(r *Row) any { return &r.User.Username }}
	email      = &column{"email", func(r *Row) any { return &r.User.Email }}
	hash       = &column{"password_hash", func(r *Row) any { return &r.User.PasswordHash }}
	phone      = &column{"phone_number", func(r *Row) any { return &r.User.Profile.PhoneNumber }}
	groups     = &column{"groups", func(r *Row) any { return &r.Groups }}
	roles      = &column{"roles", func(r *Row) any { return &r.Roles }}
	attributes = &column{"attributes", func(r *Row) any { return &r.Attributes }}
	// ignored stands for each column that is to be left out.
	ignored = &column{}

	columns = []*column{
		username, hash, email, phone, groups, roles, attributes,
		{"name", func(r *Row) any { return &r.User.Name }},
		{"email_verified", func(r *Row) any { return &r.User.EmailVerified }},
		{"disabled", func(r *Row) any { return &r.User.Disabled }},
		{"given_name", func(r *Row) any { return &r.User.Profile.GivenName }},
		{"family_name", func(r *Row) any { return &r.User.Profile.FamilyName }},
		{"middle_name", func(r *Row) any { return &r.User.Profile.MiddleName }},
		{"nickname", func(r *Row) any { return &r.User.Profile.Nickname }},
		{"profile", func(r *Row) any { return &r.User.Profile.Profile }},
		{"picture", func(r *Row) any { return &r.User.Profile.Picture }},
		{"website", func(r *Row) any { return &r.User.Profile.Website }},
		{"gender", func(r *Row) any { return &r.User.Profile.Gender }},
		{"birthdate", func(r *Row) any { return &r.User.Profile.Birthdate }},
		{"zoneinfo", func(r *Row) any { return &r.User.Profile.Zoneinfo }},
		{"locale", func(r *Row) any { return &r.User.Profile.Locale }},
		{"phone_number_verified", func(r *Row) any { return &r.User.Profile.PhoneNumberVerified }},
		{"formatted", func(r *Row) any { return &r.User.Profile.Address.Formatted }},
		{"street_address", func(r *Row) any { return &r.User.Profile.Address.StreetAddress }},
		{"locality", func(r *Row) any { return &r.User.Profile.Address.Locality }},
		{"region", func(r *Row) any { return &r.User.Profile.Address.Region }},
		{"postal_code", func(r *Row) any { return &r.User.Profile.Address.PostalCode }},
		{"country", func(r *Row) any { return &r.User.Profile.Address.Country }},
	}

	aliases = map[string]string{
		"password": "password_hash", "email_address": "email", "full_name": "name",
		"first_name": "given_name", "last_name": "family_name", "phone": "phone_number",
	}
)

func isBlank(r rune) bool { return unicode.IsSpace(r) || r == '\ufeff' || r == '\u200b' }

func trim(text string) string { return strings.TrimFunc(text, isBlank) }

// fold makes one of "Password Hash", "passwordHash" and "password_hash".
func fold(name string) string {
	return strings.Map(func(r rune) rune {
		if isBlank(r) || r == '_' || r == '-' {
			return -1
		}
		return unicode.ToLower(r)
	}, name)
}

// names finds columns by their folded names.
type names map[string]*column

func newNames(ignore []string) names {
	n := names{}
	for _, c := range columns {
		n[fold(c.name)] = c
	}
	for alias, name := range aliases {
		n[fold(alias)] = n[fold(name)]
	}
	for _, name := range ignore {
		if fold(name) != "" {
			n[fold(name)] = ignored
		}
	}
	return n
}

var plainName = regexp.MustCompile(`^[\pL\pN _.()#-]{1,30}$`)

// quote shows a name, unless it might be a value in a name's place.
func quote(name string, position int) string {
	if name = trim(name); plainName.MatchString(name) {
		return fmt.Sprintf("%q", name)
	}
	return fmt.Sprintf("number %d", position+1)
}

var (
	booleans = map[string]bool{
		"true": true, "t": true, "yes": true, "y": true, "1": true,
		"false": false, "f": false, "no": false, "n": false, "0": false,
	}
	rounded = regexp.MustCompile(`^\d[.,]\d+E\+\d+$`)
)

// given reports whether only an administrator may say this of a user. Such a value may be JSON.
func (c *column) given() bool { return c == groups || c == roles || c == attributes }

func misplacedHash(field string) error {
	return invalid(field, "holds a password hash; see that the values are in the order of the header")
}

func (c *column) set(r *Row, text string) (err error) {
	switch {
	case c != hash && secret.LooksLikeHash(text):
		return misplacedHash(c.name)
	case (c == username || c == phone) && rounded.MatchString(text):
		return invalid(c.name, "is a number that a spreadsheet has rounded; export it again as text")
	}
	switch place := c.place(r).(type) {
	case *List:
		err = place.read(c.name, text)
	case *json.RawMessage:
		*place, err = readAttributes(text)
	case *string:
		*place = text
	case *bool:
		var known bool
		if *place, known = booleans[strings.ToLower(text)]; !known {
			return invalid(c.name, "must be true or false")
		}
	}
	return err
}

// fill makes the row's user of its values.
func (r *Row) fill(values []value) (err error) {
	u := &tenants.User{Authenticator: tenants.LocalAuthenticator}
	r.User = u
	for _, v := range values {
		if text := trim(v.text); text != "" {
			if err := v.column.set(r, text); err != nil {
				return err
			}
		}
	}
	if !slices.ContainsFunc(values, func(v value) bool { return v.column == username }) {
		u.Username = u.Email
	}
	if err := u.Validate(); err != nil {
		return err
	}
	switch {
	case u.PasswordHash != "":
		if u.PasswordHash, r.Cost, err = secret.Import(u.PasswordHash); err != nil {
			return invalid(hash.name, "%v", err)
		}
	case u.Email == "":
		return errors.New("the row has neither a password_hash nor an email to reset a password by")
	}
	r.Key, err = tenants.UsernameKey(u.Username)
	return err
}
