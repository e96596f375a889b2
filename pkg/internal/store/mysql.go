package store

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/go-sql-driver/mysql"
	gormmysql "gorm.io/driver/mysql"
	"gorm.io/gorm"
)

type mysqlEngine struct {
	config *mysql.Config
	pool   *sql.DB
	// galera is set if the latest connection reached a node of a Galera cluster.
	galera atomic.Bool
}

func openMySQL(cfg Config) (engine, error) {
	config, err := parseMySQLURL(cfg.URL)
	if err != nil {
		return nil, err
	}
	config.Logger = slog.NewLogLogger(cfg.Logger.Handler(), slog.LevelDebug)
	// A node that freezes in a transaction must not keep its locks from the others.
	c, err := newConnector(config, 2*config.ReadTimeout)
	if err != nil {
		return nil, err
	}
	e := &mysqlEngine{config: config, pool: sql.OpenDB(&failFast{Connector: c})}
	c.reached = func(server variables) {
		e.galera.Store(server.galera())
		if server.mariaDB() {
			e.pool.SetConnMaxIdleTime(time.Minute)
		} else { // which would hang up by itself, perhaps just as we send
			e.pool.SetConnMaxIdleTime(min(time.Minute, config.ReadTimeout))
		}
	}
	e.pool.SetMaxOpenConns(cfg.MaxConnections)
	e.pool.SetMaxIdleConns(cfg.MaxConnections)
	e.pool.SetConnMaxLifetime(10 * time.Minute)
	return e, nil
}

func (*mysqlEngine) name() string { return "mysql" }

func (*mysqlEngine) dialector(pool *sql.DB) gorm.Dialector {
	return gormmysql.New(gormmysql.Config{Conn: pool, SkipInitializeWithVersion: true})
}

func (e *mysqlEngine) pools() (reader, writer *sql.DB) { return e.pool, e.pool }

// migrationPatience is how long a node waits for another's migration.
const migrationPatience = 10 * time.Minute

var errStillMigrating = errors.New("another node has been migrating for ten minutes")

func (e *mysqlEngine) migrator(ctx context.Context) (*sql.DB, func(), error) {
	config := e.config.Clone()
	config.ReadTimeout, config.WriteTimeout = 0, 0
	c, err := newConnector(config, 0)
	if err != nil {
		return nil, nil, err
	}
	if e.galera.Load() {
		return leasedPool(ctx, c)
	}
	pool := sql.OpenDB(c)
	// The lock belongs to this connection, and goes with it.
	conn, err := pool.Conn(ctx)
	if err != nil {
		_ = pool.Close()
		return nil, nil, err
	}
	release := func() {
		_ = conn.Close()
		_ = pool.Close()
	}
	var locked sql.NullBool
	err = conn.QueryRowContext(ctx, "SELECT GET_LOCK(LEFT(CONCAT('grantkeep.', DATABASE()), 64), ?)", migrationPatience.Seconds()).Scan(&locked)
	if err == nil && !locked.Bool {
		err = errStillMigrating
	}
	if err != nil {
		release()
		return nil, nil, err
	}
	return pool, release, nil
}

func (*mysqlEngine) translate(statement string) string {
	if strings.HasPrefix(statement, "CREATE TABLE") {
		return statement + " ENGINE=InnoDB DEFAULT CHARSET=utf8mb4"
	}
	return statement
}

// The numbers of two errors.
const deadlock, noTable = 1213, 1146

func isMySQLError(err error, numbers ...uint16) bool {
	e, ok := errors.AsType[*mysql.MySQLError](err)
	return ok && slices.Contains(numbers, e.Number)
}

func (*mysqlEngine) alreadyApplied(err error) bool {
	const duplicateColumn, duplicateIndex, duplicateRow, droppedIndex = 1060, 1061, 1062, 1091
	return isMySQLError(err, duplicateColumn, duplicateIndex, duplicateRow, droppedIndex)
}

// retryable counts a Galera transaction that lost to another node's, which is told
// as a deadlock, and a write that a server refused because it had become read-only.
func (*mysqlEngine) retryable(err error) bool {
	return isMySQLError(err, deadlock) || errors.Is(err, driver.ErrBadConn)
}

func (e *mysqlEngine) locksAreLocal() bool { return e.galera.Load() }

func (*mysqlEngine) proposed(column string) string { return "VALUES(" + column + ")" }

func (*mysqlEngine) deleteSome(table, where string, limit int) string {
	return fmt.Sprintf("DELETE FROM %s WHERE %s LIMIT %d", table, where, limit)
}

// through spares the optimizer from weighing, row by row, each index that tenant_id leads.
func (*mysqlEngine) through(table, index string) string {
	return table + " FORCE INDEX (" + index + ")"
}

func (*mysqlEngine) listsRows() bool { return true }

func (*mysqlEngine) forUpdate(waits bool) string {
	if waits {
		return " FOR UPDATE"
	}
	return " FOR UPDATE SKIP LOCKED"
}
