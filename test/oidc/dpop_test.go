package oidc

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"encoding/base64"
	"net/http"
	"net/http/httptest"
	"net/url"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"

	"github.com/grantkeep/grantkeep/pkg/bearer"
	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// proofClaims are for the token endpoint, unless changes say otherwise.
func (w *world) proofClaims(changes ...kit.JSON) kit.JSON {
	return merge(kit.JSON{"jti": rand.Text(), "htm": "POST", "htu": w.Issuer + "/token", "iat": w.server.Clock.Now().Unix()}, changes...)
}

func (w *world) proof(k key, changes ...kit.JSON) string {
	return k.sign(w.T, map[jose.HeaderKey]any{"typ": "dpop+jwt", "jwk": k.public()}, w.proofClaims(changes...))
}

func forResource(target, token string) kit.JSON {
	sum := sha256.Sum256([]byte(token))
	return kit.JSON{"htm": "GET", "htu": target, "ath": base64.RawURLEncoding.EncodeToString(sum[:])}
}

func ownToken(c *kit.Client, proof string) *kit.Reply {
	c.T.Helper()
	return c.Post("/token", kit.Form("grant_type", "client_credentials"), "DPoP", proof)
}

func refreshForm(tokens *kit.Reply) url.Values {
	return kit.Form("grant_type", "refresh_token", "refresh_token", tokens.String("refresh_token"))
}

func (w *world) boundTokens(c *kit.Client, k key) *kit.Reply {
	w.T.Helper()
	return c.Post("/token", c.RedeemParams(w.authorize(c).Code()), "DPoP", w.proof(k)).Want(http.StatusOK)
}

const apiURL = "https://api.example"

