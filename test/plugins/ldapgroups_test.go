package plugins

import (
	"maps"
	"net/http"
	"strings"
	"testing"

	"github.com/go-ldap/ldap/v3"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// office is a tenant whose people are in a directory.
type office struct {
	*kit.Client
	url   string
	root  *ldap.Conn
	slapd *kit.Process
}

func newOffice(t *testing.T, s *kit.Server, settings object) office {
	o := office{Client: withGroups(t, s, "ldap/ops")}
	o.url, o.root, o.slapd = startDirectory(t)
	o.configure(settings)
	return o
}

func (o office) configure(changes object) {
	settings := object{
		"url": o.url, "allow_plaintext": true, "bind_dn": "cn=root,o=corp", "bind_password": secret, "user_base_dn": "o=corp", "group_base_dn": "o=corp",
	}
	maps.Copy(settings, changes)
	enable(o.Tenant, "ldap", settings)
}

func (o office) set(dn, attribute string, values ...string) {
	o.T.Helper()
	change := ldap.NewModifyRequest(dn, nil)
	change.Replace(attribute, values)
	if err := o.root.Modify(change); err != nil {
		o.T.Fatal(err)
	}
}

func (o office) leaveOps() { o.set("cn=ops,o=corp", "member", "uid=other,o=corp") }

func followsLDAPGroups(t *testing.T, s *kit.Server) {
	o := newOffice(t, s, nil)
	c := o.Client
	c.Create("/groups", object{"name": "ops"}) // the same name alone maps nothing
	first := wantGroups(c, c.Tokens(kim, "scope", everything), "operators")
	user := c.Patch(userPath(c, first), object{"groups": []string{"staff"}})
	same(t, "given and listed", [][]string{user.Strings("groups"), user.Strings("directory_groups")}, [][]string{{"staff"}, {"ldap/ops"}})
	second := wantGroups(c, refresh(c, first), "operators", "staff")
	same(t, "writes, while nothing changes there", len(c.Items("/audit?action=user.sync")), 1)
	narrow := c.NewClient(object{"allowed_groups": []string{"operators"}})
	admitted := narrow.Password(kim).Want(http.StatusOK)

	o.leaveOps()
	third := wantGroups(c, refresh(c, second), "staff")
	earlier := introspect(c, first)
	same(t, "an earlier token", []any{earlier.Strings("groups"), earlier.Strings("roles"), strings.Contains(earlier.String("scope"), "deploy")}, []any{[]string{"staff"}, none, false})
	same(t, "a token of a client for operators", introspect(narrow, admitted).Get("active"), false)
	refresh(narrow, admitted).WantError(http.StatusBadRequest, "invalid_grant")
	narrow.Password(kim).WantError(http.StatusBadRequest, "invalid_grant")

	o.set("cn=ops,o=corp", "member", "uid=kim,o=corp")
	c.Patch(userPath(c, first), object{"groups": []string{}})
	wantGroups(c, refresh(c, third), "operators")
}

func followsLDAPInAPluginsGrant(t *testing.T, s *kit.Server) {
	o := newOffice(t, s, nil)
	c := probeFor(o.Tenant, nil)
	granted := wantGroups(c, decide(c, object{"Subject": claimsOf(o.Client, o.Tokens(kim)).String("sub"), "Refresh": true}, "scope", everything), "operators")
	granted = wantGroups(c, refresh(c, granted), "operators")
	o.leaveOps()
	wantGroups(c, refresh(c, granted))
}

func followsLDAPInASession(t *testing.T, s *kit.Server) {
	o := newOffice(t, s, nil)
	browser := o.NewBrowser()
	authorize := func(scope string) *kit.Reply {
		return o.Redeem(browser.Open(o.AuthURL("scope", scope)).Complete(kim).Code())
	}
	wantGroups(o.Client, authorize(everything), "operators")
	o.leaveOps()
	same(t, "asks for the password again", browser.Open(o.AuthURL()).Has("password"), false)
	same(t, "the directory's own names", claimsOf(o.Client, authorize("read")).Get("groups"), nil)
	wantGroups(o.Client, authorize(everything))
}

func failsWithLDAP(t *testing.T, s *kit.Server) {
	o := newOffice(t, s, nil)
	tokens := o.Tokens(kim, "scope", everything)
	fails := func() {
		t.Helper()
		refresh(o.Client, tokens).WantError(http.StatusServiceUnavailable, "temporarily_unavailable")
		o.Password(kim).WantError(http.StatusServiceUnavailable, "temporarily_unavailable")
		wantGroups(o.Client, tokens, "operators")
	}
	o.configure(object{"group_base_dn": "ou=gone,o=corp"})
	fails()
	o.configure(nil)
	tokens = wantGroups(o.Client, refresh(o.Client, tokens), "operators")
	o.slapd.Kill()
	fails()
}

func renewsLDAPAttributes(t *testing.T, s *kit.Server) {
	o := newOffice(t, s, object{"attributes": object{"unit": "ou", "sites": []string{"l"}}, "groups_claim": "teams", "claims_in": []string{"id_token", "userinfo"}})
	c := o.Client
	c.Create("/claims", object{"name": "unit", "expression": "user.attributes.unit", "in": []string{"access_token"}})
	o.set("uid=kim,o=corp", "ou", "Sales")
	o.set("uid=kim,o=corp", "l", "Oslo")
	first := c.Tokens(kim, "scope", "openid")
	told := func(tokens *kit.Reply) []any {
		access := claimsOf(c, tokens)
		return []any{access.Get("unit"), access.Get("teams"), c.Claims(tokens.String("id_token")).Get("teams"), userInfo(c, tokens).Get("teams")}
	}
	same(t, "at sign-in", told(first), []any{"Sales", nil, []any{"ops"}, []any{"ops"}})
	c.Patch(userPath(c, first), object{"attributes": object{"desk": "12"}})

	o.set("uid=kim,o=corp", "ou")
	o.leaveOps()
	same(t, "at a refresh", told(refresh(c, first)), []any{nil, nil, []any{}, []any{}})
	same(t, "userinfo for the earlier token", userInfo(c, first).Get("teams"), []any{})
	same(t, "attributes", kit.Encode(t, c.Call(http.MethodGet, userPath(c, first), nil).Get("attributes")), `{"desk":"12","sites":["Oslo"]}`)
}

func endsWithLDAPSettings(t *testing.T, s *kit.Server) {
	o := newOffice(t, s, nil)
	c, granted := o.Client, probeFor(o.Tenant, nil)
	tokens := c.Tokens(kim)
	same(t, "the directory's own names", claimsOf(c, tokens).Get("groups"), nil)
	forKim := func() *kit.Reply {
		return decide(granted, object{"Subject": claimsOf(c, tokens).String("sub")}, "scope", everything)
	}
	byPlugin := wantGroups(granted, forKim(), "operators")

	disable(c.Tenant, "ldap")
	same(t, "groups while it is off", introspect(granted, byPlugin).Strings("groups"), none)
	wantGroups(granted, forKim())
	refresh(c, tokens).WantError(http.StatusBadRequest, "invalid_grant")

	o.configure(nil)
	wantGroups(granted, forKim(), "operators")
	o.configure(object{"group_base_dn": ""})
	same(t, "the claim without a group search", claimsOf(c, refresh(c, tokens)).Get("groups"), nil)
	wantGroups(granted, forKim())
}
