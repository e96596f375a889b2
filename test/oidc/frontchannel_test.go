package oidc

import (
	"html"
	"net/http"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

var sandboxedFrame = regexp.MustCompile(`<iframe hidden sandbox="allow-scripts allow-same-origin" src="([^"]*)"`)

func frames(page *kit.Page) (addresses []string) {
	for _, match := range sandboxedFrame.FindAllStringSubmatch(page.Body, -1) {
		addresses = append(addresses, html.UnescapeString(match[1]))
	}
	return addresses
}

func TestFrontChannelLogout(t *testing.T) {
	t.Parallel()
	w := start(t).another(openRegistration())
	framed := func(uri string) kit.JSON { return kit.JSON{"frontchannel_logout_uri": uri} }
	w.run("the session's clients get a frame each", func(t *testing.T, w *world) {
		c := w.app(framed("https://a.example/out?x=1"), kit.JSON{"frontchannel_logout_session_required": true})
		tokens, disabled := w.tokens(c), w.app(framed("https://disabled.example/out"))
		w.tokens(w.app(framed("https://b.example/out")))
		w.tokens(disabled)
		w.Patch(disabled.Path(), kit.JSON{"disabled": true})
		w.app(framed("https://elsewhere.example/out")).Tokens(w.user(), "scope", "openid")
		sameSet(t, "frames before the user agrees", frames(w.logout()))
		page := w.logout("id_token_hint", tokens.String("id_token"), "post_logout_redirect_uri", signedOut, "state", "s").Says("You are signed out")
		sameSet(t, "frames", frames(page), "https://a.example/out?x=1&"+kit.Form("iss", w.Issuer, "sid", w.idClaims(tokens).String("sid")).Encode(), "https://b.example/out")
		_, sources, _ := strings.Cut(page.Header.Get("Content-Security-Policy"), "frame-src ")
		sameSet(t, "frame-src", strings.Fields(sources), "https://a.example", "https://b.example")
		contains(t, page.Body, `href="`+signedOut+`?state=s"`)
		equal(t, "goes on, signed in", []bool{strings.Contains(page.Body, "<script"), w.signedIn(c)}, []bool{true, false})
	})
	w.run("a double click still gets the frames", func(t *testing.T, w *world) {
		w.tokens(w.app(framed("https://a.example/out")))
		question := w.logout()
		for range 2 {
			sameSet(t, "frames", frames(question.Submit("decision", "allow")), "https://a.example/out")
		}
	})
	w.run("a stranger's frame is beside its redirect URI, and its way back waits for a click", func(t *testing.T, w *world) {
		w.register(framed("https://app.example:8443/out")).WantError(http.StatusBadRequest, "invalid_client_metadata")
		c, _ := w.registered(framed("https://app.example/out"), kit.JSON{"post_logout_redirect_uris": []string{signedOut}})
		otherSession := c.Tokens(w.user(), "scope", "openid").String("id_token")
		w.tokens(c)
		page := w.logout("id_token_hint", otherSession, "post_logout_redirect_uri", signedOut).Submit("decision", "allow").Says("Unverified application")
		sameSet(t, "frames", frames(page), "https://app.example/out")
		equal(t, "goes on", strings.Contains(page.Body, "<script"), false)
	})
}

func TestFrontChannelLogoutOutlastsTheSession(t *testing.T) {
	t.Parallel()
	w := start(t)
	c := w.app(kit.JSON{"frontchannel_logout_uri": "https://a.example/out", "frontchannel_logout_session_required": true})
	frameFor := func(tokens *kit.Reply) string {
		return "https://a.example/out?" + kit.Form("iss", w.Issuer, "sid", w.idClaims(tokens).String("sid")).Encode()
	}
	w.run("once it has lapsed", func(t *testing.T, w *world) {
		want := frameFor(w.tokens(c))
		w.later(13 * time.Hour)
		sameSet(t, "frames", frames(w.logout().Submit("decision", "allow")), want)
	})
	w.run("and when its user has signed in again", func(t *testing.T, w *world) {
		earlier := frameFor(w.tokens(c))
		w.later(13 * time.Hour)
		w.tokens(c)
		later := frameFor(w.tokens(c))
		sameSet(t, "frames", frames(w.logout().Submit("decision", "allow")), earlier, later)
	})
}

func TestNoFrameIsLoadedForADocumentOnceThoseAreOff(t *testing.T) {
	t.Parallel()
	w, p := start(t).another(documentsOn()), tlsPeer(t)
	c := w.publish(p, "/client", kit.JSON{"frontchannel_logout_uri": "https://app.example/out"})
	w.tokens(c)
	sameSet(t, "frames while they are on", frames(w.logout().Submit("decision", "allow")), "https://app.example/out")
	w.tokens(c)
	w.Patch("", kit.JSON{"features": kit.JSON{"client_id_documents": false}})
	sameSet(t, "frames", frames(w.logout().Submit("decision", "allow")))
}
