package model

import (
	"net/http"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// What is checked after every step.

// claims reads a new access token as its API would.
func (r *run) claims(t *token) (claims kit.JSON) {
	if t.grant.client.opaque {
		reply := r.post(r.inspector, "/introspect", kit.Form("token", t.value))
		r.hold(must, "the new token", reply.Get("active") == true, reply)
		return reply.JSON
	}
	parsed, err := jwt.ParseSigned(t.value, []jose.SignatureAlgorithm{jose.ES256})
	if err == nil {
		err = parsed.UnsafeClaimsWithoutVerification(&claims)
	}
	if err != nil {
		r.t.Fatal(err)
	}
	return claims
}

func (r *run) accessIn(claims kit.JSON) access {
	aud := setOf(claims.Strings("aud")...)
	return access{scope: words(claims.String("scope")), apis: aud.less(r.tenant.Issuer), issuer: aud.has(r.tenant.Issuer)}
}

func (r *run) holdWidth(what string, got access, want bounds) {
	r.t.Helper()
	switch {
	case !got.scope.within(want.most.scope) || !got.apis.within(want.most.apis) || got.issuer && !want.most.issuer:
		r.fail(ruleWidth, "%s has %+v, and may have at most %+v", what, got, want.most)
	case want.verdict == must && (!want.least.scope.within(got.scope) || !want.least.apis.within(got.apis)):
		r.fail(ruleService, "%s has %+v, and must have at least %+v", what, got, want.least)
	}
}

// inspect asks about a grant's two newest access tokens and its refresh token.
func (r *run) inspect(g *grant) {
	for i, t := range g.tokens {
		want, reply := r.active(t), r.post(r.inspector, "/introspect", kit.Form("token", t.value))
		got, active := r.accessIn(reply.JSON), r.hold(want.verdict, "introspecting "+t.name, reply.Get("active") == true, reply)
		if active {
			r.holdWidth("the introspection of "+t.name, got, want)
		}
		if i == len(g.tokens)-1 && t.scope.has(openID) {
			r.inspectUserInfo(t, deadIf(!active || !got.scope.has(openID), "introspection finds it inactive, or without openid"))
		}
	}
	if len(g.family) == 0 || g.client.public || g.client.disabled {
		return
	}
	want := r.obtainable(g, request{}, r.keys[0])
	reply := r.post(r.apps[g.client], "/introspect", kit.Form("token", g.family[len(g.family)-1].value))
	if r.hold(all(want.verdict, r.refreshable(g)), "introspecting the refresh token of "+g.name, reply.Get("active") == true, reply) {
		want.least.apis = nil // the reply need not have aud
		r.holdWidth("the refresh token of "+g.name, r.accessIn(reply.JSON), want)
	}
}

func (r *run) inspectUserInfo(t *token, want verdict) {
	scheme := "Bearer "
	if t.key != nil {
		scheme = "DPoP "
	}
	reply := kit.Post(r.t, r.tenant.Base+"/userinfo", nil, append(r.proof(t.key, "/userinfo", t.value), "Authorization", scheme+t.value)...)
	if r.hold(want, "userinfo with "+t.name, reply.Status == http.StatusOK, reply) && reply.String("sub") != t.grant.user.id {
		r.fail(ruleAuthority, "userinfo with %s is about somebody else: %s", t.name, reply.Body)
	}
}
