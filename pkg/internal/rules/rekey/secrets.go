// Package rekey hands a database that no node is serving from one key back end
// to another. It imports keyring, keys and store.
package rekey

import (
	"bytes"
	"context"
	"encoding/base64"
	"fmt"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// Secrets seals every registered kind of secret again, and returns their number.
func Secrets(ctx context.Context, db *store.DB, from, to keys.Sealer) (total int, err error) {
	for _, kind := range keys.Kinds() {
		m, n := move{kind, from, to}, 0
		switch place := kind.Place().(type) {
		case keys.Column:
			n, err = db.RewriteColumn(ctx, place, m.whole(ctx))
		case keys.Entries:
			n, err = db.RewriteEntries(ctx, m.inside(ctx, place))
		case keys.Fact:
			err = db.ForgetFact(ctx, string(place))
		case keys.Unstored:
		default:
			err = fmt.Errorf("cannot move %s, which is kept in a %T", kind, place)
		}
		if total += n; err != nil {
			return total, err
		}
	}
	return total, nil
}

// move is the move of one kind.
type move struct {
	kind     *keys.Kind
	from, to keys.Sealer
}

// whole is for a value that is sealed and nothing else. It must open.
func (m move) whole(ctx context.Context) store.Rewriter {
	return func(tenant tenants.ID, owner string, sealed []byte) ([]byte, error) {
		plaintext, err := m.from.Open(ctx, tenant, m.kind.Of(owner), sealed)
		if err != nil {
			return nil, fmt.Errorf("%s%s of the tenant with the id %s: %w", m.kind, owner, tenant, err)
		}
		defer clear(plaintext)
		return m.to.Seal(ctx, tenant, m.kind.Of(owner), plaintext)
	}
}

// inside changes nothing of an entry but the sealed value. An entry in which that
// does not open only looks like the owner's, as a plugin's may, and stays.
func (m move) inside(ctx context.Context, find keys.Entries) store.Rewriter {
	return func(tenant tenants.ID, _ string, entry []byte) ([]byte, error) {
		owner, sealed := find(entry)
		if len(sealed) == 0 || !m.opens(ctx, tenant, owner, sealed) {
			return entry, nil
		}
		resealed, err := m.whole(ctx)(tenant, owner, sealed)
		return bytes.ReplaceAll(entry, base64.StdEncoding.AppendEncode(nil, sealed), base64.StdEncoding.AppendEncode(nil, resealed)), err
	}
}

func (m move) opens(ctx context.Context, tenant tenants.ID, owner string, sealed []byte) bool {
	plaintext, err := m.from.Open(ctx, tenant, m.kind.Of(owner), sealed)
	clear(plaintext)
	return err == nil
}
