package store

import (
	"context"
	"database/sql"
	"embed"
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/pressly/goose/v3"
)

// Each migration is written once, in MySQL's dialect, and translated for
// SQLite. MySQL cannot roll a schema change back, so every statement must be
// safe to run again; see engine.alreadyApplied.
//
//go:embed migrations/*.sql
var migrationFiles embed.FS

// Migrate brings the schema up to date, and returns how many migrations that
// took. It refuses a schema that is newer than this program.
func (db *DB) Migrate(ctx context.Context) (applied int, err error) {
	migrations, err := db.migrations()
	if err != nil {
		return 0, err
	}
	pool, release, err := db.engine.migrator(ctx)
	if err != nil {
		return 0, fmt.Errorf("cannot take the migration lock: %w", err)
	}
	defer release()
	if err := db.mendVersionTable(ctx, pool); err != nil {
		return 0, fmt.Errorf("cannot read the schema version: %w", err)
	}

	dialect := map[string]goose.Dialect{"mysql": goose.DialectMySQL, "sqlite": goose.DialectSQLite3}[db.Engine()]
	provider, err := goose.NewProvider(dialect, pool, nil, goose.WithGoMigrations(migrations...),
		goose.WithTableName(versionTable), goose.WithDisableGlobalRegistry(true))
	if err != nil {
		return 0, err
	}
	// SQLite has no lock, so another process may apply a migration first. Ours
	// then fails and is rolled back, and we go on from the version that stands.
	var failure error
	for before := int64(-1); ; {
		current, newest, err := provider.GetVersions(ctx)
		switch {
		case err != nil:
			return applied, fmt.Errorf("cannot read the schema version: %w", err)
		case current > newest:
			return applied, Schema{current, newest}.Usable()
		case current == newest:
			return applied, nil
		case current == before:
			return applied, fmt.Errorf("cannot migrate the database: %w", failure)
		}
		before = current
		if failure = db.retry(ctx, func() error { _, err := provider.UpByOne(ctx); return err }); failure == nil {
			applied++
		}
	}
}

// mendVersionTable finishes a first start that ended between making the table and its
// first row, which in MySQL are two commits. goose would refuse that table for good.
func (db *DB) mendVersionTable(ctx context.Context, pool *sql.DB) error {
	if db.Engine() != "mysql" {
		return nil
	}
	var rows int
	err := pool.QueryRowContext(ctx, "SELECT COUNT(*) FROM "+versionTable).Scan(&rows)
	if isMySQLError(err, noTable) {
		return nil
	}
	if err == nil && rows == 0 {
		_, err = pool.ExecContext(ctx, "INSERT INTO "+versionTable+" (version_id, is_applied) VALUES (0, true)")
	}
	return err
}

func (db *DB) migrations() ([]*goose.Migration, error) {
	files, err := migrationFiles.ReadDir("migrations")
	if err != nil {
		return nil, err
	}
	var migrations []*goose.Migration
	for _, file := range files {
		version, err := goose.NumericComponent(file.Name())
		if err != nil {
			return nil, err
		}
		script, err := migrationFiles.ReadFile("migrations/" + file.Name())
		if err != nil {
			return nil, err
		}
		up := func(ctx context.Context, tx *sql.Tx) error { return db.runScript(ctx, tx, string(script)) }
		migrations = append(migrations, goose.NewGoMigration(version, &goose.GoFunc{RunTx: up}, nil))
	}
	return migrations, nil
}

var sqlComment = regexp.MustCompile(`(?m)^\s*--.*$`)

func (db *DB) runScript(ctx context.Context, tx *sql.Tx, script string) error {
	if db.Engine() == "mysql" {
		script = "SET SESSION lock_wait_timeout = 1;\n" + script
	}
	for statement := range strings.SplitSeq(sqlComment.ReplaceAllString(script, ""), ";") {
		if statement = strings.TrimSpace(statement); statement == "" {
			continue
		}
		if err := runPatiently(ctx, tx, db.engine.translate(statement)); err != nil && !db.engine.alreadyApplied(err) {
			return err
		}
	}
	return nil
}

// runPatiently steps back while a long transaction, such as a backup's, has the table open.
// A schema change that waits in MySQL makes every other statement on the table wait behind it.
func runPatiently(ctx context.Context, tx *sql.Tx, statement string) error {
	const lockWaitTimeout = 1205
	for began := time.Now(); ; {
		_, err := tx.ExecContext(ctx, statement)
		if !isMySQLError(err, lockWaitTimeout) {
			return err
		}
		if time.Since(began) > 10*time.Minute {
			return fmt.Errorf("a long transaction, perhaps a backup, holds a table; try again when it is over: %w", err)
		}
		select {
		case <-time.After(2 * time.Second):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}
