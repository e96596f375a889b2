package ldap

import (
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"

	goldap "github.com/go-ldap/ldap/v3"

	"github.com/grantkeep/grantkeep/plugins/sdk"
	"github.com/grantkeep/grantkeep/plugins/sdk/plugintest"
)

func same(t *testing.T, what string, got, want any) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s: got %#v, want %#v", what, got, want)
	}
}

func TestARefreshReportsWhatASignInDoes(t *testing.T) {
	s := startSlapd(t)
	h := s.harness(t, object{
		"claims_in":  []string{"id_token"},
		"attributes": object{"family": "SN", "families": []string{"sn"}, "sites": "l", "sound": "audio", "title": "title"},
	})
	id := must(signIn(h, "staff1", "right")).Done
	same(t, "attributes", id.Attributes, object{"family": "twin", "families": []any{"twin"}, "sites": []any{"Lima", "Oslo"}, "sound": "hex:00ff2a29", "title": nil})
	same(t, "places", id.ClaimsIn, []string{"id_token"})
	req := sdk.RefreshRequest{Subject: id.ExternalID}
	same(t, "renewal", must(h.Renew(req)), &sdk.Renewal{Valid: true, Claims: id.Claims, Listing: &sdk.Listing{Groups: []string{"ops"}, Attributes: id.Attributes}})
	same(t, "without a claim", must(s.harness(t, object{"groups_claim": "-"}).Renew(req)), &sdk.Renewal{Valid: true, Claims: object{}, Listing: &sdk.Listing{Groups: []string{"ops"}}})
	same(t, "without groups", must(s.harness(t, object{"group_base_dn": ""}).Renew(req)), &sdk.Renewal{Valid: true, Claims: object{}, Listing: &sdk.Listing{}})

	h = s.harness(t, object{"group_name_attribute": "title"})
	must(h.Renew(req))
	if !strings.Contains(fmt.Sprint(h.Logs()), "check group_name_attribute") {
		t.Errorf("groups without names were left out in silence: %v", h.Logs())
	}
}

func TestGroupsAreAllOrAnError(t *testing.T) {
	var more strings.Builder
	for i := range sdk.MaxGroups {
		fmt.Fprintf(&more, "\ndn: cn=g%d,dc=example\nobjectClass: groupOfNames\nmember: cn=Staff (One),dc=example\n", i)
	}
	s := startSlapdWith(t, "sizelimit unlimited\naccess to * by * read", more.String())
	req := sdk.RefreshRequest{Subject: "staff1"}
	h := s.harness(t, object{"id_attribute": "uid", "group_filter": "(&(member={dn})(cn=g*))"})
	same(t, "groups at the limit", len(must(h.Renew(req)).Listing.Groups), sdk.MaxGroups)
	for says, changes := range map[string]object{"narrow group_filter": {}, "searching ou=gone": {"group_base_dn": "ou=gone,dc=example"}} {
		for _, account := range [][2]string{{"cn=search,dc=example", "search-password"}, {}} {
			changes["id_attribute"], changes["bind_dn"], changes["bind_password"] = "uid", account[0], account[1]
			h := s.harness(t, changes)
			_, atSignIn := signIn(h, "staff1", "right")
			_, atRefresh := h.Renew(req)
			if !strings.Contains(fmt.Sprint(atSignIn), says) || !strings.Contains(fmt.Sprint(atRefresh), says) {
				t.Errorf("%s, as %q: got %v and %v", says, account[0], atSignIn, atRefresh)
			}
		}
	}
}

func TestGroupsHiddenFromStrangersAreNotTakenForLost(t *testing.T) {
	const hiding = "access to filter=(objectClass=groupOfNames) by users read\naccess to * by * read"
	for name, c := range map[string]struct {
		access, base string
		listed       []string
		renewed      object
	}{
		"shown":         {"access to * by * read", "dc=example", []string{"ops"}, object{"groups": []any{"ops"}}},
		"hidden":        {hiding, "dc=example", nil, nil},
		"a hidden base": {hiding, "cn=ops,dc=example", nil, nil},
	} {
		s := startSlapdWith(t, c.access, "")
		h := s.harness(t, object{"bind_dn": "", "bind_password": "", "group_base_dn": c.base})
		id := must(signIn(h, "staff1", "right")).Done
		same(t, name+" at sign-in", []any{id.Groups, id.Claims}, []any{c.listed, object{"groups": []any{"ops"}}})
		now := must(h.Renew(sdk.RefreshRequest{Subject: id.ExternalID}))
		same(t, name+" at refresh", now, &sdk.Renewal{Valid: true, Listing: &sdk.Listing{Groups: c.listed}, Claims: c.renewed})
		same(t, name+" warns at both", strings.Count(fmt.Sprint(h.Logs()), "set bind_dn") == 2, c.renewed == nil)
		if err := h.Configure(s.settings(object{"bind_dn": "", "bind_password": "", "group_base_dn": c.base, "groups_claim": "-"})); err != nil {
			t.Fatal(err)
		}
		same(t, name+" with the claim turned off", must(h.Renew(sdk.RefreshRequest{Subject: id.ExternalID})).Claims, object{})
	}
}

func TestPartOfAnAttributeIsAnError(t *testing.T) {
	d := &directory{copied: map[string]source{"teams": {name: "memberOf"}}}
	if got, err := d.attributes(goldap.NewEntry("cn=a", map[string][]string{"memberof;range=0-1499": {"x"}})); err == nil {
		t.Errorf("got %v", got)
	}
}

func TestBadListingSettingsAreNamed(t *testing.T) {
	h := plugintest.New(t, New())
	for setting, values := range map[string][]any{
		"claims_in":  {[]string{"idtoken"}, []string{"userinfo", "userinfo"}},
		"attributes": {"ou", []string{"ou"}, object{"a": "*"}, object{"": "ou"}, object{"a": nil}, object{"a": []string{"l", "ou"}}},
	} {
		for _, value := range values {
			err := h.Configure(slapd{plainURL: "ldap://ldap.example"}.settings(object{setting: value}))
			if e, ok := errors.AsType[*sdk.SettingError](err); !ok || e.Setting != setting {
				t.Errorf("%s %v: got %v", setting, value, err)
			}
		}
	}
}
