package factor

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/go-webauthn/webauthn/protocol/webauthncbor"
)

// creation is a browser's answer with an RSA key of some size, and an attestation.
func creation(t *testing.T, bits int) string {
	encode := func(value any) []byte {
		data, err := webauthncbor.Marshal(value)
		if err != nil {
			t.Fatal(err)
		}
		return data
	}
	key := encode(map[int]any{1: 3, 3: -257, -1: bytes.Repeat([]byte{0xff}, bits/8), -2: []byte{1, 0, 1}})
	// The host's hash, flags, counter, model, the id's length, the id and the key.
	data := slices.Concat(make([]byte, 32), []byte{0x41}, make([]byte, 4+16), []byte{0, 3}, []byte("abc"), key)
	attestation := encode(map[string]any{"fmt": "packed", "attStmt": map[string]any{"alg": -257, "sig": []byte{1}}, "authData": data})
	return fmt.Sprintf(`{"id":"YWJj","rawId":"YWJj","type":"public-key","response":{"clientDataJSON":%q,"attestationObject":%q}}`, b64([]byte("{}")), b64(attestation))
}

func TestNoPasskeyIsCostlyToCheck(t *testing.T) {
	parsed, err := parseCreation(creation(t, 8192))
	if err != nil || len(parsed.Response.AttestationObject.AttStatement) != 0 {
		t.Errorf("8192 bits: %v, or the attestation is kept", err)
	}
	if _, err := parseCreation(creation(t, 16384)); !errors.Is(err, ErrWrong) {
		t.Errorf("16384 bits: %v", err)
	}
}
