package oidc

import (
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"net/http"
	"net/url"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func (w *world) keyApp(keys kit.JSON) *kit.Client {
	w.T.Helper()
	return w.app(keys, kit.JSON{"token_endpoint_auth_method": "private_key_jwt"})
}

func (w *world) assertionClaims(c *kit.Client, changes ...kit.JSON) kit.JSON {
	now := time.Now()
	if w.server != nil {
		now = w.server.Clock.Now()
	}
	return merge(kit.JSON{"iss": c.ID, "sub": c.ID, "aud": w.Issuer, "jti": rand.Text(), "exp": now.Add(5 * time.Minute).Unix()}, changes...)
}

func (w *world) assertion(c *kit.Client, k key, changes ...kit.JSON) string {
	return k.sign(w.T, nil, w.assertionClaims(c, changes...))
}

func asserting(assertion string, form url.Values) url.Values {
	form.Set("client_assertion_type", "urn:ietf:params:oauth:client-assertion-type:jwt-bearer")
	form.Set("client_assertion", assertion)
	return form
}

// assertTo asks for a client's own token, naming it only by the assertion.
func assertTo(tenant *kit.Tenant, assertion string) *kit.Reply {
	tenant.T.Helper()
	return kit.Post(tenant.T, tenant.Base+"/token", asserting(assertion, kit.Form("grant_type", "client_credentials")))
}

func TestPrivateKeyJWT(t *testing.T) {
	w, k := start(t), newKey()
	second := w.server.Another()
	w.run("each advertised algorithm authenticates", func(t *testing.T, w *world) {
		private := map[string]any{
			"ES256": k.private, "ES384": must(ecdsa.GenerateKey(elliptic.P384(), rand.Reader)),
			"ES512": must(ecdsa.GenerateKey(elliptic.P521(), rand.Reader)), "EdDSA": ed25519.NewKeyFromSeed(make([]byte, 32)),
		}
		rsaKey, advertised := must(rsa.GenerateKey(rand.Reader, 2048)), w.metadata().Strings("token_endpoint_auth_signing_alg_values_supported")
		equal(t, "algorithms", len(advertised), 11)
		private["Ed25519"] = private["EdDSA"]
		for _, alg := range advertised {
			k := key{jose.SignatureAlgorithm(alg), private[alg]}
			if k.private == nil {
				k.private = rsaKey
			}
			c := w.keyApp(kit.JSON{"jwks": k.jwks()})
			if alg == "Ed25519" {
				k.private = namedEdwards{k.private.(ed25519.PrivateKey), k.alg}
			}
			equal(t, alg, w.accessClaims(assertTo(w.Tenant, w.assertion(c, k)).Want(http.StatusOK)).String("client_id"), c.ID)
		}
	})
	w.run("every endpoint takes the issuer, the token endpoint or itself as aud", func(t *testing.T, w *world) {
		c := w.keyApp(kit.JSON{"jwks": k.jwks()})
		for _, path := range []string{"/par", "/device_authorization", "/introspect", "/revoke"} {
			for _, aud := range []any{[]string{w.Issuer}, w.Issuer + "/token", w.Issuer + path} {
				reply := c.Post(path, asserting(w.assertion(c, k, kit.JSON{"aud": aud}), c.AuthParams("token", "x")))
				equal(t, path, reply.Status/100, 2)
			}
		}
	})
	w.run("a bad assertion is invalid_client", func(t *testing.T, w *world) {
		c, now := w.keyApp(kit.JSON{"jwks": k.jwks()}), w.server.Clock.Now().Unix()
		with := func(claim string, value any) string { return w.assertion(c, k, kit.JSON{claim: value}) }
		for name, assertion := range map[string]string{
			"not a JWT": "assertion", "unsigned": unsigned(t, nil, w.assertionClaims(c)), "another key": w.assertion(c, newKey()),
			"HS256 with the public key": w.assertion(c, key{jose.HS256, must(k.public().MarshalJSON())}),
			"another iss":               with("iss", "other"), "another sub": with("sub", w.app().ID),
			"no aud": with("aud", nil), "another aud": with("aud", w.Issuer+"x"), "a second aud": with("aud", []string{w.Issuer, apiURL}),
			"no jti": with("jti", nil), "no exp": with("exp", nil), "expired": with("exp", now-60),
			"long-lived": with("exp", now+7200), "early": with("nbf", now+200),
		} {
			equal(t, name, assertTo(w.Tenant, assertion).String("error"), "invalid_client")
		}
		c.Token("client_credentials").WantError(http.StatusUnauthorized, "invalid_client")
		w.Client(w.app().ID, "").Post("/token", asserting(w.assertion(c, k), kit.Form("grant_type", "client_credentials"))).WantError(http.StatusUnauthorized, "invalid_client")
		assertTo(w.Tenant, w.assertion(w.app(kit.JSON{"jwks": k.jwks()}), k)).WantError(http.StatusUnauthorized, "invalid_client")
	})
	w.run("a key that is weak or for encryption does not count", func(t *testing.T, w *world) {
		weak := key{jose.RS256, must(rsa.GenerateKey(rand.Reader, 1024))}
		encrypting := k.public()
		encrypting.Use = "enc"
		for k, jwks := range map[key]kit.JSON{weak: weak.jwks(), k: {"keys": []any{encrypting}}} {
			assertTo(w.Tenant, w.assertion(w.keyApp(kit.JSON{"jwks": jwks}), k)).WantError(http.StatusUnauthorized, "invalid_client")
		}
	})
	w.run("an assertion works once across nodes", func(t *testing.T, w *world) {
		assertion := w.assertion(w.keyApp(kit.JSON{"jwks": k.jwks()}), k)
		nodes := []*kit.Tenant{w.Tenant, w.On(&second.Node).For(t)}
		equal(t, "winners", successes(6, func(i int) *kit.Reply { return assertTo(nodes[i%2], assertion) }), 1)
		w.later(3 * time.Minute)
		contains(t, assertTo(nodes[1], assertion).WantError(http.StatusUnauthorized, "invalid_client").Body, "used before")
	})
	w.run("jwks_uri is cached and follows a change of keys", func(t *testing.T, w *world) {
		p, next := plainPeer(t), newKey()
		c := w.keyApp(kit.JSON{"jwks_uri": p.serve(t, "/jwks", http.StatusOK, k.jwks())})
		for range 2 {
			assertTo(w.Tenant, w.assertion(c, k)).Want(http.StatusOK)
		}
		equal(t, "fetches", len(p.received("/jwks")), 1)
		p.serve(t, "/jwks", http.StatusOK, kit.JSON{"keys": []any{kit.JSON{"kty": "unknown"}, next.public()}})
		w.server.Clock.Advance(5 * time.Second)
		assertTo(w.Tenant, w.assertion(c, next)).Want(http.StatusOK)
		assertTo(w.Tenant, w.assertion(c, k)).WantError(http.StatusUnauthorized, "invalid_client")

		p.serve(t, "/jwks", http.StatusFound, p.serve(t, "/moved", http.StatusOK, next.jwks()))
		w.server.Clock.Advance(5 * time.Minute)
		contains(t, assertTo(w.Tenant, w.assertion(c, next)).WantError(http.StatusUnauthorized, "invalid_client").Body, "could not be read")
	})
}

func TestBadAssertionsDoNotEachFetchJWKS(t *testing.T) {
	w, p := start(t, frozen), plainPeer(t)
	c := w.keyApp(kit.JSON{"jwks_uri": p.serve(t, "/jwks", http.StatusOK, newKey().jwks())})
	for range 5 {
		assertTo(w.Tenant, w.assertion(c, newKey())).WantError(http.StatusUnauthorized, "invalid_client")
	}
	equal(t, "fetches", len(p.received("/jwks")), 1)
}
