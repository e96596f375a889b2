package userfile

import (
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
	// place returns the *string or *bool that it goes in.
	place func(u *tenants.User) any
}

var (
	username = &column{"username", func(u *tenants.User) any { return &u.Username }}
	email    = &column{"email", func(u *tenants.User) any { return &u.Email }}
	hash     = &column{"password_hash", func(u *tenants.User) any { return &u.PasswordHash }}
	phone    = &column{"phone_number", func(u *tenants.User) any { return &u.Profile.PhoneNumber }}
	// ignored stands for each column that is to be left out.
	ignored = &column{}

	columns = []*column{
		username, hash, email, phone,
		{"name", func(u *tenants.User) any { return &u.Name }},
		{"email_verified", func(u *tenants.User) any { return &u.EmailVerified }},
		{"disabled", func(u *tenants.User) any { return &u.Disabled }},
		{"given_name", func(u *tenants.User) any { return &u.Profile.GivenName }},
		{"family_name", func(u *tenants.User) any { return &u.Profile.FamilyName }},
		{"middle_name", func(u *tenants.User) any { return &u.Profile.MiddleName }},
		{"nickname", func(u *tenants.User) any { return &u.Profile.Nickname }},
		{"profile", func(u *tenants.User) any { return &u.Profile.Profile }},
		{"picture", func(u *tenants.User) any { return &u.Profile.Picture }},
		{"website", func(u *tenants.User) any { return &u.Profile.Website }},
		{"gender", func(u *tenants.User) any { return &u.Profile.Gender }},
		{"birthdate", func(u *tenants.User) any { return &u.Profile.Birthdate }},
		{"zoneinfo", func(u *tenants.User) any { return &u.Profile.Zoneinfo }},
		{"locale", func(u *tenants.User) any { return &u.Profile.Locale }},
		{"phone_number_verified", func(u *tenants.User) any { return &u.Profile.PhoneNumberVerified }},
		{"formatted", func(u *tenants.User) any { return &u.Profile.Address.Formatted }},
		{"street_address", func(u *tenants.User) any { return &u.Profile.Address.StreetAddress }},
		{"locality", func(u *tenants.User) any { return &u.Profile.Address.Locality }},
		{"region", func(u *tenants.User) any { return &u.Profile.Address.Region }},
		{"postal_code", func(u *tenants.User) any { return &u.Profile.Address.PostalCode }},
		{"country", func(u *tenants.User) any { return &u.Profile.Address.Country }},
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

func (c *column) set(u *tenants.User, text string) error {
	switch {
	case c != hash && secret.LooksLikeHash(text):
		return invalid(c.name, "holds a password hash; see that the values are in the order of the header")
	case (c == username || c == phone) && rounded.MatchString(text):
		return invalid(c.name, "is a number that a spreadsheet has rounded; export it again as text")
	}
	switch place := c.place(u).(type) {
	case *string:
		*place = text
	case *bool:
		var known bool
		if *place, known = booleans[strings.ToLower(text)]; !known {
			return invalid(c.name, "must be true or false")
		}
	}
	return nil
}

// fill makes the row's user of its values.
func (r *Row) fill(values []value) (err error) {
	u := &tenants.User{Authenticator: tenants.LocalAuthenticator}
	for _, v := range values {
		if text := trim(v.text); text != "" {
			if err := v.column.set(u, text); err != nil {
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
	r.User = u
	r.Key, err = tenants.UsernameKey(u.Username)
	return err
}
