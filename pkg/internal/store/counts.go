package store

import (
	"context"
	"fmt"
	"slices"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/grantkeep/grantkeep/tenants"
)

// writeCounts upserts rows that several tenants' requests have given rise to, and
// leaves none of a tenant that has been deleted meanwhile. Rows must be in the order
// of their key: nodes that lock rows in one order do not deadlock.
func (db *DB) writeCounts(ctx context.Context, table string, rows []columns, key []string, update columns) error {
	conflict := clause.OnConflict{Columns: []clause.Column{{Name: "tenant_id"}}, DoUpdates: clause.Assignments(update)}
	for _, name := range key {
		conflict.Columns = append(conflict.Columns, clause.Column{Name: name})
	}
	var ids []any
	for _, row := range rows {
		if row["tenant_id"] != string(PlatformID) {
			ids = append(ids, row["tenant_id"])
		}
	}
	ids = slices.Compact(ids)
	return db.transaction(ctx, func(tx *gorm.DB) error {
		if err := tx.Model(noModel).Table(table).Clauses(conflict).Create(slices.Clone(rows)).Error; err != nil || len(ids) == 0 {
			return wrap(err)
		}
		// Asked after the write, so that a purge which starts later finds the rows.
		var living []string
		if err := tx.Table("tenants").Where("tenant_id IN ? AND status <> ?", ids, tenants.StatusDeleting).Pluck("tenant_id", &living).Error; err != nil || len(living) == len(ids) {
			return wrap(err)
		}
		gone := slices.DeleteFunc(slices.Clone(ids), func(id any) bool { return slices.Contains(living, id.(string)) })
		return wrap(tx.Exec("DELETE FROM "+table+" WHERE tenant_id IN ?", gone).Error)
	})
}

// plus is, in an upsert, the sum of a column's stored and proposed values.
func (db *DB) plus(column string) clause.Expr {
	return gorm.Expr(column + " + " + db.engine.proposed(column))
}

// greater is, in an upsert, the greater of a column's stored and proposed values.
func (db *DB) greater(column string) clause.Expr {
	return gorm.Expr(fmt.Sprintf("CASE WHEN %[1]s > %[2]s THEN %[1]s ELSE %[2]s END", column, db.engine.proposed(column)))
}
