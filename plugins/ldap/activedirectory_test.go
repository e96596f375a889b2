package ldap

import (
	"fmt"
	"maps"
	"strconv"
	"strings"
	"testing"
	"time"

	goldap "github.com/go-ldap/ldap/v3"

	"github.com/grantkeep/grantkeep/plugins/sdk"
)

// These are as Samba 4.17 has them. Unlike it, slapd lets a disabled account bind.
const domainEntries = `
dn: cn=ann,dc=example
objectClass: person
objectClass: extensibleObject
sn: Ann
objectGUID:: AP8qKSgAXFwBAgMEBQYHCA==
sAMAccountName: ann
sAMAccountType: 805306368
userPrincipalName: ann@corp.test
userAccountControl: 512
accountExpires: 9223372036854775807
userPassword: right

dn: cn=pc,dc=example
objectClass: person
objectClass: extensibleObject
sn: PC
objectGUID: pc
sAMAccountName: pc$
sAMAccountType: 805306369
userAccountControl: 4096
accountExpires: 0
userPassword: right
`

var (
	preset = object{"preset": presetActiveDirectory, "group_base_dn": ""}
	byHand = object{"id_attribute": "objectGUID", "username_attribute": "sAMAccountName", "user_filter": "(sAMAccountName={username})"}
)

func TestADisabledOrExpiredAccountIsShutOut(t *testing.T) {
	s := startSlapdWith(t, "access to * by dn.exact=cn=search,dc=example write", domainEntries)
	limitNesting() // now, since this connection reads what that sets
	admin := must(goldap.DialURL(s.plainURL))
	defer admin.Close()
	if err := admin.Bind("cn=search,dc=example", "search-password"); err != nil {
		t.Fatal(err)
	}
	in := func(d time.Duration) string {
		return strconv.FormatInt(time.Now().Add(d).UnixMicro()*10+116444736000000000, 10)
	}
	for name, settings := range map[string]object{"preset": preset, "by hand": byHand} {
		h := s.harness(t, settings)
		req := sdk.RefreshRequest{Subject: must(signIn(h, "ann", "right")).Done.ExternalID}
		for _, c := range []struct {
			control, expires string
			valid            bool
		}{
			{"514", "0", false}, {"66050", "0", false}, {"512", in(-time.Minute), false},
			{"512", in(time.Hour), true}, {"66048", "0", true}, {"512", "9223372036854775807", true},
		} {
			change := goldap.NewModifyRequest("cn=ann,dc=example", nil)
			change.Replace(accountControl, []string{c.control})
			change.Replace(accountExpires, []string{c.expires})
			if err := admin.Modify(change); err != nil {
				t.Fatal(err)
			}
			same(t, fmt.Sprint(name, ": a refresh with ", c), must(h.StillValid(req)), c.valid)
			same(t, fmt.Sprint(name, ": a sign-in with ", c), must(signIn(h, "ann", "right")).Done != nil, c.valid)
		}
	}
}

func TestThePresetFindsPeopleAndKeepsWhatWasChanged(t *testing.T) {
	s := startSlapdWith(t, "access to * by dn.exact=cn=search,dc=example read", domainEntries)
	h := s.harness(t, preset)
	id := must(signIn(h, "ann@corp.test", "right")).Done
	same(t, "username", id.Username, "ann")
	same(t, "id", id.ExternalID, must(signIn(s.harness(t, byHand), "ann", "right")).Done.ExternalID)
	same(t, "a computer is denied", must(signIn(h, "pc$", "right")).Denied != nil, true)

	changed := maps.Clone(preset)
	changed["user_filter"] = "(sn={username})"
	same(t, "by another filter", must(signIn(s.harness(t, changed), "PC", "right")).Done.Username, "pc$")
	changed["bind_dn"], changed["bind_password"] = "", ""
	if err := h.Configure(s.settings(changed)); err == nil || !strings.Contains(err.Error(), "bind_dn") {
		t.Errorf("without bind_dn: %v", err)
	}
}

func TestThePresetLetsNobodyInWhoseStateIsHidden(t *testing.T) {
	for _, attribute := range []string{accountControl, accountExpires} {
		h := startSlapdWith(t, "access to attrs="+attribute+" by * none\naccess to * by dn.exact=cn=search,dc=example read", domainEntries).harness(t, preset)
		_, signInErr := signIn(h, "ann", "right")
		_, refreshErr := h.Renew(sdk.RefreshRequest{Subject: "hex:00ff2a2928005c5c0102030405060708"})
		for _, err := range []error{signInErr, refreshErr} {
			if err == nil || !strings.Contains(err.Error(), "let bind_dn read its "+attribute) {
				t.Errorf("with %s hidden: %v", attribute, err)
			}
		}
	}
}
