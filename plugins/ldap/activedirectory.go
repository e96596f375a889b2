package ldap

import (
	"fmt"
	"strconv"
	"time"

	goldap "github.com/go-ldap/ldap/v3"
)

const presetActiveDirectory = "active_directory"

// What Active Directory keeps of an account's state (MS-ADTS section 2.2.16, MS-ADA1 section 2.1).
const (
	accountControl  = "userAccountControl"
	accountDisabled = 0x2
	// accountExpires counts tenths of a microsecond since 1601. Zero is never.
	accountExpires = "accountExpires"
	ticksPerSecond = 10_000_000
	secondsTo1970  = 11_644_473_600
)

// applyPreset replaces the defaults, which are for OpenLDAP. What a tenant has changed stays.
func (s *settings) applyPreset() {
	if s.Preset != presetActiveDirectory {
		return
	}
	replace := func(value *string, standard, preset string) {
		if *value == standard {
			*value = preset
		}
	}
	// The type is that of people's accounts, and not of computers' or trusts'.
	replace(&s.UserFilter, defaultUserFilter, "(&(sAMAccountType=805306368)(|(sAMAccountName={username})(userPrincipalName={username})))")
	replace(&s.IDAttribute, defaultIDAttribute, "objectGUID")
	replace(&s.UsernameAttribute, defaultUsernameAttribute, "sAMAccountName")
	// This matching rule follows groups within groups.
	replace(&s.GroupFilter, defaultGroupFilter, "(member:1.2.840.113556.1.4.1941:={dn})")
}

// shutOut reports whether an account is disabled or has expired. The directory refuses
// its bind, but still finds it, and a refresh does not bind. A lock-out does not count:
// anybody can cause one by guessing.
//
// It goes by the entry and not by a filter, so that it holds with any user_filter. Without
// the preset, an entry that shows neither attribute is taken for another kind of directory's.
func (d *directory) shutOut(entry *goldap.Entry) (bool, error) {
	var control, expires int64
	for attribute, into := range map[string]*int64{accountControl: &control, accountExpires: &expires} {
		text := entry.GetEqualFoldAttributeValue(attribute)
		if text == "" && d.Preset != presetActiveDirectory {
			continue
		}
		var err error
		if *into, err = strconv.ParseInt(text, 10, 64); err != nil {
			return true, fmt.Errorf("cannot tell whether %s may sign in; let bind_dn read its %s", entry.DN, attribute)
		}
	}
	return control&accountDisabled != 0 || (expires != 0 && expires/ticksPerSecond-secondsTo1970 <= time.Now().Unix()), nil
}
