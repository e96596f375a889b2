package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"github.com/libtnb/sqlite"
	"gorm.io/gorm"
)

type sqliteEngine struct{ reader, writer *sql.DB }

func sqliteURI(path string) string {
	return "file:" + (&url.URL{Path: filepath.ToSlash(filepath.Clean(path))}).EscapedPath()
}

func openSQLite(cfg Config) (engine, error) {
	// SQLite would create the file readable by all; its journals copy this mode.
	// To close a file that exists would drop the locks that this process has on it.
	file, err := os.OpenFile(cfg.File, os.O_CREATE|os.O_EXCL|os.O_RDWR, 0o600)
	if err == nil {
		err = file.Close()
	}
	if err != nil && !errors.Is(err, os.ErrExist) {
		return nil, fmt.Errorf("cannot open the database file: %w", err)
	}
	dsn := sqliteURI(cfg.File) + "?_pragma=busy_timeout(5000)"
	writer, err := sql.Open(sqlite.DriverName, dsn+"&_pragma=journal_mode(WAL)&_pragma=synchronous(FULL)&_txlock=immediate")
	if err != nil {
		return nil, err
	}
	reader, err := sql.Open(sqlite.DriverName, dsn+"&_pragma=query_only(1)")
	if err != nil {
		_ = writer.Close()
		return nil, err
	}
	writer.SetMaxOpenConns(1)
	readers := min(cfg.MaxConnections, 4)
	reader.SetMaxOpenConns(readers)
	reader.SetMaxIdleConns(readers)
	reader.SetConnMaxIdleTime(time.Minute)
	return &sqliteEngine{reader: reader, writer: writer}, nil
}

func (*sqliteEngine) name() string { return "sqlite" }

func (*sqliteEngine) dialector(pool *sql.DB) gorm.Dialector {
	return sqlite.New(sqlite.Config{Conn: pool})
}

func (e *sqliteEngine) pools() (reader, writer *sql.DB) { return e.reader, e.writer }

// migrator needs no lock of its own: each migration is one write transaction.
func (e *sqliteEngine) migrator(context.Context) (*sql.DB, func(), error) {
	return e.writer, func() {}, nil
}

var varbinary = regexp.MustCompile(`VARBINARY\(\d+\)`)

// translate makes identifiers TEXT; SQLite would read VARBINARY as numeric. Its indexes are not a table's.
func (*sqliteEngine) translate(statement string) string {
	if strings.HasPrefix(statement, "DROP INDEX") {
		statement, _, _ = strings.Cut(statement, " ON ")
	}
	return varbinary.ReplaceAllString(statement, "TEXT")
}

func (*sqliteEngine) alreadyApplied(error) bool { return false }

func (*sqliteEngine) retryable(err error) bool { return strings.Contains(err.Error(), "SQLITE_BUSY") }

func (*sqliteEngine) proposed(column string) string { return "excluded." + column }

func (*sqliteEngine) deleteSome(table, where string, limit int) string {
	return fmt.Sprintf("DELETE FROM %[1]s WHERE rowid IN (SELECT rowid FROM %[1]s WHERE %[2]s LIMIT %[3]d)", table, where, limit)
}

func (*sqliteEngine) through(table, _ string) string { return table }

func (*sqliteEngine) listsRows() bool { return false }

// forUpdate is empty, since a transaction has the whole database.
func (*sqliteEngine) forUpdate(bool) string { return "" }

func (*sqliteEngine) locksAreLocal() bool { return false }
