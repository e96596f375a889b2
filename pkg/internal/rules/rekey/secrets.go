package rekey

import (
	"bytes"
	"context"
	"encoding/base64"
	"fmt"
	"slices"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

// stale reports whether a secret is yet to be sealed again.
type stale func(purpose keys.Purpose, sealed []byte) bool

// resealSecrets goes through every registered kind of secret that a tenant has.
func (p *pass) resealSecrets(ctx context.Context, data *store.Tenant, isStale stale) error {
	// Values move from entries to columns, so this order cannot miss one on its way.
	for _, kind := range slices.Backward(keys.Kinds()) {
		m, n, err := move{p, data, kind, isStale}, 0, error(nil)
		switch place := kind.Place().(type) {
		case keys.Column:
			n, err = data.RewriteColumn(ctx, place, m.whole(ctx))
		case keys.Entries:
			n, err = data.RewriteEntries(ctx, m.inside(ctx, place))
		case keys.Unstored:
		default:
			err = fmt.Errorf("cannot move %s, which is kept in a %T", kind, place)
		}
		if p.count(Totals{Secrets: n}); err != nil {
			return err
		}
	}
	return nil
}

// move is the move of one kind of one tenant's secrets.
type move struct {
	*pass
	data    *store.Tenant
	kind    *keys.Kind
	isStale stale
}

// reseal returns the value as it was, and why, if it will never open.
func (m move) reseal(ctx context.Context, owner string, sealed []byte) (_ []byte, refusal, _ error) {
	purpose := m.kind.Of(owner)
	if len(sealed) == 0 || !m.isStale(purpose, sealed) {
		return sealed, nil, nil
	}
	plaintext, err := m.Keeper.Open(keys.Settled(ctx), m.data.ID(), purpose, sealed)
	if keys.Temporary(err) {
		return nil, nil, err
	} else if err != nil {
		return sealed, err, nil
	}
	defer clear(plaintext)
	resealed, err := m.Keeper.Seal(ctx, m.data.ID(), purpose, plaintext)
	return resealed, nil, err
}

// whole is for a value that is sealed and nothing else. It must open.
func (m move) whole(ctx context.Context) store.Rewriter {
	return func(owner string, sealed []byte) ([]byte, error) {
		resealed, refusal, err := m.reseal(ctx, owner, sealed)
		if refusal != nil {
			m.stuck(fmt.Errorf("%s%s of the tenant with the id %s: %w", m.kind, owner, m.data.ID(), refusal))
		}
		return resealed, err
	}
}

// inside changes nothing of an entry but the sealed value. An entry in which that
// does not open only looks like the owner's, as a plugin's may, and stays.
func (m move) inside(ctx context.Context, find keys.Entries) store.Rewriter {
	return func(_ string, entry []byte) ([]byte, error) {
		owner, sealed := find(entry)
		resealed, _, err := m.reseal(ctx, owner, sealed)
		if err != nil || bytes.Equal(resealed, sealed) {
			return entry, err
		}
		return bytes.ReplaceAll(entry, base64.StdEncoding.AppendEncode(nil, sealed), base64.StdEncoding.AppendEncode(nil, resealed)), nil
	}
}
