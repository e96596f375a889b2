package pluginv1

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

var (
	pluginName = regexp.MustCompile(`^[a-z][a-z0-9_-]{0,39}$`)
	fieldName  = regexp.MustCompile(`^[a-z][a-z0-9_]{0,63}$`)
	// RFC 6749 section 4.5 asks for an absolute URI, which also rules out the
	// grant types that RFC 6749 itself defines.
	grantURI = regexp.MustCompile(`^[a-z][a-z0-9+.-]{0,30}:[A-Za-z0-9._~:/?@!$&()*+,;=%-]{1,200}$`)
)

const (
	deviceGrant       = "urn:ietf:params:oauth:grant-type:device_code"
	builtInUserStore  = "local"
	maxGrantTypes     = 16
	maxSettingsListed = 64
)

// CheckName reports why name cannot be a plugin's.
func CheckName(name string) error {
	switch {
	case !pluginName.MatchString(name):
		return fmt.Errorf("the name %.50q must be up to 40 lower-case letters, digits, - and _, starting with a letter", name)
	case name == builtInUserStore:
		return fmt.Errorf("the name %q belongs to the built-in user store; choose another", name)
	}
	return nil
}

// Check reports the first rule that the description breaks.
func (d *Description) Check() error {
	if err := CheckName(d.GetName()); err != nil {
		return err
	}
	switch {
	case d.Version == "" || !isLine(d.Version, 64):
		return errors.New("the version must be one line of 1 to 64 bytes")
	case !isLine(d.Description, 500):
		return errors.New("the description must be one line of at most 500 bytes")
	case len(d.GrantTypes) == 0 && d.Authenticator == nil && !d.TokenHook:
		return errors.New("the plugin has neither a grant type nor an authenticator nor a token hook")
	case len(d.GrantTypes) > maxGrantTypes || len(d.Settings) > maxSettingsListed:
		return fmt.Errorf("a plugin may have %d grant types and %d settings", maxGrantTypes, maxSettingsListed)
	case d.Authenticator != nil && (d.Authenticator.Label == "" || !isLine(d.Authenticator.Label, 100)):
		return errors.New("the authenticator's label must be one line of 1 to 100 bytes")
	}
	for i, grantType := range d.GrantTypes {
		switch {
		case !grantURI.MatchString(grantType):
			return fmt.Errorf("the grant type %.100q must be an absolute URI, such as urn:example:grant-type:%s", grantType, d.Name)
		case strings.EqualFold(grantType, deviceGrant):
			return fmt.Errorf("the grant type %s is built in", grantType)
		case slices.Contains(d.GrantTypes[:i], grantType):
			return fmt.Errorf("the grant type %s is listed twice", grantType)
		}
	}
	for _, s := range d.Settings {
		if err := s.check(0); err != nil {
			return fmt.Errorf("the setting %.70q %w", s.GetName(), err)
		}
		if d.Setting(s.Name) != s {
			return fmt.Errorf("the setting %q is listed twice", s.Name)
		}
	}
	if err := d.checkKeyedSecrets(); err != nil {
		return err
	}
	if _, err := d.EncodeSettings(nil); err != nil {
		return fmt.Errorf("the set of settings %w", err)
	}
	return d.checkChoicesSetting()
}

// isLine reports whether s is one line of plain text, of at most limit bytes.
func isLine(s string, limit int) bool {
	return len(s) <= limit && utf8.ValidString(s) && !strings.ContainsFunc(s, unicode.IsControl)
}
