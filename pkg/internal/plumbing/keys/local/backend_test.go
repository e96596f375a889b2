package local_test

import (
	"bytes"
	"errors"
	"testing"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys/local"
)

var likeAKey = keys.Register("k1/", keys.Unstored{})

func open(t *testing.T, fill byte) *local.Backend {
	b, err := local.New(bytes.Repeat([]byte{fill}, 32))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { b.Close() })
	return b
}

func create(t *testing.T, b *local.Backend) keys.Key {
	k := keys.Key{Tenant: "acme", ID: "k1", Algorithm: keys.ES256}
	var err error
	if k.Ref, _, err = b.Create(t.Context(), k); err != nil {
		t.Fatal(err)
	}
	return k
}

func TestMasterKeyMustHave32Bytes(t *testing.T) {
	for _, size := range []int{0, 16, 33} {
		if _, err := local.New(make([]byte, size)); err == nil {
			t.Errorf("accepted %d bytes", size)
		}
	}
}

func TestAKeyOutlivesARestartOnlyWithItsMasterKey(t *testing.T) {
	k := create(t, open(t, 1))
	if _, err := open(t, 1).Sign(t.Context(), k, nil); err != nil {
		t.Error(err)
	}
	if _, err := open(t, 2).Sign(t.Context(), k, nil); !errors.Is(err, local.ErrCannotOpen) {
		t.Errorf("with another master key: %v", err)
	}
}

func TestOpenDoesNotRevealAPrivateKey(t *testing.T) {
	b := open(t, 1)
	k := create(t, b)
	if _, err := b.Open(t.Context(), k.Tenant, likeAKey.Of("ES256"), k.Ref); !errors.Is(err, local.ErrCannotOpen) {
		t.Errorf("got %v", err)
	}
}
