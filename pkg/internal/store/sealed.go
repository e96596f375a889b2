package store

import (
	"bytes"
	"context"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys"
	"github.com/grantkeep/grantkeep/tenants"
)

// Rewriter returns what is to be stored in place of a value.
type Rewriter func(tenant tenants.ID, owner string, value []byte) ([]byte, error)

// RewriteEntries is RewriteColumn for every entry. The owner is the entry's key.
func (db *DB) RewriteEntries(ctx context.Context, rewrite Rewriter) (changed int, err error) {
	return db.RewriteColumn(ctx, keys.Column{Table: "entries", Name: "value", Owner: "id"}, rewrite)
}

// RewriteColumn replaces each value that is not empty, across tenants, and returns
// how many changed. It is for a SQLite database that no node is serving.
func (db *DB) RewriteColumn(ctx context.Context, c keys.Column, rewrite Rewriter) (changed int, err error) {
	for after := int64(0); ; {
		var rows []struct {
			Position        int64
			TenantID, Owner string
			Value           []byte
		}
		err := db.reader.WithContext(ctx).Table(c.Table).Select("rowid AS position, tenant_id, "+c.Owner+" AS owner, "+c.Name+" AS value").
			Where(c.Only).Where("rowid > ? AND LENGTH("+c.Name+") > 0", after).Order("rowid").Limit(batchSize).Scan(&rows).Error
		if err != nil || len(rows) == 0 {
			return changed, wrap(err)
		}
		for _, row := range rows {
			after = row.Position
			value, err := rewrite(tenants.ID(row.TenantID), row.Owner, row.Value)
			if err != nil {
				return changed, err
			}
			if bytes.Equal(value, row.Value) {
				continue
			}
			if err := db.writer.WithContext(ctx).Table(c.Table).Where("rowid = ?", after).Update(c.Name, value).Error; err != nil {
				return changed, wrap(err)
			}
			changed++
		}
	}
}

// ForgetFact undoes Establish.
func (db *DB) ForgetFact(ctx context.Context, name string) error {
	return db.exec(ctx, "DELETE FROM facts WHERE name = ?", name)
}

// ReplaceFact changes what Establish recorded, in one step.
func (db *DB) ReplaceFact(ctx context.Context, name string, value []byte) error {
	return db.exec(ctx, "UPDATE facts SET value = ? WHERE name = ?", value, name)
}
