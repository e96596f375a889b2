package store

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/go-sql-driver/mysql"
)

// trustedFor is how long a server is taken to be the primary after it last said so.
const trustedFor = 2 * time.Second

// mysqlConn is all that database/sql uses of the driver's connection.
type mysqlConn interface {
	driver.Conn
	driver.ConnBeginTx
	driver.ConnPrepareContext
	driver.ExecerContext
	driver.QueryerContext
	driver.NamedValueChecker
	driver.SessionResetter
	driver.Validator
}

// connector makes connections that are fit to use, and that leave the pool once their
// server is not. After a failover, the address then leads new ones to the new primary.
type connector struct {
	driver.Connector
	idleLimit time.Duration
	// reached, if set, is told of each connection's server.
	reached func(variables)
	// sound and unsound are the latest checks with those outcomes. One connection's
	// check speaks for all to the same server.
	sound, unsound atomic.Pointer[check]
}

type check struct {
	server string
	at     time.Time
}

func newConnector(config *mysql.Config, idleLimit time.Duration) (*connector, error) {
	plain, err := mysql.NewConnector(config)
	if err != nil {
		return nil, fmt.Errorf("the database URL is not usable: %w", err)
	}
	return &connector{Connector: plain, idleLimit: idleLimit}, nil
}

// Connect dials again if the server is unfit, since a balancer may then pick another.
func (c *connector) Connect(ctx context.Context) (conn driver.Conn, err error) {
	for range 3 {
		if conn, err = c.dial(ctx); !errors.Is(err, ErrReadOnly) && !errors.Is(err, errCutOff) {
			break
		}
	}
	return conn, err
}

func (c *connector) dial(ctx context.Context) (driver.Conn, error) {
	conn, err := c.Connector.Connect(ctx)
	if err != nil {
		return nil, err
	}
	w := &watched{mysqlConn: conn.(mysqlConn), connector: c, last: check{at: time.Now()}}
	if w.server, err = prepareSession(ctx, w.mysqlConn, c.idleLimit); err != nil {
		_ = conn.Close()
		const notPrepared = 1047
		if isMySQLError(err, notPrepared) {
			err = errCutOff
		}
		return nil, err
	}
	if w.last.server = w.server.identity(); c.reached != nil {
		c.reached(w.server)
	}
	return w, nil
}

// watched is a connection that knows when its server was last found sound.
type watched struct {
	mysqlConn
	connector *connector
	server    variables
	last      check
}

// ResetSession runs as the connection is taken from the pool. It sends nothing
// while Ping keeps confirming the server.
func (w *watched) ResetSession(ctx context.Context) error {
	if bad := w.connector.unsound.Load(); bad != nil && bad.server == w.last.server && bad.at.After(w.last.at) {
		return driver.ErrBadConn
	}
	if err := w.mysqlConn.ResetSession(ctx); err != nil {
		return err
	}
	if good := w.connector.sound.Load(); good != nil && good.server == w.last.server && good.at.After(w.last.at) {
		w.last.at = good.at
	}
	if time.Since(w.last.at) < trustedFor {
		return nil
	}
	return w.Ping(ctx)
}

// Ping gives up a connection that fails. The pool then makes a new one, whose error says why.
func (w *watched) Ping(ctx context.Context) error {
	now := &check{w.last.server, time.Now()}
	if err := checkPrimary(ctx, w.mysqlConn, w.server); err != nil {
		if !errors.Is(err, context.Canceled) {
			w.connector.unsound.Store(&check{now.server, time.Now()})
		}
		return driver.ErrBadConn
	}
	w.last = *now
	w.connector.sound.Store(now)
	return nil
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
