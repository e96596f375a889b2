package model

import (
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// What clients do.

// usualKey is the proof that the client of a grant would send, most of the time.
func (r *run) usualKey(g *grant) *proofKey {
	switch {
	case r.chance(20):
		return pick(r, []*proofKey{nil, nil, r.keys[0], r.keys[1], r.keys[1], brokenKey})
	case g.key == nil && g.client.requireDPoP:
		return r.keys[0]
	}
	return g.key
}

// narrowing is a request for part of some access, for more than it, or mostly for nothing special.
func (r *run) narrowing(a access) (asked request) {
	if r.chance(20) {
		asked.scope = r.some(a.scope, 60).plus(r.some(everyScope.plus(unknownScope), 8)...)
	}
	if r.chance(20) {
		asked.apis = r.some(a.apis, 50).plus(r.some(everyAPI, 15)...)
	}
	return asked
}

func (r *run) ask(c *client, form url.Values, key *proofKey) *kit.Reply {
	return r.post(r.apps[c], "/token", form, r.proof(key, "/token", "")...)
}

func (r *run) redeemLater() {
	g := r.pickGrant(func(g *grant) bool { return g.code != "" && !g.redeemed })
	if g != nil {
		r.redeem(g)
		return
	}
	g = r.pickGrant(func(g *grant) bool { return g.grantType == codeGrant && r.kept(g) && r.stands(g) == must })
	if g != nil && r.chance(25) {
		r.note("%s redeems the code of %s again", g.client.id, g.name)
		r.replayed(g, r.ask(g.client, r.apps[g.client].RedeemParams(g.code), r.keys[0]), true)
	}
}

func (r *run) redeem(g *grant) {
	key, asked := r.usualKey(g), request{apis: r.narrowing(g.access).apis}
	r.note("%s redeems the code of %s with %s: %s", g.client.id, g.name, key, asked)
	form := r.apps[g.client].RedeemParams(g.code)
	if g.grantType == deviceGrant {
		form = kit.Form("grant_type", deviceGrant, "device_code", g.code)
	}
	want, reply := r.obtainable(g, asked, key), r.ask(g.client, asked.addTo(form), key)
	fresh := deadIf(r.now.Sub(g.age.from) >= codeLifetime, "it has expired")
	if !r.hold(all(want.verdict, fresh), "the code", reply.Status == http.StatusOK, reply) {
		return
	}
	g.redeemed = true
	r.received(g, reply, want, key)
	if r.hold(deadIf(!g.client.grantTypes.has(refreshGrant), "its client lacks refresh_token"), "getting a refresh token", reply.Get("refresh_token") != nil, reply) {
		r.rotated(g, reply, key)
	}
}

func (r *run) rotated(g *grant, reply *kit.Reply, key *proofKey) {
	g.family, g.idle = append(g.family, &refreshToken{value: reply.String("refresh_token")}), r.begin("refresh_token")
	if g.client.public && g.key == nil {
		g.key = key
	}
}

func (r *run) refresh() {
	g := r.pickGrant(func(g *grant) bool { return len(g.family) > 0 && !g.keyUnknown })
	if g == nil {
		return
	}
	last := len(g.family) - 1
	i, key, asked, c := last, r.usualKey(g), r.narrowing(g.access), g.client
	if r.chance(25) {
		i = pick(r, []int{max(0, last-1), r.random.IntN(last + 1)})
		key = pick(r, []*proofKey{key, key, nil, r.keys[1], brokenKey})
	}
	if r.chance(4) {
		c = pick(r, r.clients)
	}
	rt := g.family[i]
	form := asked.addTo(kit.Form("grant_type", refreshGrant, "refresh_token", rt.value))
	state := "current"
	if i < last {
		state = fmt.Sprint("spent ", r.now.Sub(rt.spent), " ago")
	}
	if i < last && r.now.Sub(rt.spent) >= grace && r.chance(30) {
		stray := pick(r, []url.Values{{"scope": {"read", "read"}}, {"resource": {"no URI"}}, {"code_verifier": {"x"}}, {"scope": {"a,b"}}})
		for name, values := range stray {
			form[name] = values
		}
		state += ", with " + stray.Encode()
	}
	r.note("%s refreshes %s, token %d (%s), with %s: %s", c.id, g.name, i, state, key, asked)
	reply := r.ask(c, form, key)
	if replay, sure := r.replays(g, rt, key); replay && c == g.client {
		r.replayed(g, reply, sure)
		return
	}
	want := r.obtainable(g, asked, key)
	v := all(want.verdict, r.refreshable(g), deadIf(c != g.client, "it is another client's"), deadIf(g.key != nil && key != g.key, "it is bound to another key"))
	if !r.hold(v, "the refresh token", reply.Status == http.StatusOK, reply) {
		return
	}
	r.received(g, reply, want, key).refreshed = true
	switch got := reply.String("refresh_token"); {
	case i < last && got != g.family[last].value:
		r.fail(ruleReplay, "a refresh within the grace forked the family")
	case i < last:
		g.keyUnknown = g.client.public && g.key == nil && key != nil
	case slices.ContainsFunc(g.family, func(old *refreshToken) bool { return got == "" || old.value == got }):
		r.fail(ruleReplay, "the refresh token was not rotated")
	default:
		rt.spent = r.now
		r.rotated(g, reply, key)
	}
}

// replayed checks the reply to a spent credential, and what becomes of its grant.
func (r *run) replayed(g *grant, reply *kit.Reply, sure bool) {
	r.hold(never(ruleReplay, "it is spent"), "the credential", reply.Status == http.StatusOK, reply)
	audited := slices.ContainsFunc(r.tenant.Items("/audit?limit=5"), func(e kit.JSON) bool {
		return e.String("action") == "grant.replay" && e.String("target") == g.id
	})
	switch {
	case audited:
		g.end(ruleReplay, "a spent credential of its grant came back")
	case sure && r.kept(g):
		r.fail(ruleReplay, "the audit log has no grant.replay for %s; the reply was %s", g.name, reply.Body)
	}
}

func (r *run) pickToken() *token {
	if g := r.pickGrant(func(g *grant) bool { return len(g.tokens) > 0 }); g != nil {
		return pick(r, g.tokens)
	}
	return nil
}

func (r *run) exchange() {
	t := r.pickToken()
	if t == nil {
		return
	}
	asked := r.narrowing(t.access)
	if r.chance(60) {
		asked.scope = r.some(t.scope, 80)
	}
	r.note("service exchanges %s: %s", t.name, asked)
	form := kit.Form("grant_type", exchangeGrant, "subject_token", t.value, "subject_token_type", "urn:ietf:params:oauth:token-type:access_token")
	want, reply := r.exchangeable(t, r.service, asked), r.ask(r.service, asked.addTo(form), nil)
	if r.hold(want.verdict, "the exchange", reply.Status == http.StatusOK, reply) {
		g := &grant{party: party{t.grant.user, r.service}, access: access{since: t.since}, grantType: exchangeGrant, subject: t}
		r.watch(g)
		g.access = r.received(g, reply, want, nil).access
	}
}

func (r *run) revoke() {
	t := r.pickToken()
	if t == nil || t.grant.client.disabled {
		return
	}
	g, value := t.grant, t.value
	if len(g.family) > 0 && r.chance(50) {
		r.note("%s revokes a refresh token of %s", g.client.id, g.name)
		value = pick(r, g.family).value
		g.end(ruleAuthority, "its grant's refresh token was revoked")
	} else {
		r.note("%s revokes %s", g.client.id, t.name)
		t.revoked = true
	}
	r.post(r.apps[g.client], "/revoke", kit.Form("token", value)).Want(http.StatusOK)
}

// received checks a token reply, and adds its access token to the grant.
func (r *run) received(g *grant, reply *kit.Reply, want bounds, key *proofKey) *token {
	t := &token{
		name: fmt.Sprintf("%s@%d", g.name, r.step), value: reply.String("access_token"), grant: g, key: key,
		expires: r.now.Add(time.Duration(reply.Int("expires_in")) * time.Second),
	}
	claims := r.claims(t)
	t.access, g.id = r.accessIn(claims), claims.String("grant_id")
	t.since = g.since
	r.note("  = %s: scope=[%s] aud=%s", t.name, t.scope, claims.Strings("aud"))
	// The issuer may stand in an exchanged token's aud when no API does.
	want.most.issuer = want.most.issuer || g.subject != nil && len(t.apis) == 0
	r.holdWidth("the new token", t.access, want)
	switch beyond := r.pairs(t.apis, t.scope, r.step).less(g.consented.plus(r.consent(g.party).pairs...)...); {
	case len(beyond) > 0 && g.subject == nil && !g.client.skipConsent:
		r.fail(ruleWidth, "the user has not consented to %s", beyond)
	case reply.Get("scope") == nil && g.subject == nil, !slices.Equal(words(reply.String("scope")), t.scope):
		r.fail(ruleWidth, "the reply's scope is %v, and the token's is %q", reply.Get("scope"), t.scope)
	case claims.String("sub") != g.user.id || (claims.Get("cnf") != nil) != (key != nil) || t.expires.After(r.now.Add(accessLifetime)):
		r.fail(ruleAuthority, "the token has the wrong sub, cnf or lifetime: %v", claims)
	}
	g.tokens = append(g.tokens[max(0, len(g.tokens)-1):], t)
	return t
}
