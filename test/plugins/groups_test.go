package plugins

import (
	"maps"
	"net/http"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func TestDirectoriesAndPluginsMeetGroups(t *testing.T) {
	s := kit.Start(t)
	install(s, kit.Probe(t, "probe", "1", "password"))
	share(t, s, map[string]func(*testing.T, *kit.Server){
		"ldap's groups are mapped, and read again":        followsLDAPGroups,
		"a session reads them again too":                  followsLDAPInASession,
		"so does a plugin's grant":                        followsLDAPInAPluginsGrant,
		"a failing directory changes nothing":             failsWithLDAP,
		"ldap's attributes and claims are renewed":        renewsLDAPAttributes,
		"ldap's groups end with its settings":             endsWithLDAPSettings,
		"oidc's groups are each provider's own":           followsOIDCGroups,
		"a linked provider speaks in its own sign-ins":    believesALinkedProvider,
		"a plugin's grant keeps to roles and groups":      restrictsAPluginsGrant,
		"token exchange keeps to roles and groups":        restrictsAnExchange,
		"a plugin's claims go where it says":              placesAPluginsClaims,
		"a listing beyond the limits refuses the sign-in": boundsAListing,
	})
}

const everything = "openid groups read deploy"

var (
	kim  = kit.User{Username: "kim", Password: "kims-password"}
	none []string
)

// withGroups makes a tenant in which the group operators, and so the members of some
// groups elsewhere, may have the restricted scope deploy.
func withGroups(t *testing.T, s *kit.Server, elsewhere ...string) *kit.Client {
	tenant := newTenant(t, s.Node)
	tenant.Create("/scopes", object{"name": "deploy", "restricted": true})
	tenant.Create("/roles", object{"name": "deployer", "scope": "deploy"})
	tenant.Create("/groups", object{"name": "operators", "roles": []string{"deployer"}, "directory_groups": append([]string{}, elsewhere...)})
	tenant.Create("/groups", object{"name": "staff"})
	return tenant.NewClient(object{"scope": everything})
}

func userInfo(c *kit.Client, tokens *kit.Reply) object {
	c.T.Helper()
	return kit.Get(c.T, c.Base+"/userinfo", "Authorization", "Bearer "+tokens.String("access_token")).Want(http.StatusOK).JSON
}

func introspect(c *kit.Client, tokens *kit.Reply) object {
	c.T.Helper()
	return c.Introspect(tokens.String("access_token")).JSON
}

func refresh(c *kit.Client, tokens *kit.Reply) *kit.Reply {
	c.T.Helper()
	return c.Refresh(tokens.String("refresh_token"))
}

func userPath(c *kit.Client, tokens *kit.Reply) string {
	return "/users/" + claimsOf(c, tokens).String("sub")
}

// wantGroups checks all that tells of new tokens' groups, and that deploy goes with operators.
func wantGroups(c *kit.Client, tokens *kit.Reply, groups ...string) *kit.Reply {
	c.T.Helper()
	for place, claims := range map[string]object{
		"access token": claimsOf(c, tokens), "ID token": c.Claims(tokens.String("id_token")), "userinfo": userInfo(c, tokens), "introspection": introspect(c, tokens),
	} {
		same(c.T, "groups in the "+place, claims.Strings("groups"), groups)
	}
	same(c.T, "has deploy", strings.Contains(tokens.String("scope"), "deploy"), len(groups) > 0 && groups[0] == "operators")
	return tokens
}

// probeFor enables probe, and returns a client of its grant that may ask for everything.
func probeFor(t *kit.Tenant, metadata object) *kit.Client {
	enable(t, "probe", object{"secret": secret})
	all := object{"scope": everything, "grant_types": []string{probeGrant, "refresh_token"}}
	maps.Copy(all, metadata)
	return t.NewClient(all)
}

func restrictsAPluginsGrant(t *testing.T, s *kit.Server) {
	tenant := withGroups(t, s).Tenant
	open, narrow := probeFor(tenant, nil), probeFor(tenant, object{"allowed_groups": []string{"operators"}})
	member, other := tenant.NewUser(object{"groups": []string{"operators"}}), tenant.NewUser()
	grant := func(c *kit.Client, subject string) *kit.Reply {
		// What the plugin says of groups must not count.
		return decide(c, object{"Subject": subject, "Refresh": true, "Claims": object{"groups": []string{"operators"}}}, "scope", everything)
	}
	wide, admitted := wantGroups(open, grant(open, member.ID), "operators"), wantGroups(narrow, grant(narrow, member.ID), "operators")
	wantGroups(open, grant(open, other.ID))
	grant(narrow, other.ID).WantError(http.StatusBadRequest, "invalid_grant")
	same(t, "the groups of no user", claimsOf(open, grant(open, "probe:no-user")).Get("groups"), nil)
	grant(narrow, "probe:no-user").WantError(http.StatusBadRequest, "invalid_grant")
	for do, arg := range map[string]string{"user_by_id": member.ID, "user_by_name": member.Username} {
		user := object(ask(open, do, arg).(map[string]any))
		same(t, do, [][]string{user.Strings("Groups"), user.Strings("Roles")}, [][]string{{"operators"}, {"deployer"}})
	}

	tenant.Patch("/users/"+member.ID, object{"groups": []string{}})
	wantGroups(open, refresh(open, wide))
	refresh(narrow, admitted).WantError(http.StatusBadRequest, "invalid_grant")
}

func restrictsAnExchange(t *testing.T, s *kit.Server) {
	const grantType = "urn:ietf:params:oauth:grant-type:token-exchange"
	shop := withGroups(t, s)
	enable(shop.Tenant, "tokenexchange", object{"rules": []object{{"clients": []string{"open", "narrow"}, "subject_clients": []string{shop.ID}}}})
	open := shop.NewClient(object{"client_id": "open", "scope": everything, "grant_types": []string{grantType}})
	narrow := shop.NewClient(object{"client_id": "narrow", "scope": everything, "grant_types": []string{grantType}, "allowed_groups": []string{"operators"}})
	member := shop.NewUser(object{"groups": []string{"operators"}})
	subject := shop.Password(member, "scope", everything)
	exchange := func(c *kit.Client, scope string) *kit.Reply {
		return c.Token(grantType, "scope", scope, "subject_token", subject.String("access_token"), "subject_token_type", "urn:ietf:params:oauth:token-type:access_token")
	}
	wide, admitted := wantGroups(open, exchange(open, everything), "operators"), exchange(narrow, "read").Want(http.StatusOK)

	shop.Patch("/users/"+member.ID, object{"groups": []string{"staff"}})
	same(t, "an earlier exchange has deploy", strings.Contains(introspect(open, wide).String("scope"), "deploy"), false)
	same(t, "an earlier exchange for operators", introspect(narrow, admitted).Get("active"), false)
	exchange(open, "deploy").WantError(http.StatusBadRequest, "invalid_scope")
	wantGroups(open, exchange(open, "openid groups"), "staff")
	exchange(narrow, "read").WantError(http.StatusBadRequest, "invalid_grant")
}

func placesAPluginsClaims(t *testing.T, s *kit.Server) {
	c := probeFor(withGroups(t, s).Tenant, object{"grant_types": []string{probeGrant, "password", "refresh_token"}})
	user, claims := c.NewUser(), object{"plan": "gold", "SUB": "forged", "sub": "forged"}
	for in, want := range map[string][]any{
		"":                      {"gold", "gold", nil, nil},
		"id_token":              {nil, nil, "gold", nil},
		"userinfo access_token": {"gold", "gold", nil, "gold"},
	} {
		enable(c.Tenant, "probe", knowing(object{"ExternalID": "1", "Username": "sam", "Claims": claims, "ClaimsIn": strings.Fields(in)}))
		granted := decide(c, object{"Subject": user.ID, "Refresh": true, "Claims": claims, "ClaimsIn": strings.Fields(in)}, "scope", "openid")
		signedIn := c.Password(sam, "scope", "openid")
		for _, tokens := range []*kit.Reply{granted, refresh(c, granted), signedIn, refresh(c, signedIn)} {
			var got []any
			for _, place := range []object{claimsOf(c, tokens), introspect(c, tokens), c.Claims(tokens.String("id_token")), userInfo(c, tokens)} {
				got = append(got, place.Get("plan"))
				same(t, "a reserved claim is forged", strings.Contains(kit.Encode(t, place), "forged"), false)
			}
			same(t, "claims in ["+in+"]", got, want)
		}
	}
	decide(c, object{"ClaimsIn": []string{"idtoken"}}).WantError(http.StatusInternalServerError, "server_error")
}

func boundsAListing(t *testing.T, s *kit.Server) {
	c := withGroups(t, s, "probe/ops")
	signIn := func(identity object) *kit.Reply {
		identity["ExternalID"], identity["Username"] = "1", "sam"
		enable(c.Tenant, "probe", knowing(identity))
		return c.Password(sam, "scope", everything)
	}
	// A line break must not smuggle in a second name.
	wantGroups(c, signIn(object{"Groups": []string{"x\nprobe/ops"}}))
	tokens := wantGroups(c, signIn(object{"Groups": append(make([]string, 499), "ops")}), "operators")
	// A plugin that is only a Refresher says nothing of groups at a refresh.
	wantGroups(c, refresh(c, tokens), "operators")
	signIn(object{"Groups": make([]string, 501)}).WantError(http.StatusInternalServerError, "server_error")
	signIn(object{"Attributes": object{"a": strings.Repeat("x", 8<<10)}}).WantError(http.StatusInternalServerError, "server_error")
}
