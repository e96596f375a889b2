package store

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/go-sql-driver/mysql"
	gormmysql "gorm.io/driver/mysql"
	"gorm.io/gorm"
)

// statementTimeout makes a frozen database a quick failure.
const statementTimeout = 3 * time.Second

type mysqlEngine struct {
	config *mysql.Config
	pool   *sql.DB
}

func openMySQL(cfg Config) (engine, error) {
	config, err := parseMySQLURL(cfg.URL)
	if err != nil {
		return nil, err
	}
	config.Logger = slog.NewLogLogger(cfg.Logger.Handler(), slog.LevelDebug)
	connector, err := mysql.NewConnector(config)
	if err != nil {
		return nil, fmt.Errorf("the database URL is not usable: %w", err)
	}
	pool := sql.OpenDB(&failFast{Connector: prepared{connector}})
	pool.SetMaxOpenConns(cfg.MaxConnections)
	pool.SetMaxIdleConns(cfg.MaxConnections)
	pool.SetConnMaxIdleTime(time.Minute)
	pool.SetConnMaxLifetime(10 * time.Minute)
	return &mysqlEngine{config: config, pool: pool}, nil
}

// sessionSettings are what we rely on, whatever the server's defaults.
var sessionSettings = []string{
	// This avoids gap locks, and lets a read after a lock see what the last holder wrote.
	// Set for the session, it saves each transaction a round trip.
	"SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED",
	// MariaDB would make a temporary table for each subquery, which costs more than our lookups.
	"SET autocommit = 1 /*M!, optimizer_switch = 'subquery_cache=off' */",
}

// prepared gives each connection the sessionSettings.
type prepared struct{ driver.Connector }

func (c prepared) Connect(ctx context.Context) (driver.Conn, error) {
	conn, err := c.Connector.Connect(ctx)
	if err != nil {
		return nil, err
	}
	for _, setting := range sessionSettings {
		if _, err := conn.(driver.ExecerContext).ExecContext(ctx, setting, nil); err != nil {
			_ = conn.Close()
			return nil, err
		}
	}
	return conn, nil
}

// failFast repeats a failure to connect for a moment. The pool dials for one
// waiter at a time, so each would otherwise wait out the timeouts of all before it.
type failFast struct {
	driver.Connector
	last atomic.Pointer[connectFailure]
}

type connectFailure struct {
	err error
	at  time.Time
}

func (f *failFast) Connect(ctx context.Context) (driver.Conn, error) {
	if last := f.last.Load(); last != nil && time.Since(last.at) < 250*time.Millisecond {
		return nil, last.err
	}
	conn, err := f.Connector.Connect(ctx)
	if err != nil && ctx.Err() == nil {
		f.last.Store(&connectFailure{err, time.Now()})
	}
	return conn, err
}

// parseMySQLURL reads a URL whose query holds the driver's options, such as
// tls=true. Its errors never quote the URL, which holds a password.
func parseMySQLURL(raw string) (*mysql.Config, error) {
	u, err := url.Parse(raw)
	if err != nil || u.Scheme != "mysql" || u.Hostname() == "" || len(u.Path) < 2 || u.Fragment != "" {
		return nil, errors.New("the database URL must look like mysql://user:password@host:3306/database, with the password percent-encoded")
	}
	badOption := errors.New("the database URL has an option that the MySQL driver does not accept")
	if strings.Contains("&"+u.RawQuery, "&strict=") { // on which it would panic
		return nil, badOption
	}
	config, err := mysql.ParseDSN("/?" + u.RawQuery)
	if err != nil {
		return nil, badOption
	}
	port := u.Port()
	if port == "" {
		port = "3306"
	}
	config.Net, config.Addr, config.DBName = "tcp", net.JoinHostPort(u.Hostname(), port), u.Path[1:]
	if config.TLS != nil && !config.TLS.InsecureSkipVerify {
		config.TLS.ServerName = u.Hostname()
	}
	config.User = u.User.Username()
	config.Passwd, _ = u.User.Password()
	config.Collation, config.Loc = "utf8mb4_general_ci", time.UTC
	config.InterpolateParams, config.ClientFoundRows, config.MultiStatements = true, true, false
	for _, timeout := range []*time.Duration{&config.Timeout, &config.ReadTimeout, &config.WriteTimeout} {
		if *timeout == 0 {
			*timeout = statementTimeout
		}
	}
	return config, nil
}

func (*mysqlEngine) name() string { return "mysql" }

func (*mysqlEngine) dialector(pool *sql.DB) gorm.Dialector {
	return gormmysql.New(gormmysql.Config{Conn: pool, SkipInitializeWithVersion: true})
}

func (e *mysqlEngine) pools() (reader, writer *sql.DB) { return e.pool, e.pool }

func (e *mysqlEngine) migrator(ctx context.Context) (*sql.DB, func(), error) {
	config := e.config.Clone()
	config.ReadTimeout, config.WriteTimeout = 0, 0
	connector, err := mysql.NewConnector(config)
	if err != nil {
		return nil, nil, err
	}
	pool := sql.OpenDB(connector)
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
	err = conn.QueryRowContext(ctx, "SELECT GET_LOCK(LEFT(CONCAT('grantkeep.', DATABASE()), 64), 600)").Scan(&locked)
	if err == nil && !locked.Bool {
		err = errors.New("another node has been migrating for ten minutes")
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

func isMySQLError(err error, numbers ...uint16) bool {
	e, ok := errors.AsType[*mysql.MySQLError](err)
	return ok && slices.Contains(numbers, e.Number)
}

func (*mysqlEngine) alreadyApplied(err error) bool {
	const duplicateColumn, duplicateIndex, duplicateRow, droppedIndex = 1060, 1061, 1062, 1091
	return isMySQLError(err, duplicateColumn, duplicateIndex, duplicateRow, droppedIndex)
}

func (*mysqlEngine) retryable(err error) bool {
	const deadlock = 1213
	return isMySQLError(err, deadlock)
}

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
