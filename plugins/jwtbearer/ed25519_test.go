package jwtbearer

import (
	"crypto/ed25519"
	"encoding/base64"
	"strings"
	"testing"

	"github.com/go-jose/go-jose/v4"

	"github.com/grantkeep/grantkeep/plugins/sdk"
)

func TestEd25519IsAnotherNameOfEdDSA(t *testing.T) {
	private, b64 := ed25519.NewKeyFromSeed(make([]byte, 32)), base64.RawURLEncoding.EncodeToString
	f := newFixture(t, object{"jwks": publicSet(&jose.JSONWebKey{Key: private, Algorithm: "EdDSA"})})
	signed := b64([]byte(`{"alg":"Ed25519"}`)) + "." + strings.Split(sign(f.key, nil), ".")[1]
	f.expect(t, "another text's signature", request(signed+"."+b64(ed25519.Sign(private, nil))), sdk.InvalidGrant)
	f.expect(t, "its own", request(signed+"."+b64(ed25519.Sign(private, []byte(signed)))), "")
	f.expect(t, "the older name", request(signWith(jose.EdDSA, private, nil)), "")
}
