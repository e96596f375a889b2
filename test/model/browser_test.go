package model

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// What users do.

func (q request) String() string { return fmt.Sprintf("scope=[%s] resource=[%s]", q.scope, q.apis) }

// addTo puts the request among other parameters.
func (q request) addTo(form url.Values) url.Values {
	if len(q.scope) > 0 {
		form.Set("scope", q.scope.String())
	}
	form["resource"] = q.apis
	return form
}

// newRequest picks a request for a grant, and judges it.
func (r *run) newRequest(c *client, grantType string) (request, access, verdict) {
	asked := request{scope: r.some(apiScopes, 60)}
	if r.chance(60) || len(asked.scope) == 0 {
		asked.scope = asked.scope.plus(openID).plus(r.some(set{unknownScope}, 3)...)
	}
	if r.chance(20) && c.grantTypes.has(refreshGrant) {
		asked.scope = asked.scope.plus(offline)
	}
	if r.chance(50) {
		asked.apis = r.some(r.reached(r.registered(), asked.scope, r.step), 40).plus(r.some(everyAPI, 2)...)
	}
	a, valid := r.granted(c, asked)
	return asked, a, all(
		deadIf(c.disabled, "the client is disabled"),
		deadIf(!c.grantTypes.has(grantType) || grantType == deviceGrant && r.deviceOff, "the client may not use "+grantType),
		deadIf(!valid, "the client may not ask for that"))
}

func (r *run) authorize() {
	b, c, prompt := pick(r, r.browsers), pick(r, r.clients), pick(r, []string{"", "", "", "", "", "", "none", "none", "none", "login"})
	if r.signInCounts().dead() {
		prompt = "none"
	}
	asked, a, valid := r.newRequest(c, codeGrant)
	r.note("%s authorizes %s: %s prompt=%s", b.name, c.id, asked, prompt)
	page := r.agents[b].Open(r.tenant.Base + "/authorize?" + asked.addTo(r.apps[c].AuthParams("prompt", prompt)).Encode())
	refusal := ""
	if page.Header.Get("Location") != "" {
		refusal = page.Query().Get("error")
	}
	taken := page.Status < http.StatusBadRequest && (refusal == "" || strings.HasSuffix(refusal, "_required"))
	if !r.hold(valid, "the request", taken, page.Reply) {
		return
	}
	session := all(r.signedIn(b), deadIf(prompt == "login", "prompt=login was sent"))
	if !r.hold(session, "the session", refusal != "login_required" && !page.Has("password"), page.Reply) {
		if prompt == "none" {
			return
		}
		page = r.enterPassword(b, page)
	}
	p := party{b.user, c}
	if !r.hold(r.unasked(p, a), "going on without consent", refusal != "consent_required" && !page.Has("decision"), page.Reply) {
		if prompt == "none" {
			return
		}
		r.note("  %s consents", b.user.name)
		page, r.consents[p] = page.Allow(), r.consent(p).plus(a)
	}
	r.approved(&grant{party: p, access: a, grantType: codeGrant, browser: b, consented: r.consent(p).pairs, code: page.Code()})
}

// enterPassword signs a user in, more often the one who used the browser last.
func (r *run) enterPassword(b *browser, page *kit.Page) *kit.Page {
	u := b.user
	if u == nil || u.disabled || r.chance(30) {
		u = pick(r, where(r.users, func(u *user) bool { return !u.disabled }))
	}
	r.note("  %s signs in", u.name)
	r.signIn(b, u)
	return page.SignIn(kit.User{Username: u.name, Password: u.password})
}

func (r *run) connectDevice() {
	if r.signInCounts().dead() {
		return
	}
	b, c := pick(r, r.browsers), pick(r, r.clients)
	asked, a, valid := r.newRequest(c, deviceGrant)
	r.note("%s connects a device of %s: %s", b.name, c.id, asked)
	device := r.post(r.apps[c], "/device_authorization", asked.addTo(url.Values{}))
	if !r.hold(valid, "the request", device.Status == http.StatusOK, device) {
		return
	}
	page := r.agents[b].Open(r.tenant.Base+"/device").Submit("user_code", device.String("user_code"))
	if !r.hold(r.signedIn(b), "the session", !page.Has("password"), page.Reply) {
		page = r.enterPassword(b, page)
	}
	page.Allow().Says("Device connected")
	p := party{b.user, c}
	r.approved(&grant{party: p, access: a, grantType: deviceGrant, browser: b, consented: r.consent(p).plus(a).pairs, code: device.String("device_code")})
}

// approved mostly redeems a new grant's code at once.
func (r *run) approved(g *grant) {
	if r.watch(g); r.chance(80) {
		r.redeem(g)
	}
}

func (r *run) logout() {
	b := pick(r, r.browsers)
	r.note("%s signs out", b.name)
	page := r.agents[b].Open(r.tenant.Base + "/logout")
	if page.Has("decision") {
		page = page.Allow()
	}
	page.Says("You are signed out")
	r.signOut(b, "its browser signed out")
}
