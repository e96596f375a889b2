package model

import (
	"cmp"
	"maps"
	"slices"
	"time"
)

// The model. Nothing in this file talks to the server.

const (
	codeGrant     = "authorization_code"
	refreshGrant  = "refresh_token"
	deviceGrant   = "urn:ietf:params:oauth:grant-type:device_code"
	exchangeGrant = "urn:ietf:params:oauth:grant-type:token-exchange"

	openID, offline = "openid", "offline_access"

	grace          = 15 * time.Second
	codeLifetime   = 10 * time.Minute // a device code's too
	accessLifetime = 4 * time.Hour
)

// A failure names the rule that was broken.
const (
	ruleReplay    = "a replay ends the grant"
	ruleAuthority = "authority ends with its source"
	ruleWidth     = "nothing is wider than what was allowed"
	ruleService   = "what is allowed works"
)

// verdict says whether something must work, must not, or may do either.
type verdict struct {
	// rule and why are set if it must not.
	rule, why string
	open      bool
}

var must, either = verdict{}, verdict{open: true}

func never(rule, why string) verdict { return verdict{rule: rule, why: why} }

func deadIf(condition bool, why string) verdict {
	if condition {
		return never(ruleAuthority, why)
	}
	return must
}

func openIf(condition bool) verdict { return verdict{open: condition} }

func (v verdict) dead() bool { return v.rule != "" }

// all is the verdict on something that needs each of several.
func all(verdicts ...verdict) verdict {
	if i := slices.IndexFunc(verdicts, verdict.dead); i >= 0 {
		return verdicts[i]
	}
	return openIf(slices.Contains(verdicts, either))
}

type model struct {
	now  time.Time
	step int

	passwordsOff, twoFactors, deviceOff bool
	lifetimes                           map[string]time.Duration
	// apis has, for each registered API, the step since which it has had each of
	// its scopes. An API that is open to any scope has the one scope "".
	apis map[string]map[string]int

	browsers []*browser
	grants   []*grant
	consents map[party]*consent
}

type user struct {
	id, name, password string
	disabled           bool
}

type client struct {
	id                            string
	public, skipConsent           bool
	scope, grantTypes             set
	requireDPoP, disabled, opaque bool
}

// term is a life that one of the tenant's lifetimes bounds.
type term struct {
	lifetime string
	from     time.Time
	// shortest is the least that the lifetime has been since from.
	shortest time.Duration
}

func (m *model) begin(lifetime string) *term { return &term{lifetime, m.now, m.lifetimes[lifetime]} }

// running leaves it open whether a longer lifetime revives or prolongs a term.
func (m *model) running(t *term) verdict {
	age := m.now.Sub(t.from)
	return all(deadIf(age > m.lifetimes[t.lifetime], "it is older than lifetimes."+t.lifetime), openIf(age >= t.shortest))
}

func (m *model) setLifetime(name string, d time.Duration) {
	m.lifetimes[name] = d
	var terms []*term
	for _, b := range m.browsers {
		terms = append(terms, b.session)
	}
	for _, g := range m.grants {
		terms = append(terms, g.age, g.idle)
	}
	for _, t := range terms {
		if t != nil && t.lifetime == name {
			t.shortest = min(t.shortest, d)
		}
	}
}

type browser struct {
	name string
	// user is who signed in last, until a logout, even if the session is over.
	user    *user
	session *term
}

// signInCounts is about a sign-in with a password alone, as all here are.
func (m *model) signInCounts() verdict {
	return all(deadIf(m.passwordsOff, "its authenticator is off"), deadIf(m.twoFactors, "its sign-in lacked the second factor"))
}

func (m *model) signedIn(b *browser) verdict {
	if b.session == nil {
		return never(ruleAuthority, "the browser has no session")
	}
	return all(m.signInCounts(), m.running(b.session))
}

func (m *model) signIn(b *browser, u *user) {
	if b.user != u {
		m.signOut(b, "another user signed in in its browser")
	}
	b.user, b.session = u, m.begin("session")
}

func (m *model) signOut(b *browser, why string) {
	m.end(why, func(g *grant) bool { return g.browser == b && g.scope.has(openID) && !g.scope.has(offline) })
	b.user, b.session = nil, nil
}

// end ends grants for good.
func (m *model) end(why string, which func(*grant) bool) {
	for _, g := range where(m.grants, which) {
		g.end(ruleAuthority, why)
	}
}

