package store

import (
	"bytes"
	"context"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys"
	"github.com/grantkeep/grantkeep/tenants"
)

// Rewriter returns what is to be stored in place of a value.
type Rewriter func(owner string, value []byte) ([]byte, error)

// RewriteEntries is RewriteColumn for every entry. The owner is the entry's key.
func (t *Tenant) RewriteEntries(ctx context.Context, rewrite Rewriter) (found int, err error) {
	return t.RewriteColumn(ctx, keys.Column{Table: "entries", Name: "value", Owner: "id"}, rewrite)
}

// RewriteColumn offers each value that is not empty, and returns how many were to be
// replaced. Nodes may be serving: a value that has changed meanwhile stays, and since
// no revision changes, no request fails. So a request can also put back what it had read.
func (t *Tenant) RewriteColumn(ctx context.Context, c keys.Column, rewrite Rewriter) (found int, err error) {
	for after := ""; ; {
		// The owner follows tenant_id in the primary key, and may have several rows.
		var last []string
		err := t.read(ctx, c.Table).Where(c.Owner+" > ?", after).Order(c.Owner).Offset(batchSize-1).Limit(1).Pluck(c.Owner, &last).Error
		if err != nil {
			return found, wrap(err)
		}
		stride := t.read(ctx, c.Table).Where(c.Owner+" > ? AND LENGTH("+c.Name+") > 0", after).Where(c.Only)
		if len(last) > 0 {
			stride = stride.Where(c.Owner+" <= ?", last[0])
		}
		var rows []sealedRow
		if err := stride.Select(c.Owner + " AS owner, " + c.Name + " AS value").Scan(&rows).Error; err != nil {
			return found, wrap(err)
		}
		n, err := t.rewriteRows(ctx, c, rows, rewrite)
		if found += n; err != nil || len(last) == 0 {
			return found, err
		}
		after = last[0]
	}
}

type sealedRow struct {
	Owner string
	Value []byte
}

func (t *Tenant) rewriteRows(ctx context.Context, c keys.Column, rows []sealedRow, rewrite Rewriter) (found int, _ error) {
	for _, row := range rows {
		value, err := rewrite(row.Owner, row.Value)
		if err != nil {
			return found, err
		}
		if !bytes.Equal(value, row.Value) {
			if err := t.replaceSealed(ctx, c, row, value); err != nil {
				return found, err
			}
			found++
		}
	}
	return found, nil
}

func (t *Tenant) replaceSealed(ctx context.Context, c keys.Column, old sealedRow, value []byte) error {
	replace := func(tx *Tenant) error {
		return tx.updateAny(ctx, c.Table, columns{c.Name: value}, c.Owner+" = ? AND "+c.Name+" = ?", old.Owner, old.Value)
	}
	if c.Cached {
		return t.configure(ctx, replace)
	}
	return replace(t)
}

// ReplaceRef gives a signing key another Ref, unless that has changed since it was read.
func (t *Tenant) ReplaceRef(ctx context.Context, k *SigningKey, ref []byte) error {
	return t.replaceSealed(ctx, keys.Column{Table: "signing_keys", Name: "ref", Owner: "id", Cached: true}, sealedRow{k.ID, k.Ref}, ref)
}

// TenantsAfter returns some of the tenants that follow an id, with those that can be restored.
func (db *DB) TenantsAfter(ctx context.Context, id tenants.ID) ([]*tenants.Tenant, error) {
	return all[tenantRow](db.livingTenants(ctx).Where("tenant_id > ?", string(id)).Order("tenant_id").Limit(100))
}
