package store

import (
	"context"

	"gorm.io/gorm"
)

// ForgetFact undoes Establish.
func (db *DB) ForgetFact(ctx context.Context, name string) error {
	return Absent(db.Platform().writeFact(ctx, ErrNotFound, "DELETE FROM facts WHERE name = ?", name))
}

// SwapFact changes a fact that still has the old value, or returns ErrStale.
func (db *DB) SwapFact(ctx context.Context, name string, old, value []byte) error {
	return db.Platform().writeFact(ctx, ErrStale, "UPDATE facts SET value = ? WHERE name = ? AND value = ?", value, name, old)
}

// writeFact runs a statement in the handle's transaction, if it has one, and
// returns missed if no row matches.
func (t *Tenant) writeFact(ctx context.Context, missed error, statement string, args ...any) error {
	matched, err := t.write(ctx, "facts", func(q *gorm.DB) *gorm.DB { return q.Session(&gorm.Session{NewDB: true}).Exec(statement, args...) })
	if err == nil && matched == 0 {
		return missed
	}
	return err
}

// eachFact calls visit with the facts whose names begin with a kind and a colon.
func (db *DB) eachFact(ctx context.Context, kind string, visit func(id string, value []byte) error) error {
	for after := kind + ":"; ; {
		var rows []struct {
			Name  string
			Value []byte
		}
		err := db.reader.WithContext(ctx).Table("facts").Where("name > ? AND name < ?", after, kind+";").Order("name").Limit(batchSize).Scan(&rows).Error
		if err != nil {
			return wrap(err)
		}
		for _, row := range rows {
			if after = row.Name; ctx.Err() != nil {
				return ctx.Err()
			}
			if err := visit(row.Name[len(kind)+1:], row.Value); err != nil {
				return err
			}
		}
		if len(rows) < batchSize {
			return nil
		}
	}
}