// endUsers ends all that some users have, for good.
func (m *model) endUsers(why string, which func(*user) bool) {
	m.end(why, func(g *grant) bool { return which(g.user) })
	for _, b := range m.browsers {
		if which(b.user) {
			b.session = nil
		}
	}
}

// access is what a grant or a token is good for.
type access struct {
	scope, apis set
	// issuer is set if the issuer may stand in aud, for what belongs to no API.
	issuer bool
	// since is the step at which the user allowed it.
	since int
}

func (m *model) registered() set { return setOf(slices.Collect(maps.Keys(m.apis))...) }

// pairs lists each API with each scope that it has had since the given step.
func (m *model) pairs(apis, scope set, since int) (found set) {
	for _, api := range apis {
		for name, step := range m.apis[api] {
			if step <= since && (name == "" || scope.has(name)) {
				found = found.plus(api + "#" + name)
			}
		}
	}
	return found
}

func (m *model) reached(apis, scope set, since int) set {
	return where(apis, func(api string) bool { return len(m.pairs(set{api}, scope, since)) > 0 })
}

// request is what a client asks for. Either part may be left out.
type request struct{ scope, apis set }

// granted is the access that a request for a new grant comes to. If it names
// no API, it reaches those that have its scopes just now.
func (m *model) granted(c *client, asked request) (a access, valid bool) {
	a = access{scope: asked.scope, apis: asked.apis, since: m.step}
	if !c.scope.has(offline) {
		a.scope = a.scope.less(offline)
	}
	if a.scope.has(openID) {
		a.scope = a.scope.less(unknownScope)
	}
	if len(a.apis) == 0 {
		a.apis, a.issuer = m.reached(m.registered().less(openAPI), a.scope, m.step), true
	}
	return a, a.scope.within(c.scope) && a.apis.within(m.reached(a.apis, a.scope, m.step))
}

// bounds say how narrow and how wide a token may be.
type bounds struct {
	verdict
	least, most access
}

// narrow gives the bounds of what is left of some access, for a client and a request.
func (m *model) narrow(a access, c *client, asked request) bounds {
	most := access{scope: a.scope.and(c.scope).narrowedTo(asked.scope), apis: a.apis.and(m.registered()).narrowedTo(asked.apis)}
	most.issuer = a.issuer && len(asked.apis) == 0
	least := access{apis: m.reached(most.apis, most.scope, a.since)}
	least.scope = where(most.scope, func(name string) bool {
		return name == openID || name == offline || len(m.pairs(least.apis.less(openAPI), set{name}, a.since)) > 0
	})
	return bounds{least: least, most: most, verdict: all(
		deadIf(len(a.scope) > 0 && len(a.scope.and(c.scope)) == 0, "its client may have none of its scope"),
		deadIf(!a.issuer && len(a.apis.and(m.registered())) == 0, "none of its APIs is registered"),
		openIf(!asked.scope.within(most.scope) || !asked.apis.within(least.apis) || len(a.apis) > 0 && len(least.apis) == 0),
	)}
}

type party struct {
	user   *user
	client *client
}

// consent is what a user has allowed a client.
type consent struct {
	// scope and pairs are all that the consent pages have covered.
	scope, pairs set
	// settled are the requests that were allowed since an administrator last acted.
	settled set
}

func (c consent) plus(a access) *consent {
	c.scope = c.scope.plus(a.scope...)
	for _, api := range a.apis {
		for _, name := range a.scope.plus("") {
			c.pairs = c.pairs.plus(api + "#" + name)
		}
	}
	c.settled = c.settled.plus(a.scope.String() + "|" + a.apis.String() + map[bool]string{true: "|unnamed"}[a.issuer])
	return &c
}

func (m *model) consent(p party) *consent { return cmp.Or(m.consents[p], &consent{}) }

// unasked is the verdict on granting access without a consent page.
func (m *model) unasked(p party, a access) verdict {
	given := m.consent(p)
	missing := a.scope.less(given.scope...).plus(m.pairs(a.apis, a.scope, m.step).less(given.pairs...)...)
	switch {
	case p.client.skipConsent:
		return must
	case len(missing) > 0:
		return never(ruleWidth, "the user has not consented to "+missing.String())
	}
	return openIf(len(given.plus(a).settled) > len(given.settled))
}

