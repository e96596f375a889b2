package main

import (
	"fmt"

	"github.com/go-jose/go-jose/v4"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// measureClaims compares tenants that have rules and groups with one that has none.
func measureClaims(r *run) {
	n := r.serve(nil)
	ruled := n.NewTenant().NewClient(kit.JSON{"attributes": kit.JSON{"plan": "gold", "regions": []string{"eu-north", "eu-west", "us-east"}}})
	for name, expression := range map[string]string{
		"plan": `client.attributes.plan`, "access": `"write" in scope ? "full" : "read-only"`, "regions": `client.attributes.regions.filter(r, r.startsWith("eu-"))`,
	} {
		ruled.Create("/claims", kit.JSON{"name": name, "expression": expression, "in": []string{"access_token"}})
	}
	if claims := ruled.Claims(ruled.Token("client_credentials").String("access_token")); len(claims.Strings("regions")) != 2 {
		r.Fatalf("the rules gave %v", claims)
	}
	plain := n.tokens("Client credentials, no rules", jose.ES256, clientCredentials(n.NewTenant().NewClient()))
	withRules := n.tokens("Client credentials, three rules", jose.ES256, clientCredentials(ruled))

	refresh, introspect := n.grantLoads(n.signIn())
	refreshMember, introspectMember := n.grantLoads(n.signInMember(20))
	refresh.name, introspect.name = "Refresh, no groups", "Introspection, no groups"
	refreshMember.name, introspectMember.name = "Refresh, 20 groups and 20 roles", "Introspection, 20 groups and 20 roles"
	r.compare(plain, withRules, refresh, refreshMember, introspect, introspectMember)
	r.atLeast("Client credentials with three rules / with none", withRules.against(plain), 0.85)
	r.atLeast("Refresh for a user in 20 groups / in none", refreshMember.against(refresh), 0.8)
}

// signInMember is signIn for a user in some groups, each with a role, whose tokens
// list them all and have a restricted scope.
func (n *node) signInMember(groups int) signedIn {
	tenant := n.NewTenant()
	tenant.Patch("/scopes/read", kit.JSON{"restricted": true})
	tenant.Create("/scopes", kit.JSON{"name": "groups", "group_claims": true, "default": true})
	names := make([]string, groups)
	for i := range names {
		role := tenant.Create("/roles", kit.JSON{"name": fmt.Sprintf("role-%02d", i), "scope": "read"}).String("name")
		names[i] = tenant.Create("/groups", kit.JSON{"name": fmt.Sprintf("department-%02d", i), "roles": []string{role}}).String("name")
	}
	s := signedIn{Client: tenant.NewClient(kit.JSON{"scope": "read groups"}), user: tenant.NewUser(kit.JSON{"groups": names}), browser: tenant.NewBrowser()}
	s.browser.Open(s.AuthURL()).Complete(s.user)
	if claims := s.Claims(s.codeFlow().String("access_token")); len(claims.Strings("groups")) != groups || claims.String("scope") != "read groups" {
		n.r.Fatalf("the member's token has %v", claims)
	}
	return s
}
