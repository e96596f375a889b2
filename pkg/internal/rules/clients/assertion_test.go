package clients

import (
	"crypto/rsa"
	"math/big"
	"testing"

	"github.com/go-jose/go-jose/v4"
)

func TestAClientsRSAKeyIsNeitherWeakNorCostly(t *testing.T) {
	for bits, want := range map[int]bool{2047: false, 2048: true, 4096: true, 4097: false, 300_000: false} {
		key := jose.JSONWebKey{Key: &rsa.PublicKey{N: new(big.Int).Lsh(big.NewInt(1), uint(bits-1)), E: 65537}}
		if keyFits(key, jose.Header{}) != want {
			t.Errorf("%d bits: want it to fit: %v", bits, want)
		}
	}
}
