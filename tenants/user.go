package tenants

import (
	"net/mail"
	"strings"
	"time"

	"golang.org/x/text/secure/precis"
)

// UserIDPrefix begins every user's id, and no client's.
const UserIDPrefix = "usr_"

// User is a resource owner. Its ID is the sub of its tokens.
type User struct {
	ID string `json:"id"`
	UserDetails
	// Authenticator is LocalAuthenticator, or the plugin that created the user.
	// Only a local user's username is unique and can be signed in with.
	Authenticator string `json:"authenticator"`
	PasswordHash  string `json:"-"`
	// Epoch changes when the user is disabled or gets a new password. Sessions
	// and grants of another epoch are dead.
	Epoch int64 `json:"-"`
	// EmailEpoch changes with the address. Mailed links of another are dead.
	EmailEpoch int64     `json:"-"`
	Version    int64     `json:"-"`
	CreatedAt  time.Time `json:"created_at"`
	UpdatedAt  time.Time `json:"updated_at"`
}

// UserDetails is what an administrator may change about a user.
type UserDetails struct {
	Username      string  `json:"username"`
	Name          string  `json:"name,omitempty"`
	Email         string  `json:"email,omitempty"`
	EmailVerified bool    `json:"email_verified"`
	Disabled      bool    `json:"disabled"`
	Profile       Profile `json:"profile"`
}

// Profile holds the other standard claims of OpenID Connect Core section 5.1.
type Profile struct {
	GivenName           string  `json:"given_name,omitempty"`
	FamilyName          string  `json:"family_name,omitempty"`
	MiddleName          string  `json:"middle_name,omitempty"`
	Nickname            string  `json:"nickname,omitempty"`
	Profile             string  `json:"profile,omitempty"`
	Picture             string  `json:"picture,omitempty"`
	Website             string  `json:"website,omitempty"`
	Gender              string  `json:"gender,omitempty"`
	Birthdate           string  `json:"birthdate,omitempty"`
	Zoneinfo            string  `json:"zoneinfo,omitempty"`
	Locale              string  `json:"locale,omitempty"`
	PhoneNumber         string  `json:"phone_number,omitempty"`
	PhoneNumberVerified bool    `json:"phone_number_verified,omitempty"`
	Address             Address `json:"address,omitzero"`
}

// Address is the address claim of OpenID Connect Core section 5.1.1.
type Address struct {
	Formatted     string `json:"formatted,omitempty"`
	StreetAddress string `json:"street_address,omitempty"`
	Locality      string `json:"locality,omitempty"`
	Region        string `json:"region,omitempty"`
	PostalCode    string `json:"postal_code,omitempty"`
	Country       string `json:"country,omitempty"`
}

// Validate checks the user.
func (u *User) Validate() error {
	if u.Authenticator == LocalAuthenticator {
		if _, err := UsernameKey(u.Username); err != nil {
			return err
		}
	}
	return firstError(
		CheckText("username", u.Username, 0, 254),
		CheckText("name", u.Name, 0, 200),
		checkOptionalEmail(u.Email),
		u.Profile.validate(),
	)
}

func (p *Profile) validate() error {
	line := func(field, value string) error { return CheckText("profile."+field, value, 0, 200) }
	lines := func(field, value string) error {
		return CheckText("profile."+field, strings.NewReplacer("\r\n", " ", "\n", " ").Replace(value), 0, 500)
	}
	return firstError(
		line("given_name", p.GivenName), line("family_name", p.FamilyName),
		line("middle_name", p.MiddleName), line("nickname", p.Nickname),
		line("gender", p.Gender), line("birthdate", p.Birthdate),
		line("zoneinfo", p.Zoneinfo), line("locale", p.Locale), line("phone_number", p.PhoneNumber),
		checkOptionalURL("profile.profile", p.Profile),
		checkOptionalURL("profile.picture", p.Picture),
		checkOptionalURL("profile.website", p.Website),
		lines("address.formatted", p.Address.Formatted), lines("address.street_address", p.Address.StreetAddress),
		line("address.locality", p.Address.Locality), line("address.region", p.Address.Region),
		line("address.postal_code", p.Address.PostalCode), line("address.country", p.Address.Country),
	)
}

// CheckEmail checks that value is one bare e-mail address.
func CheckEmail(field, value string) error {
	if a, err := mail.ParseAddress(value); err != nil || a.Address != value || len(value) > 254 {
		return invalid(field, "must be an address such as name@example.com")
	}
	return nil
}

func checkOptionalEmail(value string) error {
	if value == "" {
		return nil
	}
	return CheckEmail("email", value)
}

// UsernameKey returns the form in which usernames are compared (RFC 8265
// section 3.3).
func UsernameKey(username string) (string, error) {
	if err := CheckText("username", username, 1, 254); err != nil {
		return "", err
	}
	key, err := precis.UsernameCaseMapped.CompareKey(username)
	switch {
	case err != nil:
		return "", invalid("username", "may have letters and digits of any script and ASCII punctuation, but no spaces")
	case len(key) > 512:
		return "", invalid("username", "is too long")
	}
	return key, nil
}

// MinPasswordLength is the shortest password that an administrator can set,
// low enough for accounts that move in from elsewhere.
const MinPasswordLength = 6

// CheckPassword checks a new password of at least minLength characters.
func CheckPassword(password string, minLength int) error {
	return CheckText("password", password, minLength, 512)
}

// NormalizePassword returns the form in which a password is hashed (RFC 8265
// section 4.2). One that the profile refuses is used as it is.
func NormalizePassword(password string) string {
	if normal, err := precis.OpaqueString.String(password); err == nil {
		return normal
	}
	return password
}