// api returns a function that calls a resource server guarded by pkg/bearer.
func (w *world) api(cfg bearer.Config) func(headers ...string) int {
	cfg.Issuer, cfg.PublicURL, cfg.Now = w.Issuer, apiURL, w.server.Clock.Now
	handler := must(bearer.New(cfg)).Require()(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	return func(headers ...string) int {
		reply := httptest.NewRecorder()
		handler.ServeHTTP(reply, kit.Request(w.T, http.MethodGet, apiURL+"/orders", "", headers...))
		return reply.Code
	}
}

func TestDPoP(t *testing.T) {
	w := start(t)
	second := w.server.Another()
	k := newKey()
	dpopProofs(w, second, k)
	dpopBindings(w, k)
	dpopResources(w, k)
	w.run("a nonce is demanded, is good on every node, and expires", func(t *testing.T, w *world) {
		w = w.another(kit.JSON{"policy": kit.JSON{"require_dpop_nonce": true}})
		c := w.publicApp()
		form := c.RedeemParams(w.authorize(c).Code())
		redeem := func(c *kit.Client, nonce any) *kit.Reply {
			return c.Post("/token", form, "DPoP", w.proof(k, kit.JSON{"nonce": nonce}))
		}
		redeem(c, "guess").WantError(http.StatusBadRequest, "use_dpop_nonce")
		nonce := redeem(c, nil).WantError(http.StatusBadRequest, "use_dpop_nonce").Header.Get("DPoP-Nonce")
		token := redeem(c.At(w.On(&second.Node).For(t)), nonce).Want(http.StatusOK).String("access_token")

		info := func(nonce string) *kit.Reply {
			return kit.Get(t, w.Base+"/userinfo", "Authorization", "DPoP "+token, "DPoP", w.proof(k, forResource(w.Issuer+"/userinfo", token), kit.JSON{"nonce": nonce}))
		}
		info(nonce).Want(http.StatusOK)
		w.server.Clock.Advance(4 * time.Minute)
		stale := info(nonce).WantError(http.StatusUnauthorized, "use_dpop_nonce")
		contains(t, stale.Header.Get("WWW-Authenticate"), `DPoP realm="`+w.Issuer+`", error="use_dpop_nonce"`)
		info(stale.Header.Get("DPoP-Nonce")).Want(http.StatusOK)
	})
}

func dpopProofs(w *world, second *kit.Server, k key) {
	w.run("each advertised algorithm binds a token", func(t *testing.T, w *world) {
		c, rsaKey := w.app(), must(rsa.GenerateKey(rand.Reader, 2048))
		sameSet(t, "advertised", w.metadata().Strings("dpop_signing_alg_values_supported"), "ES256", "RS256", "PS256", "EdDSA", "Ed25519")
		for _, k := range []key{k, {jose.RS256, rsaKey}, {jose.PS256, rsaKey}, {jose.EdDSA, ed25519.NewKeyFromSeed(make([]byte, 32))}} {
			tokens := ownToken(c, w.proof(k)).Want(http.StatusOK)
			equal(t, "token_type", tokens.String("token_type"), "DPoP")
			equal(t, "cnf", w.accessClaims(tokens).String("cnf.jkt"), k.thumbprint())
		}
	})
	w.run("a bad proof is refused and does not spend the code", func(t *testing.T, w *world) {
		c, now := w.publicApp(), w.server.Clock.Now().Unix()
		form := c.RedeemParams(w.authorize(c).Code())
		header := func(typ string, jwk any) map[jose.HeaderKey]any {
			return map[jose.HeaderKey]any{"typ": typ, "jwk": jwk}
		}
		for name, proof := range map[string]string{
			"empty": "", "not a JWT": "proof", "no jti": w.proof(k, kit.JSON{"jti": nil}),
			"another method": w.proof(k, kit.JSON{"htm": "GET"}), "another URL": w.proof(k, kit.JSON{"htu": w.Issuer + "/par"}),
			"old": w.proof(k, kit.JSON{"iat": now - 300}), "early": w.proof(k, kit.JSON{"iat": now + 300}),
			"another type": k.sign(t, header("JWT", k.public()), w.proofClaims()),
			"another key":  newKey().sign(t, header("dpop+jwt", k.public()), w.proofClaims()),
			"private key":  k.sign(t, header("dpop+jwt", jose.JSONWebKey{Key: k.private}), w.proofClaims()),
			"HS256":        key{jose.HS256, make([]byte, 32)}.sign(t, header("dpop+jwt", jose.JSONWebKey{Key: make([]byte, 32)}), w.proofClaims()),
			"unsigned":     unsigned(t, kit.JSON{"typ": "dpop+jwt", "jwk": k.public()}, w.proofClaims()),
		} {
			equal(t, name, c.Post("/token", form, "DPoP", proof).String("error"), "invalid_dpop_proof")
		}
		c.Post("/token", form, "DPoP", w.proof(k), "DPoP", w.proof(k)).WantError(http.StatusBadRequest, "invalid_dpop_proof")
		c.Post("/token", form, "DPoP", w.proof(k)).Want(http.StatusOK)
	})
	w.run("a proof works once across nodes", func(t *testing.T, w *world) {
		c, proof := w.app(), w.proof(k)
		nodes := []*kit.Client{c, c.At(w.On(&second.Node).For(t))}
		equal(t, "winners", successes(6, func(i int) *kit.Reply { return ownToken(nodes[i%2], proof) }), 1)
		w.later(time.Minute)
		contains(t, ownToken(nodes[1], proof).WantError(http.StatusBadRequest, "invalid_dpop_proof").Body, "used before")
	})
}

func dpopBindings(w *world, k key) {
	w.run("a public client's refresh token is bound, also after rotation", func(t *testing.T, w *world) {
		c := w.publicApp()
		tokens := w.boundTokens(c, k)
		for range 2 {
			c.Post("/token", refreshForm(tokens)).WantError(http.StatusBadRequest, "invalid_grant")
			c.Post("/token", refreshForm(tokens), "DPoP", w.proof(newKey())).WantError(http.StatusBadRequest, "invalid_grant")
			tokens = c.Post("/token", refreshForm(tokens), "DPoP", w.proof(k)).Want(http.StatusOK)
		}
	})
	w.run("a confidential client may change its key", func(t *testing.T, w *world) {
		c, next := w.app(), newKey()
		tokens := c.Post("/token", refreshForm(w.boundTokens(c, k)), "DPoP", w.proof(next)).Want(http.StatusOK)
		equal(t, "cnf", w.accessClaims(tokens).String("cnf.jkt"), next.thumbprint())
	})
	w.run("dpop_jkt or a pushed proof binds the code", func(t *testing.T, w *world) {
		c := w.app()
		pushWithProof := func(params ...string) *kit.Reply {
			return c.Post("/par", c.AuthParams(params...), "DPoP", w.proof(k, kit.JSON{"htu": w.Issuer + "/par"}))
		}
		pushWithProof("dpop_jkt", newKey().thumbprint()).WantError(http.StatusBadRequest, "invalid_dpop_proof")
		for _, page := range []*kit.Page{w.authorize(c, "dpop_jkt", k.thumbprint()), w.openPushed(c, pushWithProof()).Allow()} {
			form := c.RedeemParams(page.Code())
			c.Post("/token", form).WantError(http.StatusBadRequest, "invalid_grant")
			c.Post("/token", form, "DPoP", w.proof(newKey())).WantError(http.StatusBadRequest, "invalid_grant")
			c.Post("/token", form, "DPoP", w.proof(k)).Want(http.StatusOK)
		}
	})
	w.run("a client that requires binding gets no unbound token", func(t *testing.T, w *world) {
		c := w.app(kit.JSON{"dpop_bound_access_tokens": true})
		c.Token("client_credentials").WantError(http.StatusBadRequest, "invalid_dpop_proof")
		refused(t, w.open(c, "response_type", "code token").Fragment(), "unauthorized_client")
		ownToken(c, w.proof(k)).Want(http.StatusOK)
	})
}

func dpopResources(w *world, k key) {
	w.run("userinfo wants the key's proof for this token", func(t *testing.T, w *world) {
		tokens, target := w.boundTokens(w.app(), k), w.Issuer+"/userinfo"
		token := tokens.String("access_token")
		call := func(headers ...string) *kit.Reply {
			return kit.Get(t, w.Base+"/userinfo", append(headers, "Authorization", "dpop "+token)...)
		}
		proof := w.proof(k, forResource(target, token))
		call("DPoP", proof).Want(http.StatusOK)
		call("DPoP", proof).WantError(http.StatusUnauthorized, "invalid_dpop_proof")
		call().WantError(http.StatusUnauthorized, "invalid_dpop_proof")
		call("DPoP", w.proof(k, forResource(target, "another"))).WantError(http.StatusUnauthorized, "invalid_dpop_proof")
		call("DPoP", w.proof(newKey(), forResource(target, token))).WantError(http.StatusUnauthorized, "invalid_token")
		w.userInfo(tokens).WantError(http.StatusUnauthorized, "invalid_token")
	})
	for _, format := range []string{"jwt", "opaque"} {
		w.run("pkg/bearer verifies the binding of a token that is "+format, func(t *testing.T, w *world) {
			c, cfg := w.app(kit.JSON{"access_token_format": format}), bearer.Config{}
			if format == "opaque" {
				cfg.ClientID, cfg.ClientSecret = c.ID, c.Secret
			}
			token, call := ownToken(c, w.proof(k)).String("access_token"), w.api(cfg)
			equal(t, "introspected cnf", c.Introspect(token).String("cnf.jkt"), k.thumbprint())
			proof := w.proof(k, forResource(apiURL+"/orders", token))
			equal(t, "with its proof", call("Authorization", "DPoP "+token, "DPoP", proof), http.StatusOK)
			equal(t, "replayed", call("Authorization", "DPoP "+token, "DPoP", proof), http.StatusUnauthorized)
			equal(t, "as Bearer", call("Authorization", "Bearer "+token), http.StatusUnauthorized)
			equal(t, "with another key", call("Authorization", "DPoP "+token, "DPoP", w.proof(newKey(), forResource(apiURL+"/orders", token))), http.StatusUnauthorized)
		})
	}
}
