// Package store keeps everything that Grantkeep remembers, in MySQL or embedded
// SQLite, and is the only package that knows SQL.
//
// A tenant's rows are reached only through a Tenant, a handle that adds the
// tenant's id to every statement. The package imports only tenants, secret, batch and fair.
package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/logger"

	"github.com/grantkeep/grantkeep/tenants"
)

// Config says which database to open.
type Config struct {
	// URL is mysql://user:password@host:port/database. If it is empty, File is used.
	URL string
	// File is the path of the SQLite database.
	File string
	// MaxConnections bounds the pool. Zero means 16.
	MaxConnections int
	Now            func() time.Time
	Logger         *slog.Logger
}

// DB is an open database.
type DB struct {
	engine engine
	// SQLite has one writer, so its writes queue for one connection while reads
	// go round them. With MySQL the two are the same.
	reader, writer *gorm.DB
	now            func() time.Time
	onChange       atomic.Pointer[func(tenants.ID)]
	statements     atomic.Int64
	shared         sharedStatements
	searches       searches
	doubts         doubts
	turns          turns
}

// engine is what differs between MySQL and SQLite.
type engine interface {
	name() string
	dialector(pool *sql.DB) gorm.Dialector
	pools() (reader, writer *sql.DB)
	// migrator returns a pool without deadlines, and holds the migration lock
	// until release is called.
	migrator(ctx context.Context) (pool *sql.DB, release func(), err error)
	// translate rewrites a migration statement for the engine.
	translate(statement string) string
	// alreadyApplied reports whether a migration statement failed only because
	// an interrupted run had got past it.
	alreadyApplied(err error) bool
	// retryable reports whether a transaction had no effect, and may well succeed at once.
	retryable(err error) bool
	// proposed is, in an upsert, the value that the column would have been given.
	proposed(column string) string
	// through names a table so that a statement reaches its rows by one index.
	through(table, index string) string
	// listsRows reports whether (a, b) IN ((…), (…)) goes through an index.
	listsRows() bool
	// forUpdate makes a query lock its rows. Unless it waits, it leaves out those that are locked.
	forUpdate(waits bool) string
	// locksAreLocal reports whether other servers take writes too, and know nothing of this one's locks.
	locksAreLocal() bool
	// deleteSome returns a statement that deletes at most limit matching rows.
	deleteSome(table, where string, limit int) string
}

// Open connects to the database. It does not migrate it.
func Open(ctx context.Context, cfg Config) (*DB, error) {
	if cfg.MaxConnections == 0 {
		cfg.MaxConnections = 16
	}
	if cfg.Now == nil {
		cfg.Now = time.Now
	}
	if cfg.Logger == nil {
		cfg.Logger = slog.New(slog.DiscardHandler)
	}
	open := openMySQL
	if cfg.URL == "" {
		open = openSQLite
	}
	e, err := open(cfg)
	if err != nil {
		return nil, err
	}
	db := &DB{engine: e, now: cfg.Now, searches: newSearches()}
	db.shared = newSharedStatements(db)
	if err := db.connect(ctx); err != nil {
		_ = db.Close()
		return nil, fmt.Errorf("cannot open the %s database: %w", e.name(), err)
	}
	return db, nil
}

func (db *DB) connect(ctx context.Context) (err error) {
	reader, writer := db.engine.pools()
	if err := writer.PingContext(ctx); err != nil {
		return err
	}
	if db.writer, err = db.orm(writer); err != nil {
		return err
	}
	db.reader, err = db.orm(reader)
	return err
}

func (db *DB) orm(pool *sql.DB) (*gorm.DB, error) {
	return gorm.Open(db.engine.dialector(pool), &gorm.Config{
		SkipDefaultTransaction: true,
		DisableAutomaticPing:   true,
		TranslateError:         true,
		Logger:                 statementCounter{logger.Discard, &db.statements},
	})
}

// statementCounter takes the place of GORM's logger, which would print values.
type statementCounter struct {
	logger.Interface
	count *atomic.Int64
}

func (s statementCounter) Trace(context.Context, time.Time, func() (string, int64), error) {
	s.count.Add(1)
}

// Statements returns how many statements have been run.
func (db *DB) Statements() int64 { return db.statements.Load() }

// Engine is "mysql" or "sqlite".
func (db *DB) Engine() string { return db.engine.name() }

// Ping reports whether the database answers and takes writes. Called every
// second, it spares requests from asking that.
func (db *DB) Ping(ctx context.Context) error {
	reader, _ := db.engine.pools()
	err := reader.PingContext(ctx)
	if err != nil && !errors.Is(err, context.Canceled) {
		db.doubts.noteOutage()
	}
	return wrap(err)
}

// Close closes the connections.
func (db *DB) Close() error {
	reader, writer := db.engine.pools()
	return errors.Join(reader.Close(), writer.Close())
}
