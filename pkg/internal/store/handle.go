package store

import (
	"context"
	"errors"
	"slices"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/grantkeep/grantkeep/tenants"
)

// PlatformID stands in for a tenant on the rows that belong to the operator.
// No tenant has it: it is shorter than their ids.
const PlatformID tenants.ID = "platform"

// Tenant reaches the rows of one tenant, and no others.
type Tenant struct {
	db *DB
	id tenants.ID
	// tx is set on the handle that Transaction passes to its function.
	tx *txState
}

type txState struct {
	db *gorm.DB
	// configChanged is set once something that nodes cache has been written.
	configChanged bool
	// undo puts back what the transaction has changed in its caller's values.
	undo []func()
}

// restoreOnRetry has a value put back if the transaction is run again. A version that
// a lost try had counted up would make the next find its row changed.
func restoreOnRetry[T any](t *Tenant, value *T) {
	if t.tx != nil {
		before := *value
		t.tx.undo = append(t.tx.undo, func() { *value = before })
	}
}

// Tenant returns the handle for a tenant's rows.
func (db *DB) Tenant(id tenants.ID) *Tenant { return &Tenant{db: db, id: id} }

// Platform returns the handle for the operator's own rows.
func (db *DB) Platform() *Tenant { return db.Tenant(PlatformID) }

// ID is the tenant's id.
func (t *Tenant) ID() tenants.ID { return t.id }

// Transaction runs fn so that all of its writes happen or none. Inside fn use
// only tx, and do nothing that cannot be done twice: fn may be run again.
func (t *Tenant) Transaction(ctx context.Context, fn func(tx *Tenant) error) error {
	if t.tx != nil {
		return fn(t)
	}
	var state *txState
	err := t.db.transaction(ctx, func(g *gorm.DB) error {
		if state != nil {
			for _, undo := range slices.Backward(state.undo) {
				undo()
			}
		}
		state = &txState{db: g}
		if err := fn(&Tenant{db: t.db, id: t.id, tx: state}); err != nil || !state.configChanged {
			return err
		}
		return t.db.publish(g, t.id)
	})
	// A commit that reports an error may still have happened.
	if notify := t.db.onChange.Load(); notify != nil && state != nil && state.configChanged {
		(*notify)(t.id)
	}
	return err
}

// Change is Transaction for a change to the tenant's set-up. It runs alone
// among the tenant's changes, so that what fn reads stays true, and it writes
// the audit event with them. It returns ErrNotFound if the tenant is deleted.
func (t *Tenant) Change(ctx context.Context, event *AuditEvent, fn func(tx *Tenant) error) error {
	if t.tx == nil && t.db.engine.locksAreLocal() {
		end, err := t.db.turns.take(ctx, t.id)
		if err != nil {
			return err
		}
		defer end()
	}
	return t.Transaction(ctx, func(tx *Tenant) error {
		if err := tx.lock(ctx); err != nil {
			return err
		}
		return tx.audited(ctx, event, fn)
	})
}

func (t *Tenant) lock(ctx context.Context) error {
	if t.id == PlatformID {
		return nil
	}
	var row struct{ Status string }
	return wrap(t.locking(t.read(ctx, "tenants").Where("status <> ?", tenants.StatusDeleting)).Select("status").Take(&row).Error)
}

// configure runs a write to something that nodes cache, and tells them.
func (t *Tenant) configure(ctx context.Context, fn func(tx *Tenant) error) error {
	return t.Transaction(ctx, func(tx *Tenant) error {
		tx.tx.configChanged = true
		return fn(tx)
	})
}

func (t *Tenant) conn(ctx context.Context, pool *gorm.DB) *gorm.DB {
	if t.tx != nil {
		pool = t.tx.db
	}
	return pool.WithContext(ctx)
}

// read starts a query on the tenant's rows of a table.
func (t *Tenant) read(ctx context.Context, table string) *gorm.DB {
	return t.conn(ctx, t.db.reader).Table(table).Where(table+".tenant_id = ?", string(t.id))
}

// locking makes a query in a transaction lock the rows that it finds. The query
// must have its conditions already.
func (t *Tenant) locking(q *gorm.DB) *gorm.DB {
	if t.tx == nil {
		return q
	}
	if t.db.engine.locksAreLocal() {
		q = touched(q)
	}
	return q.Clauses(clause.Locking{Strength: clause.LockingStrengthUpdate})
}

// noModel keeps GORM from trying a map of columns as a model, for which it
// would print every value into an error that it then drops.
var noModel = &struct{}{}

// write runs an update or delete on the tenant's rows of a table, and returns
// how many matched.
func (t *Tenant) write(ctx context.Context, table string, run func(q *gorm.DB) *gorm.DB) (matched int64, err error) {
	once := func() error {
		result := run(t.conn(ctx, t.db.writer).Model(noModel).Table(table).Where("tenant_id = ?", string(t.id)))
		matched = result.RowsAffected
		return wrap(result.Error)
	}
	if t.tx != nil {
		err = once()
	} else {
		err = t.db.retry(ctx, once)
	}
	return matched, err
}

// columns are the values of a row by column name. Unlike a struct they keep
// zero values.
type columns = map[string]any

// insert adds a row for the tenant.
func (t *Tenant) insert(ctx context.Context, table string, values columns, onConflict ...clause.Expression) error {
	values["tenant_id"] = string(t.id)
	_, err := t.write(ctx, table, func(q *gorm.DB) *gorm.DB {
		return q.Session(&gorm.Session{NewDB: true}).Model(noModel).Table(table).Clauses(onConflict...).Create(values)
	})
	return err
}

// upsert adds a row or, if its key is taken, sets the row there to update.
func (t *Tenant) upsert(ctx context.Context, table string, key, values, update columns) error {
	conflict := clause.OnConflict{Columns: []clause.Column{{Name: "tenant_id"}}, DoUpdates: clause.Assignments(update)}
	row := columns{}
	for name, value := range key {
		conflict.Columns = append(conflict.Columns, clause.Column{Name: name})
		row[name] = value
	}
	for name, value := range values {
		row[name] = value
	}
	return t.insert(ctx, table, row, conflict)
}

// update changes the matching rows, and returns ErrStale if there are none.
func (t *Tenant) update(ctx context.Context, table string, values columns, where string, args ...any) error {
	matched, err := t.write(ctx, table, func(q *gorm.DB) *gorm.DB { return q.Where(where, args...).Updates(values) })
	if err == nil && matched == 0 {
		return ErrStale
	}
	return err
}

// updateAny is update where no match is no error.
func (t *Tenant) updateAny(ctx context.Context, table string, values columns, where string, args ...any) error {
	if err := t.update(ctx, table, values, where, args...); !errors.Is(err, ErrStale) {
		return err
	}
	return nil
}

// remove deletes the matching rows, and returns ErrNotFound if there are none.
func (t *Tenant) remove(ctx context.Context, table, where string, args ...any) error {
	matched, err := t.write(ctx, table, func(q *gorm.DB) *gorm.DB { return q.Where(where, args...).Delete(noModel) })
	if err == nil && matched == 0 {
		return ErrNotFound
	}
	return err
}

// removeFrom deletes whatever matches in each of the tables.
func (t *Tenant) removeFrom(ctx context.Context, tables []string, where string, args ...any) error {
	for _, table := range tables {
		if err := Absent(t.remove(ctx, table, where, args...)); err != nil {
			return err
		}
	}
	return nil
}

func (t *Tenant) nowMillis() int64 { return t.db.now().UnixMilli() }
