package store

import (
	"context"
	"errors"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
)

// kindPairwise is one row, which is written once and is no part of the revision.
const kindPairwise = "pairwise"

// PairwiseSecret returns the secret behind the tenant's pairwise subjects, and makes
// it if there is none. It is not sealed: it hides only ids that lie beside it, and
// must outlive every key back end.
func (ds Definitions) PairwiseSecret(ctx context.Context) ([]byte, error) {
	d, err := ds.Get(ctx, kindPairwise, "")
	if errors.Is(err, ErrNotFound) {
		d = &Definition{Detail: toJSON(secret.Token(""))}
		err = ds.t.insert(ctx, "definitions", columns{"kind": kindPairwise, "name": "", "id": "", "search": []byte{}, "detail": d.Detail, "version": 0})
	}
	if errors.Is(err, ErrDuplicate) { // another request was first
		d, err = ds.Get(ctx, kindPairwise, "")
	}
	if err != nil {
		return nil, err
	}
	var text string
	err = d.Decode(&text)
	return []byte(text), err
}
