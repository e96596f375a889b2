package vault

import (
	"bytes"
	"context"
	"errors"
	"strconv"
)

// Rotate gives a key that seals a new version, and returns its number, or zero if there is
// no such key. What the earlier ones sealed still opens. Each call makes another.
func (b *Backend) Rotate(ctx context.Context, item Item) (version int, err error) {
	name := item.String()
	before, err := b.readKey(ctx, name)
	if absent(err) {
		return 0, nil
	} else if err != nil {
		return 0, err
	}
	if before.Data.Type != cipherType {
		return 0, errors.New("vault: key " + name + " does not seal")
	}
	return before.Data.Latest + 1, b.do(ctx, request{path: b.path("keys", name) + "/rotate", body: struct{}{}})
}

// Version returns the version of the key that sealed a secret or wrapped a key, or zero
// if Vault did neither.
func Version(sealed []byte) int {
	rest, ours := bytes.CutPrefix(bytes.TrimPrefix(sealed, []byte(wrappedPrefix)), []byte(ciphertextPrefix))
	digits, _, _ := bytes.Cut(rest, []byte(":"))
	if version, err := strconv.Atoi(string(digits)); ours && err == nil {
		return version
	}
	return 0
}
