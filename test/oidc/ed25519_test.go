package oidc

import (
	"crypto/ed25519"
	"net/http"
	"testing"

	"github.com/go-jose/go-jose/v4"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// namedEdwards signs with Ed25519 under any algorithm's name.
type namedEdwards struct {
	ed25519.PrivateKey
	name jose.SignatureAlgorithm
}

func (namedEdwards) Public() *jose.JSONWebKey          { return nil }
func (k namedEdwards) Algs() []jose.SignatureAlgorithm { return []jose.SignatureAlgorithm{k.name} }
func (k namedEdwards) SignPayload(payload []byte, _ jose.SignatureAlgorithm) ([]byte, error) {
	return ed25519.Sign(k.PrivateKey, payload), nil
}

func TestEd25519IsTakenWhereEdDSAIs(t *testing.T) {
	t.Parallel()
	w := start(t).another(messagesOn())
	public, private, _ := ed25519.GenerateKey(nil) // never fails
	_, other, _ := ed25519.GenerateKey(nil)
	jwk := jose.JSONWebKey{Key: public, Algorithm: "EdDSA"}
	metadata := kit.JSON{"jwks": kit.JSON{"keys": []any{jwk}}, "request_object_signing_alg": "EdDSA"}
	asserter, c := w.keyApp(metadata), w.app(metadata)
	for signer, taken := range map[*namedEdwards]bool{{private, "Ed25519"}: true, {other, "Ed25519"}: false, {private, "ES256"}: false} {
		k := key{signer.name, signer}
		proof := k.sign(t, map[jose.HeaderKey]any{"typ": "dpop+jwt", "jwk": jwk},
			kit.JSON{"jti": kit.RandomName("p"), "htm": "POST", "htu": w.Issuer + "/token", "iat": w.server.Clock.Now().Unix()})
		equal(t, "assertion, proof, request object", []bool{
			assertTo(w.Tenant, w.assertion(asserter, k)).Status == http.StatusOK,
			ownToken(c, proof).String("token_type") == "DPoP",
			c.Post("/par", kit.Form("request", requestObject(c, k))).Status == http.StatusCreated,
		}, []bool{taken, taken, taken})
	}
}
