package store

import (
	"context"
	"database/sql"
	"errors"
	"math/rand/v2"
	"time"

	"gorm.io/gorm"
)

// Galera settles a contest for a row by failing all but one, so a busy row takes many
// tries. They go on until both their number and their time are used up.
const (
	transactionTries = 6
	transactionTime  = 3 * time.Second
	longestPause     = 100 * time.Millisecond
)

// doubtError is a failure after which a transaction may have been committed, or may yet be.
type doubtError struct{ error }

func (e doubtError) Unwrap() error { return e.error }

func inDoubt(err error) bool {
	_, ok := errors.AsType[doubtError](err)
	return ok
}

// transaction runs fn, and runs it again if it loses to another transaction.
func (db *DB) transaction(ctx context.Context, fn func(tx *gorm.DB) error) error {
	return db.retry(ctx, func() error { return db.transactOnce(ctx, fn) })
}

func (db *DB) transactOnce(ctx context.Context, fn func(tx *gorm.DB) error) error {
	var fnErr error
	committing := false
	err := db.writer.WithContext(ctx).Transaction(func(tx *gorm.DB) error {
		fnErr = fn(tx)
		committing = fnErr == nil
		return fnErr
	})
	switch {
	case fnErr != nil:
		return fnErr
	case err == nil || !committing || db.engine.retryable(err):
		return wrap(err)
	case errors.Is(err, sql.ErrTxDone) || errors.Is(err, ctx.Err()): // COMMIT was never sent
		return wrap(err)
	}
	return doubtError{wrap(err)}
}

func (db *DB) retry(ctx context.Context, fn func() error) error {
	for began, try := time.Now(), 1; ; try++ {
		err := fn()
		if err == nil || !db.engine.retryable(err) || (try >= transactionTries && time.Since(began) > transactionTime) {
			return err
		}
		if !pause(ctx, rand.N(min(time.Duration(try)*10*time.Millisecond, longestPause))) {
			return err
		}
	}
}

// pause reports whether the time has passed before ctx ended.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}
