package bearer_test

import (
	"crypto/ed25519"
	"encoding/base64"
	"strings"
	"testing"

	"github.com/go-jose/go-jose/v4"

	"github.com/grantkeep/grantkeep/pkg/bearer"
)

func TestEd25519IsAnotherNameOfEdDSA(t *testing.T) {
	i, private := startIssuer(t), ed25519.NewKeyFromSeed(make([]byte, 32))
	i.publish(jose.JSONWebKey{Algorithm: "EdDSA", Key: private})
	b64, h := base64.RawURLEncoding.EncodeToString, i.protect(bearer.Config{})
	signed := b64([]byte(`{"alg":"Ed25519","typ":"at+jwt"}`)) + "." + strings.Split(i.jwt(nil), ".")[1]
	expect(t, "its signature", get(h, signed+"."+b64(ed25519.Sign(private, []byte(signed)))), admitted)
	expect(t, "another text's", get(h, signed+"."+b64(ed25519.Sign(private, nil))), invalidToken)
}
