package oidc

import (
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// pairwiseApp registers a client in the sector of a host, or without one in that of its redirect URI.
func (w *world) pairwiseApp(host string, metadata ...kit.JSON) *kit.Client {
	w.T.Helper()
	sector := kit.JSON{"subject_type": "pairwise"}
	if host != "" {
		sector["sector_identifier_uri"] = "https://" + host + "/sector.json"
	}
	return w.app(merge(sector, metadata...))
}

func (w *world) subjectAt(c *kit.Client) string {
	w.T.Helper()
	return w.idClaims(w.tokens(c)).String("sub")
}

func TestPairwiseSubjects(t *testing.T) {
	t.Parallel()
	w := start(t)
	w.run("each sector has its own, on every node and with any key", func(t *testing.T, w *world) {
		c := w.pairwiseApp("")
		first, public := w.idClaims(w.tokens(c)), w.idClaims(w.tokens(w.app()))
		sub := first.String("sub")
		equal(t, "public", public.String("sub"), w.user().ID)
		equal(t, "same host", []string{w.subjectAt(w.pairwiseApp("")), w.subjectAt(w.pairwiseApp("app.example"))}, []string{sub, sub})
		equal(t, "like a user's id", strings.HasPrefix(sub, "usr_"), true)
		stranger := w.idClaims(c.Tokens(w.NewUser(), "scope", "openid")).String("sub")
		for _, other := range []string{w.user().ID, w.subjectAt(w.pairwiseApp("other.example")), stranger} {
			equal(t, "same as "+other, sub == other, false)
		}
		equal(t, "same sid", first.String("sid") == public.String("sid"), false)
		w.Call(http.MethodPost, "/keys/rotate", kit.JSON{"emergency": true}).Want(http.StatusOK)
		second := w.On(&w.server.Another().Node)
		equal(t, "later", second.Claims(c.At(second).Redeem(w.authorize(c).Code()).Want(http.StatusOK).String("id_token")).String("sub"), sub)
	})
	w.run("nothing that the client sees has the user's id", func(t *testing.T, w *world) {
		w = w.another()
		w.Create("/claims", kit.JSON{"name": "ids", "expression": "[user.id, grant.subject]", "in": []string{"access_token", "id_token", "userinfo"}})
		c, opaque := w.pairwiseApp(""), w.pairwiseApp("", kit.JSON{"access_token_format": "opaque"})
		tokens := w.tokens(c)
		sub := w.idClaims(tokens).String("sub")
		for place, claims := range map[string]kit.JSON{
			"ID token": w.idClaims(tokens), "access token": w.accessClaims(tokens), "userinfo": w.userInfo(tokens).JSON,
			"introspection": c.Introspect(tokens.String("access_token")).JSON, "an API's": w.app().Introspect(w.tokens(opaque).String("access_token")).JSON,
			"refreshed": w.idClaims(c.Refresh(tokens.String("refresh_token"))),
		} {
			equal(t, place, append(claims.Strings("ids"), claims.String("sub")), []string{sub, sub, sub})
			equal(t, place+" has the id", strings.Contains(kit.Encode(t, claims), w.user().ID), false)
		}
		equal(t, "refresh token", c.Introspect(w.tokens(c).String("refresh_token")).String("sub"), sub)
		equal(t, "its own token", w.accessClaims(c.Token("client_credentials")).String("sub"), c.ID)
	})
	w.run("nor has what a plugin adds", func(t *testing.T, w *world) {
		const grantType = "urn:example:badge"
		w = w.another()
		w.Call(http.MethodPut, "/plugins/badge/code", `export const plugin = {grantTypes: ["`+grantType+`"]};
			export function grant(request) {
				const id = request.params.user;
				return {subject: id, claims: {holder: {ids: [id]}}, fields: {user_id: id}};
			}
			export function token(request) {
				return {claims: {page: "/users/" + request.userId, [request.userId]: true}, claimsIn: ["access_token", "id_token"]};
			}`, "Content-Type", "text/javascript")
		w.Call(http.MethodPut, "/plugins/badge", kit.JSON{"enabled": true}).Want(http.StatusOK)
		grants := kit.JSON{"grant_types": []string{grantType}}
		for c, public := range map[*kit.Client]bool{w.pairwiseApp("", grants): false, w.app(grants): true} {
			tokens := c.Token(grantType, "user", w.user().ID, "scope", "openid").Want(http.StatusOK)
			claims := w.accessClaims(tokens)
			sub := claims.String("sub")
			equal(t, "ids", append(claims.Strings("holder.ids"), tokens.String("user_id"), claims.String("page")), []string{sub, sub, "/users/" + sub})
			for place, seen := range map[string]kit.JSON{"access token": claims, "ID token": w.idClaims(tokens), "introspection": c.Introspect(tokens.String("access_token")).JSON} {
				equal(t, place+" has the id", strings.Contains(kit.Encode(t, seen), w.user().ID), public)
			}
		}
	})
	w.run("a request names a user only as its client knows them", func(t *testing.T, w *world) {
		c := w.pairwiseApp("")
		own := w.tokens(c)
		byClaim := func(sub string) string { return `{"id_token":{"sub":{"value":"` + sub + `"}}}` }
		w.open(c, "prompt", "none", "id_token_hint", own.String("id_token"), "claims", byClaim(w.idClaims(own).String("sub"))).Code()
		for _, theirs := range []*kit.Reply{w.tokens(w.app()), w.tokens(w.pairwiseApp("other.example"))} {
			refused(t, w.open(c, "prompt", "none", "id_token_hint", theirs.String("id_token")).Query(), "login_required")
			refused(t, w.open(c, "prompt", "none", "claims", byClaim(w.idClaims(theirs).String("sub"))).Query(), "login_required")
		}
	})
	w.run("logout takes and gives the client's own sub and sid", func(t *testing.T, w *world) {
		p := plainPeer(t)
		tokens := w.tokens(w.pairwiseApp("", kit.JSON{
			"backchannel_logout_uri": p.serve(t, "/back", http.StatusOK, ""), "frontchannel_logout_uri": p.URL + "/front", "frontchannel_logout_session_required": true,
		}))
		id := w.idClaims(tokens)
		sameSet(t, "frames", frames(w.logout("id_token_hint", tokens.String("id_token"))), p.URL+"/front?"+kit.Form("iss", w.Issuer, "sid", id.String("sid")).Encode())
		kit.Eventually(t, "the notice arrives", func() bool { return len(p.received("/back")) > 0 })
		notice := w.Claims(must(url.ParseQuery(p.received("/back")[0])).Get("logout_token"))
		equal(t, "sub, sid", []string{notice.String("sub"), notice.String("sid")}, []string{id.String("sub"), id.String("sid")})
	})
	w.run("an exchange gives the subject and the actor as the new client knows them", func(t *testing.T, w *world) {
		const exchange, accessToken = "urn:ietf:params:oauth:grant-type:token-exchange", "urn:ietf:params:oauth:token-type:access_token"
		grants := kit.JSON{"grant_types": []string{"authorization_code", exchange}}
		app, api, public, agent := w.pairwiseApp(""), w.pairwiseApp("api.example", grants), w.app(grants), w.NewUser()
		w.Call(http.MethodPut, "/plugins/tokenexchange", kit.JSON{"enabled": true, "config": kit.JSON{
			"rules": []kit.JSON{{"clients": []string{api.ID, public.ID}, "subject_clients": []string{app.ID, api.ID}}},
		}}).Want(http.StatusOK)
		actor := api.Tokens(agent, "scope", "read")
		delegated := api.Token(exchange, "subject_token", w.tokens(app, "scope", "read").String("access_token"), "subject_token_type", accessToken,
			"actor_token", actor.String("access_token"), "actor_token_type", accessToken).Want(http.StatusOK)
		claims := w.accessClaims(delegated)
		equal(t, "sub, act", []string{claims.String("sub"), claims.String("act.sub")}, []string{w.subjectAt(api), w.accessClaims(actor).String("sub")})
		claims = w.accessClaims(public.Token(exchange, "subject_token", delegated.String("access_token"), "subject_token_type", accessToken).Want(http.StatusOK))
		equal(t, "at a public client", []string{claims.String("sub"), claims.String("act.act.sub")}, []string{w.user().ID, agent.ID})
	})
	w.run("another sector ends the client's grants", func(t *testing.T, w *world) {
		c := w.pairwiseApp("")
		tokens := w.tokens(c)
		w.Patch(c.Path(), kit.JSON{"redirect_uris": []string{kit.Callback, "https://app.example/more"}})
		equal(t, "same sector", c.Active(tokens.String("access_token")), true)
		w.Call(http.MethodPatch, c.Path(), kit.JSON{"redirect_uris": []string{kit.Callback, "evil://app.example/cb"}}).
			WantField(http.StatusUnprocessableEntity, "sector_identifier_uri")
		moved := w.Call(http.MethodPatch, w.pairwiseApp("").Path(), kit.JSON{"redirect_uris": []string{"https://new.example/cb"}}).Want(http.StatusOK)
		contains(t, moved.Body, "set sector_identifier_uri to https://app.example/")
		w.Patch(c.Path(), kit.JSON{"subject_type": "public"})
		c.Refresh(tokens.String("refresh_token")).WantError(http.StatusBadRequest, "invalid_grant")
	})
	w.run("a hint ends what is left of a lapsed session", func(t *testing.T, w *world) {
		c := w.pairwiseApp("")
		tokens := c.Tokens(w.user(), "scope", "openid")
		w.server.Clock.Advance(13 * time.Hour)
		w.NewBrowser().Open(w.Base + "/logout?id_token_hint=" + tokens.String("id_token")).Says("You are signed out")
		c.Refresh(tokens.String("refresh_token")).WantError(http.StatusBadRequest, "invalid_grant")
	})
}

func TestAStrangerMustProveItsSector(t *testing.T) {
	t.Parallel()
	w, p := start(t).another(openRegistration(kit.JSON{"grant_types": []string{"authorization_code", deviceGrant}}), documentsOn()), plainPeer(t)
	pairwise := func(metadata ...kit.JSON) kit.JSON { return merge(kit.JSON{"subject_type": "pairwise"}, metadata...) }
	listing := kit.JSON{"sector_identifier_uri": p.serve(t, "/ours", http.StatusOK, []string{kit.Callback, "https://other.example/cb"})}
	c, registration := w.registered(pairwise(listing))
	equal(t, "subject_type", registration.String("subject_type"), "pairwise")
	equal(t, "sub", w.subjectAt(c), w.subjectAt(w.app(pairwise(listing))))
	for _, bad := range []kit.JSON{
		{"sector_identifier_uri": p.serve(t, "/theirs", http.StatusOK, []string{"https://other.example/cb"})},
		{"sector_identifier_uri": p.URL + "/missing"},
		{"redirect_uris": []string{kit.Callback, "https://other.example/cb"}},
		{"grant_types": []string{"authorization_code", deviceGrant}},
		{"backchannel_logout_uri": p.URL + "/back"},
		{"subject_type": "secret"},
	} {
		w.register(pairwise(bad)).WantError(http.StatusBadRequest, "invalid_client_metadata")
	}
	w.manage(http.MethodPut, registration, pairwise(listing, kit.JSON{"client_id": c.ID, "redirect_uris": []string{"https://unlisted.example/cb"}})).
		WantError(http.StatusBadRequest, "invalid_client_metadata")

	w.run("it cannot leave pairwise subjects, nor its sector unasked", func(t *testing.T, w *world) {
		c, registration := w.registered()
		w.Patch(c.Path(), pairwise(kit.JSON{"skip_consent": true}))
		sub := w.subjectAt(c)
		update := func(metadata kit.JSON) any {
			w.manage(http.MethodPut, registration, merge(kit.JSON{"client_id": c.ID, "redirect_uris": []string{kit.Callback}}, metadata)).Want(http.StatusOK)
			return w.Call(http.MethodGet, c.Path(), nil).Get("skip_consent")
		}
		for _, metadata := range []kit.JSON{nil, {"subject_type": "public"}} {
			equal(t, "skip_consent, sub", []any{update(metadata), w.subjectAt(c)}, []any{true, sub})
		}
		equal(t, "skip_consent in another sector", update(pairwise(listing)), false)
	})
	w.run("on loopback each is a sector of its own", func(t *testing.T, w *world) {
		const loopback = "http://127.0.0.1/cb"
		subject := func() string {
			c, _ := w.registered(pairwise(kit.JSON{"redirect_uris": []string{loopback}}))
			code := must(url.Parse(w.authorize(c, "redirect_uri", loopback).Location())).Query().Get("code")
			return w.idClaims(c.Redeem(code, "redirect_uri", loopback).Want(http.StatusOK)).String("sub")
		}
		first, second := subject(), subject()
		equal(t, "the same", first == second, false)
	})
	w.run("a metadata document keeps the type that it began with", func(t *testing.T, w *world) {
		p := tlsPeer(t)
		c := w.publish(p, "/client")
		equal(t, "at first", w.subjectAt(c), w.user().ID)
		w.publish(p, "/client", pairwise(kit.JSON{"client_name": "Renamed"}))
		w.server.Clock.Advance(2 * time.Hour)
		equal(t, "sub, name", []string{w.subjectAt(c), w.Call(http.MethodGet, c.Path(), nil).String("client_name")}, []string{w.user().ID, "Renamed"})
	})
}
