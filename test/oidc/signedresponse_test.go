package oidc

import (
	"net/http"
	"net/url"
	"testing"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// secured returns the claims of a JARM response.
func (w *world) secured(c *kit.Client, response url.Values) kit.JSON {
	w.T.Helper()
	sameSet(w.T, "parameters", names(response), "response")
	claims := w.Claims(response.Get("response"))
	equal(w.T, "iss, aud, state", []string{claims.String("iss"), claims.String("aud"), claims.String("state")}, []string{w.Issuer, c.ID, "xyz"})
	if left := claims.Int("exp") - w.server.Clock.Now().Unix(); left <= 0 || left > 600 {
		w.T.Errorf("the response lasts %d s", left)
	}
	return claims
}

// isNoToken checks that a JWT of the issuer passes for neither an access token nor an ID token.
func (w *world) isNoToken(c *kit.Client, token string) {
	w.T.Helper()
	kit.Get(w.T, w.Base+"/userinfo", "Authorization", "Bearer "+token).Want(http.StatusUnauthorized)
	equal(w.T, "active", c.Active(token), false)
	refused(w.T, w.open(c, "id_token_hint", token).Query(), "invalid_request")
	equal(w.T, "iat, which an ID token must have", w.Claims(token).Get("iat"), nil)
}

func TestJARM(t *testing.T) {
	t.Parallel()
	off := start(t)
	w := off.another(messagesOn(), openRegistration())
	off.run("it is off until a tenant turns it on", func(t *testing.T, off *world) {
		refused(t, off.open(off.app(), "response_mode", "jwt").Query(), "invalid_request")
		sameSet(t, "off", off.metadata().Strings("response_modes_supported"), "query", "fragment", "form_post")
		sameSet(t, "on", w.metadata().Strings("response_modes_supported"), "query", "fragment", "form_post", "jwt", "query.jwt", "fragment.jwt", "form_post.jwt")
	})
	w.run("each mode carries a code", func(t *testing.T, w *world) {
		c := w.app()
		posted := func(p *kit.Page) url.Values { _, inputs := p.Form("response"); return inputs }
		for mode, read := range map[string]func(*kit.Page) url.Values{
			"jwt": (*kit.Page).Query, "query.jwt": (*kit.Page).Query, "fragment.jwt": (*kit.Page).Fragment, "form_post.jwt": posted,
		} {
			response := read(w.authorize(c, "response_mode", mode))
			c.Redeem(w.secured(c, response).String("code")).Want(http.StatusOK)
			w.isNoToken(c, response.Get("response"))
		}
	})
	w.run("tokens stay out of the query", func(t *testing.T, w *world) {
		c := w.app()
		claims := w.secured(c, w.authorize(c, "response_mode", "jwt", "response_type", "token").Fragment())
		equal(t, "active, expires_in", []any{c.Active(claims.String("access_token")), claims.Int("expires_in")}, []any{true, int64(3600)})
		equal(t, "error", w.secured(c, w.open(c, "response_mode", "query.jwt", "response_type", "token").Fragment()).String("error"), "invalid_request")
	})
	w.run("errors are signed too, with the client's algorithm", func(t *testing.T, w *world) {
		c := w.app(kit.JSON{"authorization_signed_response_alg": "EdDSA"})
		contains(t, kit.Get(t, w.Base+"/jwks").Body, "EdDSA")
		denied := w.open(c, "response_mode", "jwt").Submit("decision", "deny").Query()
		header, _ := w.Verify(denied.Get("response"))
		equal(t, "alg, error", []string{header.Algorithm, w.secured(c, denied).String("error")}, []string{"EdDSA", "access_denied"})
		equal(t, "error", w.secured(c, w.open(c, "response_mode", "jwt", "prompt", "none").Query()).String("error"), "consent_required")
	})
	w.run("a stranger's error still waits on a page", func(t *testing.T, w *world) {
		c := w.Client(w.register(nil).Want(http.StatusCreated).String("client_id"), "")
		errorPage(t, w.open(c, "response_mode", "jwt", "max_age", "x"), "invalid_request")
	})
}

func TestSignedUserInfo(t *testing.T) {
	t.Parallel()
	w := start(t)
	c := w.app(kit.JSON{"userinfo_signed_response_alg": "EdDSA"})
	contains(t, kit.Get(t, w.Base+"/jwks").Body, "EdDSA")
	reply := w.userInfo(w.tokens(c, "scope", "openid email")).Want(http.StatusOK)
	header, claims := w.Verify(reply.Body)
	equal(t, "type, alg", []string{reply.Header.Get("Content-Type"), header.Algorithm}, []string{"application/jwt", "EdDSA"})
	equal(t, "claims", claims, kit.JSON{"iss": w.Issuer, "aud": c.ID, "sub": w.user().ID, "email": "user@example.com", "email_verified": true})
	w.isNoToken(c, reply.Body)
}

func TestAKeyThatSignsAClientsResponsesCannotBeRetired(t *testing.T) {
	t.Parallel()
	w := start(t).another(messagesOn())
	retire := func() *kit.Reply { return w.Call(http.MethodPost, "/keys/retire", kit.JSON{"alg": "EdDSA"}) }
	for _, field := range []string{"userinfo_signed_response_alg", "authorization_signed_response_alg"} {
		c := w.app(kit.JSON{field: "EdDSA"})
		retire().Want(http.StatusConflict)
		w.Delete(c.Path())
	}
	retire().Want(http.StatusOK)
}

func TestOneSourceGetsOnlySoManySignedErrors(t *testing.T) {
	t.Parallel()
	w := start(t, frozen).another(messagesOn())
	bad := w.app().AuthURL("response_mode", "jwt", "max_age", "x")
	for range 1000 {
		kit.Get(t, bad).Want(http.StatusFound)
	}
	errorPage(t, w.browser().Open(bad), "max_age must be")
}
