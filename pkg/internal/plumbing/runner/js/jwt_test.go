package js

import (
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"maps"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/go-jose/go-jose/v4"
)

func newKey(id string) jose.JSONWebKey {
	return jose.JSONWebKey{KeyID: id, Key: must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))}
}

// signed makes a good token, but for changes. A nil removes a claim.
func signed(algorithm jose.SignatureAlgorithm, key jose.JSONWebKey, changes map[string]any) string {
	claims := map[string]any{"iss": "them", "aud": "us", "sub": "ada", "exp": time.Now().Add(time.Hour).Unix()}
	maps.Copy(claims, changes)
	maps.DeleteFunc(claims, func(_ string, value any) bool { return value == nil })
	signer := must(jose.NewSigner(jose.SigningKey{Algorithm: algorithm, Key: key}, nil))
	return must(must(signer.Sign(must(json.Marshal(claims)))).CompactSerialize())
}

func setOf(keys ...any) string { return string(must(json.Marshal(map[string]any{"keys": keys}))) }

const verifying = `return (await host.verifyJwt(request.token, {jwks: request.jwks, issuer: "them", audience: "us"}))?.sub`

func TestAJWTIsAcceptedOnlyIfAllOfItHolds(t *testing.T) {
	t.Parallel()
	key, forEncryption, forES384 := newKey("a"), newKey("enc"), newKey("other-alg")
	forEncryption.Use, forES384.Algorithm = "enc", "ES384"
	shared := jose.JSONWebKey{KeyID: "shared", Key: []byte(strings.Repeat("s", 32))}
	weak := jose.JSONWebKey{KeyID: "weak", Key: must(rsa.GenerateKey(rand.Reader, 1024))}
	public, private, _ := ed25519.GenerateKey(nil)
	jwks := setOf(map[string]string{"kty": "unknown"}, jose.JSONWebKey{Key: public, Algorithm: "EdDSA"}, shared, weak.Public(), forEncryption.Public(), forES384.Public(), key.Public())
	with := func(changes map[string]any) string { return signed(jose.ES256, key, changes) }
	now := time.Now().Unix()
	unsigned := base64.RawURLEncoding.EncodeToString([]byte(`{"alg":"none"}`)) + "." + strings.Split(with(nil), ".")[1] + "."
	edwards := base64.RawURLEncoding.EncodeToString([]byte(`{"alg":"Ed25519"}`)) + "." + strings.Split(with(nil), ".")[1]
	edwards += "." + base64.RawURLEncoding.EncodeToString(ed25519.Sign(private, []byte(edwards)))
	p := compiled(t, inGrant(verifying))
	for name, c := range map[string]struct{ token, refusal string }{
		"named Ed25519":         {edwards, ""},
		"good":                  {with(nil), ""},
		"one audience of two":   {with(map[string]any{"aud": []string{"x", "us"}, "nbf": now + 5, "iat": now}), ""},
		"no kid":                {signed(jose.ES256, jose.JSONWebKey{Key: key.Key}, nil), ""},
		"missing":               {"", "not a JWT"},
		"unsigned":              {unsigned, "not a JWT"},
		"symmetric":             {signed(jose.HS256, shared, nil), "not a JWT"},
		"huge":                  {with(map[string]any{"pad": strings.Repeat("x", maxJWT)}), "larger"},
		"another key":           {signed(jose.ES256, newKey("a"), nil), "no key"},
		"a weak key":            {signed(jose.RS256, weak, nil), "no key"},
		"an encryption key":     {signed(jose.ES256, forEncryption, nil), "no key"},
		"another algorithm's":   {signed(jose.ES256, forES384, nil), "no key"},
		"another issuer":        {with(map[string]any{"iss": "x"}), "iss"},
		"another audience":      {with(map[string]any{"aud": "x"}), "aud"},
		"no audience":           {with(map[string]any{"aud": nil}), "aud"},
		"expired":               {with(map[string]any{"exp": now - 60}), "exp"},
		"no expiry":             {with(map[string]any{"exp": nil, "EXP": now + 60}), "exp"},
		"not yet valid":         {with(map[string]any{"nbf": now + 600}), "nbf"},
		"issued in the future":  {with(map[string]any{"iat": now + 600}), "iat"},
		"a start that is words": {with(map[string]any{"nbf": "soon"}), "nbf"},
	} {
		h := newHost()
		got, err := h.grant(t, p, fmt.Sprintf(`{"token": %q, "jwks": %s}`, c.token, jwks))
		if c.refusal == "" && got != `"ada"` || c.refusal != "" && (got != "null" || len(h.logs) != 1 || !strings.Contains(h.logs[0].Message, c.refusal)) {
			t.Errorf("%s: got %s, %v; logged %v", name, got, err, h.logs)
		}
	}
}

func TestVerifyingNeedsKeysAnIssuerAndAnAudience(t *testing.T) {
	t.Parallel()
	for options, message := range map[string]string{
		`undefined`: "must be {jwks, issuer, audience}",
		`{jwks: "https://example.com", audience: "us"}`:                           "issuer is required",
		`{jwks: "https://example.com", issuer: "them", audience: ""}`:             "audience is required",
		`{issuer: "them", audience: "us"}`:                                        "must be a key set",
		`{jwks: "http://example.com", issuer: "them", audience: "us"}`:            "https URL",
		`{jwks: {keys: [{kty: "oct", k: "AAAA"}]}, issuer: "i", audience: "us"}`:  "no public signing key",
		`{jwks: "https://example.com", issuer: "i", audience: "us", maxAge: 100}`: "maxAge is not supported",
	} {
		newHost().refuses(t, `host.verifyJwt("token", `+options+`)`, message)
	}
}

func TestAFetchedKeySetIsKeptForABoundedTime(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		old, next := newKey("old"), newKey("next")
		p, h := compiled(t, inGrant(verifying)), newHost().answerWith(200, setOf(old.Public()))
		verify := func(key jose.JSONWebKey, path int) (string, error) {
			return h.grant(t, p, fmt.Sprintf(`{"token": %q, "jwks": "https://example.com/%d"}`, signed(jose.ES256, key, nil), path))
		}
		step := func(name string, key jose.JSONWebKey, want string, fetches int) {
			if got, err := verify(key, 0); got != want || len(h.fetches) != fetches {
				t.Errorf("%s: got %s, %v after %d fetches", name, got, err, len(h.fetches))
			}
		}
		step("first", old, `"ada"`, 1)
		step("cached", old, `"ada"`, 1)
		h.answerWith(200, setOf(old.Public(), next.Public()))
		step("an unknown key, too soon", next, "null", 1)
		time.Sleep(keySetRefetch)
		step("an unknown key, later", next, `"ada"`, 2)
		h.answerWith(200, setOf(next.Public()))
		time.Sleep(keySetLifetime)
		step("a withdrawn key", old, "null", 3)

		for path := range 2 * maxKeySets {
			if _, err := verify(next, path); err != nil {
				t.Fatal(err)
			}
		}
		if n := len(p.(*program).keySets.byURL); n != maxKeySets {
			t.Errorf("%d sets are kept", n)
		}

		time.Sleep(keySetLifetime)
		for status, unavailable := range map[int]bool{503: true, 404: false, 200: false} {
			h.answerWith(status, "<html>")
			_, err := verify(next, 0)
			if f := failed(t, err, 1, "the key set's URL"); f.Unavailable != unavailable {
				t.Errorf("status %d: unavailable is %v", status, f.Unavailable)
			}
		}
	})
}
