package store

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"
	"time"
)

// What makes a server that answers unfit to use.
var (
	ErrReadOnly = errors.New("the server is read-only, so it is not the primary, and what it has may be out of date")
	errCutOff   = errors.New("the Galera node takes no queries: it has no quorum, is still joining, or has wsrep_reject_queries set")
	errBinlog   = errors.New("the server has binlog_format=STATEMENT, which cannot log our transactions, and this user may not change it for its sessions")
)

// sessionSettings are what we rely on, whatever the server's defaults and the URL say.
var sessionSettings = []string{
	// This avoids gap locks, and lets a read after a lock see what the last holder wrote.
	// Set for the session, it saves each transaction a round trip.
	"SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED",
	"SET " + strings.Join([]string{
		// The driver quotes values in this encoding.
		"NAMES utf8mb4 COLLATE utf8mb4_general_ci",
		// With either of these otherwise, a lone write would wait for a COMMIT that never comes.
		"autocommit = 1", "completion_type = 'NO_CHAIN'",
		// No value is cut short, and none of the modes that change the meaning of SQL is on.
		"sql_mode = 'STRICT_ALL_TABLES,NO_ENGINE_SUBSTITUTION'", "sql_auto_is_null = 0",
		"default_storage_engine = InnoDB", "unique_checks = 1",
		// These guard people at a terminal, by refusing statements and by dropping rows.
		"sql_safe_updates = 0", "sql_big_selects = 1", "sql_select_limit = 18446744073709551615",
	}, ", ") +
		// MariaDB would make a temporary table for each subquery, which costs more than our lookups.
		" /*M!, optimizer_switch = 'subquery_cache=off' */",
}

// galeraSettings make a statement or transaction wait until its node has applied all that
// the cluster committed before, and send a schema change to every node.
const galeraSettings = "SET wsrep_sync_wait = 7, wsrep_dirty_reads = 0, wsrep_OSU_method = 'TOI'"

// variables are some of a server's, by name.
type variables map[string]string

func (v variables) on(name string) bool { return v[name] != "" && v[name] != "OFF" && v[name] != "0" }
func (v variables) galera() bool        { return v.on("wsrep_on") && v["wsrep_provider"] != "none" }
func (v variables) mariaDB() bool       { return strings.Contains(v["version"], "MariaDB") }

// identity tells the servers behind one address apart.
func (v variables) identity() string {
	return strings.Join([]string{v["hostname"], v["port"], v["server_id"], v["server_uuid"]}, " ")
}

const readVariables = `SHOW VARIABLES WHERE Variable_name IN ('version', 'hostname', 'port', 'server_id', 'server_uuid',
	'wsrep_on', 'wsrep_provider', 'log_bin', 'binlog_format', 'tx_read_only', 'transaction_read_only')`

// prepareSession makes a new connection what we rely on. The server is to end it if it
// is silent in a transaction for idleLimit. Without one, it is for work that takes long.
func prepareSession(ctx context.Context, conn mysqlConn, idleLimit time.Duration) (variables, error) {
	for _, setting := range sessionSettings {
		if _, err := conn.ExecContext(ctx, setting, nil); err != nil {
			return nil, err
		}
	}
	server, err := queryVariables(ctx, conn, readVariables)
	if err != nil {
		return nil, err
	}
	if server.on("tx_read_only") || server.on("transaction_read_only") {
		return nil, ErrReadOnly
	}
	if err := checkPrimary(ctx, conn, server); err != nil {
		return nil, err
	}
	if server.on("log_bin") && server["binlog_format"] == "STATEMENT" {
		const needsPrivilege = 1227
		if _, err := conn.ExecContext(ctx, "SET binlog_format = 'ROW'", nil); isMySQLError(err, needsPrivilege) {
			return nil, errBinlog
		} else if err != nil {
			return nil, err
		}
	}
	if server.galera() {
		if _, err := conn.ExecContext(ctx, galeraSettings, nil); err != nil {
			return nil, err
		}
	}
	_, err = conn.ExecContext(ctx, timeLimits(server, idleLimit), nil)
	return server, err
}

func timeLimits(server variables, idleLimit time.Duration) string {
	seconds := int(math.Ceil(idleLimit.Seconds()))
	switch {
	case idleLimit == 0 && server.mariaDB():
		return "SET wait_timeout = 86400, idle_transaction_timeout = 0, max_statement_time = 0"
	case idleLimit == 0:
		return "SET wait_timeout = 86400, max_execution_time = 0"
	case server.mariaDB():
		return fmt.Sprintf("SET wait_timeout = 600, idle_transaction_timeout = %d", seconds)
	}
	// MySQL has only one limit, in and out of transactions.
	return fmt.Sprintf("SET wait_timeout = %d", seconds)
}

// checkPrimary asks, and does not try a write: a privileged user's would succeed on
// a server that has been demoted, and be lost.
func checkPrimary(ctx context.Context, conn mysqlConn, server variables) error {
	query := "SELECT 'read_only', @@read_only UNION ALL SELECT 'innodb_read_only', @@innodb_read_only"
	if server.galera() {
		query += " UNION ALL SELECT 'rejects', @@wsrep_reject_queries <> 'NONE'"
	}
	state, err := queryVariables(ctx, conn, query)
	switch {
	case err != nil:
		return err
	case state.on("read_only") || state.on("innodb_read_only"):
		return ErrReadOnly
	case state.on("rejects"):
		return errCutOff
	case !server.galera():
		return nil
	}
	if state, err = queryVariables(ctx, conn, "SHOW STATUS LIKE 'wsrep_ready'"); err == nil && !state.on("wsrep_ready") {
		return errCutOff
	}
	return err
}

// queryVariables runs a query whose rows are a name and a value.
func queryVariables(ctx context.Context, conn mysqlConn, query string) (variables, error) {
	rows, err := conn.QueryContext(ctx, query, nil)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	text := func(v driver.Value) string {
		if b, ok := v.([]byte); ok {
			return string(b)
		}
		return fmt.Sprint(v)
	}
	found, row := variables{}, make([]driver.Value, 2)
	for {
		if err := rows.Next(row); errors.Is(err, io.EOF) {
			return found, nil
		} else if err != nil {
			return nil, err
		}
		found[text(row[0])] = text(row[1])
	}
}
