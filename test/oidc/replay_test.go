package oidc

import (
	"net/http"
	"net/url"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func TestNothingHidesAReplay(t *testing.T) {
	w := start(t)
	ours, theirs := newKey(), newKey()
	// revoked checks that the grant behind some tokens has ended, and been audited.
	revoked := func(w *world, c *kit.Client, replay, latest *kit.Reply) {
		w.T.Helper()
		contains(w.T, replay.WantError(http.StatusBadRequest, "invalid_grant").Body, "revoked")
		equal(w.T, "the latest token is active", w.app().Active(latest.String("access_token")), false)
		contains(w.T, w.Call(http.MethodGet, "/audit?action=grant.replay&limit=1", nil).Body, c.ID)
	}

	for name, wait := range map[string]time.Duration{"within the grace": 0, "after the grace": time.Minute} {
		w.run("a thief binds the family, and the app comes "+name, func(_ *testing.T, w *world) {
			c := w.publicApp()
			first := w.tokens(c)
			stolen := c.Post("/token", refreshForm(first), "DPoP", w.proof(theirs)).Want(http.StatusOK)
			w.server.Clock.Advance(wait)
			revoked(w, c, c.Post("/token", refreshForm(first)), stolen)
		})
	}

	w.run("a bound client's own retry is spared, with a faulty proof too", func(_ *testing.T, w *world) {
		c := w.publicApp()
		first, proof := w.boundTokens(c, ours), w.proof(ours)
		c.Post("/token", refreshForm(first), "DPoP", proof).Want(http.StatusOK)
		c.Post("/token", refreshForm(first), "DPoP", proof).WantError(http.StatusBadRequest, "invalid_dpop_proof")
		c.Post("/token", refreshForm(first), "DPoP", w.proof(ours)).Want(http.StatusOK)
	})

	for name, extra := range map[string]struct{ params, headers []string }{
		"a proof that is none":    {headers: []string{"DPoP", "x"}},
		"two proofs":              {headers: []string{"DPoP", "x", "DPoP", "y"}},
		"a repeated parameter":    {params: []string{"x", "1", "x", "2"}},
		"a repeated grant type":   {params: []string{"grant_type", "password"}},
		"a secret":                {params: []string{"client_secret", "x"}},
		"an unknown resource":     {params: []string{"resource", "https://nowhere.example"}},
		"a second redirect_uri":   {params: []string{"redirect_uri", "https://other.example"}},
		"a scope it does not own": {params: []string{"scope", "write"}},
	} {
		send := func(c *kit.Client, form url.Values) *kit.Reply {
			for name, values := range kit.Form(extra.params...) {
				form[name] = append(form[name], values...)
			}
			return c.Post("/token", form, extra.headers...)
		}
		w.run("a refresh token with "+name, func(_ *testing.T, w *world) {
			c := w.publicApp()
			first := w.tokens(c)
			second := c.Post("/token", refreshForm(first)).Want(http.StatusOK)
			w.server.Clock.Advance(time.Minute)
			revoked(w, c, send(c, refreshForm(first)), second)
		})
		w.run("a code with "+name, func(_ *testing.T, w *world) {
			c := w.publicApp()
			code := w.authorize(c).Code()
			tokens := c.Redeem(code).Want(http.StatusOK)
			revoked(w, c, send(c, c.RedeemParams(code)), tokens)
		})
	}

	w.run("a confidential client's grant is ended only by that client", func(_ *testing.T, w *world) {
		c := w.app()
		first := w.tokens(c)
		second := c.Post("/token", refreshForm(first)).Want(http.StatusOK)
		w.server.Clock.Advance(time.Minute)
		w.Client(c.ID, "wrong").Post("/token", refreshForm(first)).Want(http.StatusUnauthorized)
		w.app().Post("/token", refreshForm(first)).Want(http.StatusBadRequest)
		c.Post("/token", refreshForm(second)).Want(http.StatusOK)
	})
}
