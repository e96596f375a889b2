package sandbox

import (
	"net/http"
	"testing"

	"github.com/grantkeep/grantkeep/pkg/plugindir"
	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func hooking(body string) string {
	return "export async function token(request, host) {\n" + body + "\n}\n"
}

func TestTheTokenHookSeesEveryGrant(t *testing.T) {
	t.Parallel()
	script := scriptClient(t, kit.Start(t).Node, granting(`return {subject: "badge:1", claims: {plan: "gold"}};`))
	runScript(script.Tenant, "hook", hooking(`return {
		claims: {saw: [request.grantType, request.subject, request.userId, request.amr, request.claims.plan].join("|"), sub: "x", ISS: "x", act: {sub: "x"}},
		claimsIn: ["access_token", "id_token"], scope: [...request.scope.filter(name => name !== "write"), "more"]};`))
	c, u := script.NewClient(kit.JSON{"scope": "openid read write"}), script.NewUser()
	code := c.Tokens(u, "scope", "openid read write")
	user := "|" + u.ID + "|" + u.ID + "|pwd|"
	for want, token := range map[string]string{
		"authorization_code" + user:          code.String("access_token"),
		"refresh_token" + user:               c.Refresh(code.String("refresh_token")).String("access_token"),
		"password" + user:                    c.Password(u, "scope", "read write").String("access_token"),
		"implicit" + user:                    c.NewBrowser().Open(c.AuthURL("response_type", "token", "scope", "read write")).Complete(u).Fragment().Get("access_token"),
		"client_credentials|" + c.ID + "|||": c.Token("client_credentials", "scope", "read write").String("access_token"),
		scriptGrant + "|badge:1|||gold":      script.Token(scriptGrant, "scope", "read write").String("access_token"),
	} {
		claims := c.Claims(token)
		expect(t, "claim", claims.String("saw"), want)
		if scope := claims.String("scope"); scope != "read" && scope != "openid read" || claims.String("sub") == "x" || claims["ISS"] != nil || claims["act"] != nil {
			t.Errorf("%s: got %v", want, claims)
		}
	}
	expect(t, "the response's scope", code.String("scope"), "openid read")
	expect(t, "in the ID token", c.Claims(code.String("id_token")).String("saw"), "authorization_code"+user)
}

func TestAGrantAndTheHookSeeAuthorizationDetails(t *testing.T) {
	t.Parallel()
	tenant := kit.Start(t).NewTenant(kit.JSON{"authorization_details_types": []kit.JSON{{"type": "payment"}}})
	runScript(tenant, "script", granting(`return {subject: "pays:" + request.authorizationDetails.map(d => d.amount)};`))
	runScript(tenant, "hook", hooking(`return {claims: {saw: "pays:" + request.authorizationDetails.map(d => d.amount)}};`))
	c := tenant.NewClient(kit.JSON{"grant_types": []string{scriptGrant}, "authorization_details_types": []string{"payment"}})
	for details, want := range map[string]string{"": "pays:", `[{"type":"payment","amount":7},{"type":"payment","amount":8}]`: "pays:7,8"} {
		claims := c.Claims(c.Token(scriptGrant, "authorization_details", details).Want(http.StatusOK).String("access_token"))
		expect(t, "the grant saw", claims.String("sub"), want)
		expect(t, "the hook saw", claims.String("saw"), want)
	}
}

func TestHooksRunInTheOrderOfTheirNames(t *testing.T) {
	t.Parallel()
	tenant := kit.Start(t).NewTenant()
	tenant.Create("/claims", kit.JSON{"name": "by", "expression": `"rule"`, "in": []string{"access_token"}})
	runScript(tenant, "b", hooking(`return {claims: {by: "b saw " + request.scope}};`))
	runScript(tenant, "a", hooking(`return {claims: {by: "a"}, scope: ["write"]};`))
	runScript(tenant, "c", hooking(``))
	c := tenant.NewClient()
	by := func() string {
		return c.Claims(c.Token("client_credentials", "scope", "read write").String("access_token")).String("by")
	}
	expect(t, "claim", by(), "b saw write")
	tenant.Delete("/plugins/a/code")
	tenant.Delete("/plugins/b/code")
	expect(t, "what the rule gave is unchanged", by(), "rule")
}

func TestIntrospectionKeepsWhatAHookSet(t *testing.T) {
	t.Parallel()
	tenant := kit.Start(t).NewTenant()
	for _, name := range []string{"tier", "region"} {
		tenant.Create("/claims", kit.JSON{"name": name, "expression": `"rule"`, "in": []string{"access_token"}})
	}
	runScript(tenant, "hook", hooking(`return {claims: {tier: "hook", hook_claims: ["region"]}};`))
	c := tenant.NewClient(kit.JSON{"access_token_format": "opaque"})
	tokens := []string{c.Token("client_credentials").String("access_token"), c.Tokens(tenant.NewUser()).String("access_token")}
	tenant.Delete("/claims/region")
	for _, token := range tokens {
		seen := c.Introspect(token)
		expect(t, "the hook's claim", seen.String("tier"), "hook")
		expect(t, "that of a deleted rule", seen.String("region"), "")
	}
}

func TestAHookThatRefusesOrFailsSpendsNothing(t *testing.T) {
	t.Parallel()
	tenant := kit.Start(t).NewTenant()
	c, u := tenant.NewClient(), tenant.NewUser()
	code, refresh := c.Code(u, "scope", "read write"), c.Tokens(u, "scope", "read write").String("refresh_token")
	for _, hook := range []struct {
		body        string
		status      int
		code, there string
	}{
		{`return {error: "not_today", fields: {access_token: "forged"}};`, http.StatusBadRequest, "not_today", "access_denied"},
		{`throw new Error("broken");`, http.StatusInternalServerError, "server_error", "server_error"},
		{`return false;`, http.StatusInternalServerError, "server_error", "server_error"},
		{`return {scopes: []};`, http.StatusInternalServerError, "server_error", "server_error"},
	} {
		runScript(tenant, "hook", hooking(hook.body))
		expect(t, "token", c.Redeem(code).WantError(hook.status, hook.code).String("access_token"), "")
		c.Refresh(refresh).WantError(hook.status, hook.code)
		answer := c.NewBrowser().Open(c.AuthURL("response_type", "token")).Complete(u).Fragment()
		expect(t, "through the browser", answer.Get("error")+answer.Get("access_token"), hook.there)
	}
	runScript(tenant, "hook", hooking(`return {scope: ["read"]};`))
	expect(t, "scope", c.Redeem(code).Want(http.StatusOK).String("scope"), "read")
	refresh = c.Refresh(refresh).Want(http.StatusOK).String("refresh_token")
	tenant.Delete("/plugins/hook/code")
	expect(t, "the grant's scope", c.Refresh(refresh).Want(http.StatusOK).String("scope"), "read write")
}

func TestAHookCannotLeaveATokenForAnAPIWithoutItsScope(t *testing.T) {
	t.Parallel()
	tenant := kit.Start(t).NewTenant()
	tenant.Create("/resources", kit.JSON{"uri": "https://api.example", "name": "API", "scope": "write"})
	runScript(tenant, "hook", hooking(`return {scope: ["read"]};`))
	c := tenant.NewClient(kit.JSON{"scope": "openid read write", "response_types": []string{"code", "id_token"}})
	c.Token("client_credentials", "scope", "read write", "resource", "https://api.example").WantError(http.StatusBadRequest, "invalid_target")
	expect(t, "aud", c.Claims(c.Token("client_credentials", "scope", "read write").String("access_token")).Strings("aud")[0], tenant.Issuer)
	answer := c.NewBrowser().Open(c.AuthURL("response_type", "id_token", "scope", "openid", "nonce", "n")).Complete(tenant.NewUser()).Fragment()
	expect(t, "without openid", answer.Get("error")+answer.Get("id_token"), "access_denied")
}

func TestAHookThatMayNotRunIsNotSkipped(t *testing.T) {
	t.Parallel()
	c := scriptClient(t, kit.Start(t).Node, granting(`return {subject: "a"};`))
	runScript(c.Tenant, "hook", hooking(``))
	c.Patch("", kit.JSON{"tenant_plugins": "off"})
	c.Token("client_credentials").WantError(http.StatusServiceUnavailable, "temporarily_unavailable")
	c.Call(http.MethodPut, "/plugins/hook", kit.JSON{"enabled": false}).Want(http.StatusOK)
	c.Token("client_credentials").Want(http.StatusOK)
	c.Token(scriptGrant).WantError(http.StatusBadRequest, "unsupported_grant_type")
	c.Call(http.MethodPut, "/plugins/hook", kit.JSON{"enabled": true}).WantField(http.StatusUnprocessableEntity, "enabled")
}

func TestANativeHookRunsAndIsNotSkippedOnceItIsGone(t *testing.T) {
	t.Parallel()
	s := kit.Start(t)
	if _, err := plugindir.Install(t.Context(), s.Config.DataDir, kit.Build(t, "test/sandbox/testdata/hook"), plugindir.InstallOptions{}); err != nil {
		t.Fatal(err)
	}
	c, other := s.NewTenant().NewClient(), s.NewTenant().NewClient()
	c.Call(http.MethodPut, "/plugins/native", kit.JSON{"enabled": true}).Want(http.StatusOK)
	expect(t, "claim", c.Claims(c.Token("client_credentials").String("access_token")).String("by"), c.Slug)
	c.Token("client_credentials", "scope", "write").WantError(http.StatusBadRequest, "invalid_scope")
	other.Token("client_credentials", "scope", "write").Want(http.StatusOK)

	if err := plugindir.Remove(s.Config.DataDir, "native"); err != nil {
		t.Fatal(err)
	}
	kit.Eventually(t, "the plugin is gone", func() bool { return c.Token("client_credentials", "scope", "write").Status != http.StatusBadRequest })
	c.Token("client_credentials", "scope", "write").WantError(http.StatusServiceUnavailable, "temporarily_unavailable")
	c.Delete("/plugins/native")
	c.Token("client_credentials", "scope", "write").Want(http.StatusOK)
}

func TestAPluginsGrantForAUserNeedsTheRequiredSecondFactor(t *testing.T) {
	t.Parallel()
	c := scriptClient(t, kit.Start(t).Node, granting(`const {subject, amr, endsWith} = request.params; return {subject, amr: amr?.split(" "), endsWith, refresh: true};`))
	u := c.NewUser()
	before := c.Token(scriptGrant, "subject", u.ID).Want(http.StatusOK)
	c.Patch("", kit.JSON{"sign_in": kit.JSON{"second_factor": "required"}})

	c.Token(scriptGrant, "subject", u.ID).WantError(http.StatusBadRequest, "invalid_grant")
	c.Token(scriptGrant, "subject", u.ID, "amr", "pwd").WantError(http.StatusBadRequest, "invalid_grant")
	c.Refresh(before.String("refresh_token")).WantError(http.StatusBadRequest, "invalid_grant")
	expect(t, "an earlier token is active", c.Active(before.String("access_token")), false)
	c.Token(scriptGrant, "subject", "badge:1").Want(http.StatusOK)
	c.Refresh(c.Token(scriptGrant, "subject", u.ID, "amr", "pwd otp mfa").Want(http.StatusOK).String("refresh_token")).Want(http.StatusOK)

	runScript(c.Tenant, "strong", `export const plugin = {authenticator: {label: "Strong", password: true}};
		export const authenticate = () => ({done: {externalId: "1", amr: ["mfa"]}});`)
	token := c.NewClient().Password(kit.User{Username: "anybody", Password: "anything"}).Want(http.StatusOK).String("access_token")
	c.Token(scriptGrant, "subject", c.Claims(token).String("sub"), "endsWith", token).Want(http.StatusOK)
	c.Token(scriptGrant, "subject", u.ID, "endsWith", token).WantError(http.StatusBadRequest, "invalid_grant")

	c.Call(http.MethodPut, "/plugins/script", kit.JSON{"enabled": true, "second_factor_exempt": true}).Want(http.StatusOK)
	c.Token(scriptGrant, "subject", u.ID).Want(http.StatusOK)
	c.Refresh(before.String("refresh_token")).Want(http.StatusOK)
}
