package store

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"sync"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
)

// GET_LOCK holds on one Galera node only, so there the migration lock is a row, whose
// holder keeps counting up. It is taken from one who has stopped. Looks are counted,
// and not time, since a long schema change holds up both the holder and those who look.
const (
	leaseTable = "migration_lease"
	leaseBeat  = 250 * time.Millisecond
	leaseLooks = 40
)

var errLeaseLost = errors.New("this node stood still for so long that another has taken over the migration")

type lease struct {
	pool   *sql.DB
	holder string
	// mu keeps the holder's own updates from contesting the row.
	mu sync.Mutex
}

// leasedPool takes the lease. The pool that it returns writes only while it holds it.
func leasedPool(ctx context.Context, c driver.Connector) (_ *sql.DB, release func(), _ error) {
	l := &lease{pool: sql.OpenDB(c), holder: secret.ID()}
	if err := l.take(ctx); err != nil {
		_ = l.pool.Close()
		return nil, nil, err
	}
	beating, stop := context.WithCancel(ctx)
	var heart sync.WaitGroup
	heart.Go(func() {
		for pause(beating, leaseBeat) {
			_ = l.renew(beating) // the next write finds out
		}
	})
	pool := sql.OpenDB(fencing{c, l})
	return pool, func() {
		stop()
		heart.Wait()
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), statementTimeout)
		defer cancel()
		_, _ = l.write(ctx, "DELETE FROM "+leaseTable+" WHERE holder = ?", l.holder) // or else it runs out
		_, _ = pool.Close(), l.pool.Close()
	}, nil
}

func (l *lease) take(ctx context.Context) error {
	const duplicateRow = 1062
	type state struct {
		holder string
		beats  int64
	}
	var before state
	for began, looks := time.Now(), 0; time.Since(began) < migrationPatience; {
		var now state
		var taken bool
		err := l.pool.QueryRowContext(ctx, "SELECT holder, beats FROM "+leaseTable+" WHERE id = 1").Scan(&now.holder, &now.beats)
		switch {
		case isMySQLError(err, noTable):
			_, err = l.write(ctx, "CREATE TABLE IF NOT EXISTS "+leaseTable+" (id INT PRIMARY KEY, holder VARBINARY(26) NOT NULL, beats BIGINT NOT NULL)")
		case errors.Is(err, sql.ErrNoRows):
			taken, err = l.write(ctx, "INSERT INTO "+leaseTable+" (id, holder, beats) VALUES (1, ?, 0)", l.holder)
		case err != nil:
		case now != before:
			before, looks = now, 0
		case looks < leaseLooks:
			looks++
		default:
			taken, err = l.write(ctx, "UPDATE "+leaseTable+" SET holder = ? WHERE holder = ? AND beats = ?", l.holder, now.holder, now.beats)
		}
		if taken || (err != nil && !isMySQLError(err, duplicateRow, deadlock)) {
			return err
		}
		if !pause(ctx, leaseBeat) {
			return ctx.Err()
		}
	}
	return errStillMigrating
}

func (l *lease) renew(ctx context.Context) error {
	held, err := l.write(ctx, "UPDATE "+leaseTable+" SET beats = beats + 1 WHERE holder = ?", l.holder)
	if err == nil && !held {
		return errLeaseLost
	}
	return err
}

func (l *lease) write(ctx context.Context, statement string, args ...any) (matched bool, _ error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	result, err := l.pool.ExecContext(ctx, statement, args...)
	if err != nil {
		return false, err
	}
	n, err := result.RowsAffected()
	return n > 0, err
}

// fencing makes connections that renew a lease before each write.
type fencing struct {
	driver.Connector
	lease *lease
}

func (f fencing) Connect(ctx context.Context) (driver.Conn, error) {
	conn, err := f.Connector.Connect(ctx)
	if err != nil {
		return nil, err
	}
	return fenced{conn.(mysqlConn), f.lease}, nil
}

type fenced struct {
	mysqlConn
	lease *lease
}

func (f fenced) ExecContext(ctx context.Context, statement string, args []driver.NamedValue) (driver.Result, error) {
	if err := f.lease.renew(ctx); err != nil {
		return nil, err
	}
	return f.mysqlConn.ExecContext(ctx, statement, args)
}
