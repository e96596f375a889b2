package keyring

import (
	"crypto/ed25519"
	"crypto/x509"
	"encoding/base64"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

// signed returns a token of a typ, and a set with its key, whose id is always the same.
func signed(t *testing.T, typ string) (string, Set) {
	public, private, _ := ed25519.GenerateKey(nil)
	der, _ := x509.MarshalPKIXPublicKey(public)
	set, err := NewSet([]*store.SigningKey{{ID: "key", Algorithm: "EdDSA", PublicKey: der}})
	if err != nil {
		t.Fatal(err)
	}
	encode := base64.RawURLEncoding.EncodeToString
	input := encode([]byte(`{"alg":"EdDSA","kid":"key","typ":"`+typ+`"}`)) + "." + encode([]byte(`{"sub":"user"}`))
	return input + "." + encode(ed25519.Sign(private, []byte(input))), set
}

func TestARememberedSignatureCountsOnlyWithItsKey(t *testing.T) {
	v, now := NewVerifier[struct{ Sub string }]("at+jwt"), time.Now()
	accepts := func(s Set, token string, at time.Time) bool {
		claims, _, err := v.Verify(s, token, at)
		return err == nil && claims.Sub == "user"
	}
	token, set := signed(t, "at+jwt")
	foreign, foreignSet := signed(t, "at+jwt")
	idToken, idSet := signed(t, "JWT")
	set[0].RetiresAt = now.Add(time.Hour)
	for round := range 2 {
		for name, right := range map[string]bool{
			"at its tenant":           accepts(set, token, now),
			"at another tenant":       !accepts(foreignSet, token, now),
			"another tenant's":        !accepts(set, foreign, now),
			"after its key retired":   !accepts(set, token, now.Add(time.Hour)),
			"after its key went":      !accepts(nil, token, now),
			"with a changed ending":   !accepts(set, token[:len(token)-8]+"AAAAAAAA", now),
			"a token of another type": !accepts(idSet, idToken, now),
		} {
			if !right {
				t.Errorf("round %d: %s: wrong", round, name)
			}
		}
	}
	// With this key no signature is good, so the token passes only if it is not checked again.
	if set[0].public = foreignSet[0].public; !accepts(set, token, now) {
		t.Error("the signature was checked again")
	}
}
