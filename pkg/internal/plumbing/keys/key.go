package keys

import (
	"errors"
	"fmt"

	"github.com/grantkeep/grantkeep/tenants"
)

// Validate reports whether k is well formed. Back ends build key names and URL
// paths from its parts, and rely on this to keep tenants' keys apart.
func (k Key) Validate() error {
	if err := ValidateTenant(k.Tenant); err != nil {
		return err
	}
	if !plainName(k.ID) {
		return errors.New("a key id must be 1 to 64 lower-case letters and digits")
	}
	switch k.Algorithm {
	case ES256, RS256, PS256, EdDSA:
		return nil
	default:
		return fmt.Errorf("cannot sign with %q; use ES256, RS256, PS256 or EdDSA", k.Algorithm)
	}
}

// ValidateTenant reports whether id can be part of a key's name.
func ValidateTenant(id tenants.ID) error {
	if !plainName(string(id)) {
		return errors.New("a tenant id must be 1 to 64 lower-case letters and digits")
	}
	return nil
}

func plainName(s string) bool {
	for _, c := range []byte(s) {
		if (c < 'a' || c > 'z') && (c < '0' || c > '9') {
			return false
		}
	}
	return s != "" && len(s) <= 64
}
