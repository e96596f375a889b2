package store

import (
	"context"

	"gorm.io/gorm/clause"
)

// SlugWasFreed reports whether a tenant that has been deleted had a slug.
func (db *DB) SlugWasFreed(ctx context.Context, slug string) (bool, error) {
	n, err := count(db.reader.WithContext(ctx).Table("freed_slugs").Where("slug = ?", slug))
	return n > 0, err
}

// freeSlug records that the tenant gives up its slug. It needs a transaction.
func (t *Tenant) freeSlug(ctx context.Context) error {
	var row struct{ Slug string }
	if err := t.read(ctx, "tenants").Select("slug").Take(&row).Error; err != nil {
		return wrap(err)
	}
	now := t.nowMillis()
	again := clause.OnConflict{Columns: []clause.Column{{Name: "slug"}}, DoUpdates: clause.Assignments(columns{"freed_at": now})}
	return wrap(t.conn(ctx, nil).Model(noModel).Table("freed_slugs").Clauses(again).Create(columns{"slug": row.Slug, "freed_at": now}).Error)
}
