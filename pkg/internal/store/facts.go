package store

import (
	"context"
	"errors"
)

// Establish records a fact about the whole installation unless one of that
// name is there, and returns the one that stands.
func (db *DB) Establish(ctx context.Context, name string, value []byte) ([]byte, error) {
	stored, err := db.Fact(ctx, name)
	if !errors.Is(err, ErrNotFound) {
		return stored, err
	}
	err = db.retry(ctx, func() error {
		return wrap(db.writer.WithContext(ctx).Table("facts").Create(columns{"name": name, "value": value}).Error)
	})
	if errors.Is(err, ErrDuplicate) {
		return db.Fact(ctx, name)
	}
	return value, err
}

// Fact returns what Establish recorded.
func (db *DB) Fact(ctx context.Context, name string) ([]byte, error) {
	var row struct{ Value []byte }
	err := db.reader.WithContext(ctx).Table("facts").Where("name = ?", name).Take(&row).Error
	return row.Value, wrap(err)
}
