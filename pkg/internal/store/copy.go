package store

import (
	"context"
	"database/sql"
	"fmt"
	"slices"
	"strings"
)

// The bounds of one INSERT, well under any server's largest packet.
const (
	copyRows  = 500
	copyBytes = 512 << 10
)

// CheckEmpty refuses a database that holds any row but those of the migrations.
func (db *DB) CheckEmpty(ctx context.Context) error {
	tables, err := db.tables(ctx)
	if err != nil {
		return err
	}
	for _, table := range tables {
		if table == versionTable || table == leaseTable || table == "change_counter" {
			continue
		}
		var rows []int
		if err := db.reader.WithContext(ctx).Raw("SELECT 1 FROM " + quoted(table) + " LIMIT 1").Scan(&rows).Error; err != nil {
			return wrap(err)
		}
		if len(rows) > 0 {
			return fmt.Errorf("the target database is not empty: its table %s has rows; use a new database, on which no server has started", table)
		}
	}
	return nil
}

// CopyTo copies every row to an empty MySQL database of the same schema, in one
// transaction, and returns their number. It asks the source for its tables and
// columns, so it cannot miss a new one.
func (db *DB) CopyTo(ctx context.Context, target *DB) (copied int64, err error) {
	tables, err := db.tables(ctx)
	if err != nil {
		return 0, err
	}
	// A node that starts meanwhile waits for this lock.
	pool, release, err := target.engine.migrator(ctx)
	if err != nil {
		return 0, err
	}
	defer release()
	if err := target.CheckEmpty(ctx); err != nil {
		return 0, err
	}
	tx, err := pool.BeginTx(ctx, nil)
	if err != nil {
		return 0, err
	}
	defer tx.Rollback() //nolint:errcheck // it fails after a commit
	if _, err := tx.ExecContext(ctx, "DELETE FROM change_counter"); err != nil {
		return 0, err
	}
	for _, table := range slices.DeleteFunc(tables, func(name string) bool { return name == versionTable }) {
		n, err := db.copyTable(ctx, tx, table)
		if err != nil {
			return 0, fmt.Errorf("cannot copy the table %s: %w", table, err)
		}
		copied += n
	}
	return copied, tx.Commit()
}

func (db *DB) copyTable(ctx context.Context, to *sql.Tx, table string) (copied int64, err error) {
	reader, _ := db.engine.pools()
	rows, err := reader.QueryContext(ctx, "SELECT * FROM "+quoted(table))
	if err != nil {
		return 0, err
	}
	defer rows.Close()
	names, err := rows.Columns()
	if err != nil {
		return 0, err
	}
	for i, name := range names {
		names[i] = quoted(name)
	}
	insert := "INSERT INTO " + quoted(table) + " (" + strings.Join(names, ", ") + ") VALUES "
	tuple := ",(?" + strings.Repeat(", ?", len(names)-1) + ")"
	for {
		values, err := readBatch(rows, len(names))
		if err != nil || len(values) == 0 {
			return copied, err
		}
		n := len(values) / len(names)
		if _, err := to.ExecContext(ctx, insert+strings.Repeat(tuple, n)[1:], values...); err != nil {
			return copied, err
		}
		copied += int64(n)
	}
}

// readBatch returns the values of some rows, one after another.
func readBatch(rows *sql.Rows, width int) (values []any, err error) {
	row, into := make([]any, width), make([]any, width)
	for i := range row {
		into[i] = &row[i]
	}
	for size := 0; len(values) < copyRows*width && size < copyBytes && rows.Next(); {
		if err := rows.Scan(into...); err != nil {
			return nil, err
		}
		for _, value := range row {
			if text, ok := value.(string); ok {
				value = []byte(text)
			}
			if data, ok := value.([]byte); ok {
				// An empty blob can arrive as a nil slice, which would go as NULL.
				value, size = append([]byte{}, data...), size+len(data)
			}
			values = append(values, value)
		}
	}
	return values, rows.Err()
}