type grant struct {
	name string
	party
	access
	grantType string
	browser   *browser
	// consented has the pairs that the user had allowed the client by then.
	consented set
	// subject is the token that was exchanged for this grant.
	subject *token
	// ended is a refusal once the grant has ended for good.
	ended     verdict
	age, idle *term

	// code is an authorization code or a device code.
	code     string
	redeemed bool
	// family has the refresh tokens, the current one last.
	family []*refreshToken
	key    *proofKey
	// keyUnknown is set if the family may or may not have become bound.
	keyUnknown bool
	tokens     []*token
	id         string
}

type refreshToken struct {
	value string
	spent time.Time
}

type token struct {
	name, value string
	grant       *grant
	access
	key                *proofKey
	expires            time.Time
	refreshed, revoked bool
}

func (g *grant) end(rule, why string) {
	if !g.ended.dead() {
		g.ended = never(rule, why)
	}
}

// stands is the verdict on a grant, apart from its age and its width.
func (m *model) stands(g *grant) verdict {
	v := all(g.ended, m.signInCounts(),
		deadIf(!g.client.grantTypes.has(g.grantType), "its client lacks "+g.grantType),
		deadIf(g.grantType == deviceGrant && m.deviceOff, "the tenant does not offer the device flow"))
	if g.subject != nil {
		intact := m.active(g.subject).verdict == must && g.scope.within(g.subject.grant.client.scope)
		return all(v, m.stands(g.subject.grant), openIf(!intact))
	}
	return v
}

// young is the verdict on a grant's two lifetimes.
func (m *model) young(g *grant) verdict {
	if g.idle == nil {
		return m.running(g.age)
	}
	return all(m.running(g.age), m.running(g.idle))
}

// kept reports whether the server must still know of a grant that can be refreshed.
func (m *model) kept(g *grant) bool {
	return g.ended == must && len(g.family) > 0 && m.young(g) == must
}

func (m *model) active(t *token) bounds {
	g := t.grant
	b := m.narrow(t.access, g.client, request{})
	b.verdict = all(m.stands(g), b.verdict,
		deadIf(t.revoked, "it was revoked"),
		deadIf(!m.now.Before(t.expires), "it has expired"),
		deadIf(g.client.requireDPoP && t.key == nil, "its client requires DPoP, and it is unbound"),
		// A token may live out its own time after refreshing has come to an end.
		openIf(m.young(g) != must || t.refreshed && !g.client.grantTypes.has(refreshGrant)),
		openIf(m.narrow(g.access, g.client, request{}).verdict != must))
	return b
}

// obtainable bounds the next token of a grant, whatever credential is shown for it.
func (m *model) obtainable(g *grant, asked request, key *proofKey) bounds {
	b := m.narrow(g.access, g.client, asked)
	b.verdict = all(m.stands(g), b.verdict,
		deadIf(key == brokenKey, "the proof is malformed"),
		deadIf(g.client.requireDPoP && key == nil, "its client requires DPoP"))
	return b
}

func (m *model) refreshable(g *grant) verdict {
	return all(m.young(g), deadIf(!g.client.grantTypes.has(refreshGrant), "its client lacks refresh_token"))
}

// replays reports whether showing a refresh token with a key's proof is a replay,
// and whether it is sure to end the grant. Within the grace, a faulty proof may
// be the key holder's own retry.
func (m *model) replays(g *grant, rt *refreshToken, key *proofKey) (replay, sure bool) {
	late := m.now.Sub(rt.spent) >= grace
	return !rt.spent.IsZero() && (late || g.key != nil && key != g.key), late || key != brokenKey
}

// exchangeable bounds the token that a client gets for another.
func (m *model) exchangeable(t *token, c *client, asked request) bounds {
	subject := m.active(t)
	source := subject.most
	source.since = t.since
	b := m.narrow(source, c, asked)
	b.verdict = all(subject.verdict, b.verdict,
		deadIf(t.key != nil, "the subject token is bound to a key"),
		deadIf(c.disabled || c.requireDPoP || !c.grantTypes.has(exchangeGrant), "the client may not exchange tokens so"),
		openIf(len(asked.scope) == 0 || !asked.scope.within(subject.least.scope) || t.grant.subject != nil))
	if len(asked.scope) == 0 {
		b.least = access{} // the client's default scope decides
	}
	return b
}
