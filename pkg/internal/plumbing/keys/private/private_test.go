package private

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/sha256"
	"fmt"
	"math/big"
	"testing"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys"
)

func TestES256SignaturesVerifyEvenIfShortAndNeverShareANonce(t *testing.T) {
	key, err := ecdsa.ParseRawPrivateKey(elliptic.P256(), bytes.Repeat([]byte{7}, 32))
	if err != nil {
		t.Fatal(err)
	}
	nonces := map[string]bool{}
	for shortR, shortS := false, false; !shortR || !shortS; {
		message := fmt.Append(nil, len(nonces))
		signature, err := Sign(key, keys.ES256, message)
		if err != nil || len(signature) != 64 {
			t.Fatalf("got %x and %v", signature, err)
		}
		r, s, digest := signature[:32], signature[32:], sha256.Sum256(message)
		if nonces[string(r)] || !ecdsa.Verify(&key.PublicKey, digest[:], new(big.Int).SetBytes(r), new(big.Int).SetBytes(s)) {
			t.Fatalf("the signature of %q is wrong, or has the nonce of another: %x", message, signature)
		}
		nonces[string(r)], shortR, shortS = true, shortR || r[0] == 0, shortS || s[0] == 0
	}
}
