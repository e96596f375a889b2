package store

import (
	"context"
	"errors"
	"reflect"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"gorm.io/gorm"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/batch"
	"github.com/grantkeep/grantkeep/tenants"
)

// Concurrent requests of all tenants share the statements of the token endpoints. This
// file alone builds a statement for several tenants, and it names each row by a rowName.
// Nothing is remembered between statements.

// rowName is a tenant together with an id, which in some tables has a second part.
type rowName struct {
	tenant     tenants.ID
	id, second string
}

// sharedTable is how a rowName finds a row: through the unique index on tenant_id and key.
type sharedTable struct {
	name, index string
	key         []string
}

// job is one request's part in a shared statement.
type job[In any] struct {
	row rowName
	in  In
	// deadline is when the caller stops waiting.
	deadline time.Time
}

// sharedTimeout bounds a wait for a connection and the statements of one batch.
const sharedTimeout = 5 * time.Second

// errApart sends a job to its tenant's own queue, where it may wait for a lock or fail
// without harm to others. It has had no effect.
var errApart = errors.New("not done together with other tenants")

// shared is one kind of statement.
type shared[In, Out any] struct {
	run             func(round, []job[In]) ([]batch.Outcome[Out], error)
	writes          bool
	together, apart *batch.Batcher[tenants.ID, job[In], Out]
}

func share[In, Out any](db *DB, writes bool, run func(round, []job[In]) ([]batch.Outcome[Out], error)) *shared[In, Out] {
	s := &shared[In, Out]{run: run, writes: writes}
	s.together = batch.Across("the database", func(ctx context.Context, _ tenants.ID, jobs []job[In]) ([]batch.Outcome[Out], error) {
		return s.sendTogether(ctx, db, jobs)
	})
	s.apart = batch.New("the database", func(ctx context.Context, _ tenants.ID, jobs []job[In]) ([]batch.Outcome[Out], error) {
		return s.send(ctx, round{DB: db, waits: true}, jobs)
	})
	return s
}

// do runs a job of size bytes by a statement that begins after the call.
func (s *shared[In, Out]) do(ctx context.Context, t *Tenant, id, second string, in In, size int) (none Out, _ error) {
	if !utf8.ValidString(id) || !utf8.ValidString(second) { // a database may refuse such text
		return none, ErrNotFound
	}
	j := job[In]{row: rowName{t.id, id, second}, in: in}
	if t.tx != nil {
		outcomes, err := s.run(round{DB: t.db, conn: t.conn(ctx, nil), waits: true}, []job[In]{j})
		if err != nil {
			return none, err
		}
		return outcomes[0].Value, outcomes[0].Err
	}
	ctx, cancel := context.WithTimeout(ctx, sharedTimeout)
	defer cancel()
	j.deadline, _ = ctx.Deadline()
	out, err := s.together.Do(ctx, t.id, j, size)
	if errors.Is(err, errApart) {
		out, err = s.apart.Do(ctx, t.id, j, size)
	}
	if s.writes && err != nil && ctx.Err() != nil && errors.Is(err, ctx.Err()) {
		err = doubtError{err} // its batch may be committing
	}
	return out, err
}

// sendTogether runs a batch of any tenants. If it fails, nobody knows whose fault that was.
func (s *shared[In, Out]) sendTogether(ctx context.Context, db *DB, jobs []job[In]) ([]batch.Outcome[Out], error) {
	outcomes, err := s.send(ctx, round{DB: db}, jobs)
	if err == nil || inDoubt(err) {
		return outcomes, err
	}
	if db.engine.retryable(err) || slices.ContainsFunc(jobs, func(j job[In]) bool { return j.row.tenant != jobs[0].row.tenant }) {
		return nil, errApart
	}
	return outcomes, err
}

// send runs a batch.
func (s *shared[In, Out]) send(ctx context.Context, r round, jobs []job[In]) (outcomes []batch.Outcome[Out], err error) {
	if !s.writes {
		ctx, cancel := context.WithTimeout(ctx, sharedTimeout)
		defer cancel()
		r.conn = r.reader.WithContext(ctx)
		return s.run(r, jobs)
	}
	// No commit is begun for a caller who has stopped waiting: it would spend a credential.
	ctx, cancel := context.WithDeadline(ctx, slices.MinFunc(jobs, func(a, b job[In]) int { return a.deadline.Compare(b.deadline) }).deadline)
	defer cancel()
	transact := r.transactOnce // no tenant waits while another's conflicts are settled
	if r.waits {
		transact = r.transaction
	}
	err = transact(ctx, func(tx *gorm.DB) (err error) {
		r.conn = tx
		outcomes, err = s.run(r, jobs)
		return err
	})
	return outcomes, err
}

// round is the connection that one batch has.
type round struct {
	*DB
	conn *gorm.DB
	// waits is set if the batch is one tenant's own, and so may wait for locks.
	waits bool
}

// statement is SQL with its arguments.
type statement struct {
	text []string
	args []any
}

func (s *statement) add(text string, args ...any) *statement {
	s.text, s.args = append(s.text, text), append(s.args, args...)
	return s
}

// is adds the condition for one row.
func (s *statement) is(t sharedTable, row rowName) *statement {
	s.add("tenant_id=? AND ", string(row.tenant)).add(t.key[0]).add("=?", row.id)
	if len(t.key) > 1 {
		s.add(" AND ").add(t.key[1]).add("=?", row.second)
	}
	return s
}

// among adds the condition for several rows, which is quicker to parse and to plan than theirs one by one.
func (s *statement) among(t sharedTable, rows []rowName) *statement {
	joint := "(tenant_id, " + strings.Join(t.key, ", ") + ") IN (("
	for _, row := range rows {
		if s.add(joint).add("?,?", string(row.tenant), row.id); len(t.key) > 1 {
			s.add(",?", row.second)
		}
		joint = "),("
	}
	return s.add("))")
}

// selectRows adds a query for some rows. Each result begins with its rowName.
func (r round) selectRows(s *statement, t sharedTable, columns string, rows []rowName) *statement {
	second := "''"
	if len(t.key) > 1 {
		second = t.key[1]
	}
	s.add("SELECT tenant_id, " + t.key[0] + ", " + second + ", " + columns + " FROM " + r.engine.through(t.name, t.index) + " WHERE ")
	return r.naming(s, t, rows)
}

// naming adds the condition for some rows.
func (r round) naming(s *statement, t sharedTable, rows []rowName) *statement {
	seen := make(map[rowName]bool, len(rows))
	rows = slices.DeleteFunc(slices.Clone(rows), func(row rowName) (again bool) {
		again, seen[row] = seen[row], true
		return again
	})
	if len(rows) > 1 && r.engine.listsRows() {
		return s.among(t, rows)
	}
	joint := "("
	for _, row := range rows {
		s.add(joint).is(t, row)
		joint = " OR "
	}
	return s.add(")")
}

// eachRow runs what selectRows made. fields points to a row's further columns.
func eachRow[R any](r round, s *statement, fields func(*R) []any, visit func(rowName, *R)) error {
	rows, err := r.conn.Raw(strings.Join(s.text, ""), s.args...).Rows()
	if err != nil {
		return wrap(err)
	}
	defer rows.Close()
	for rows.Next() {
		var name rowName
		var row R
		if err := rows.Scan(append([]any{(*string)(&name.tenant), &name.id, &name.second}, fields(&row)...)...); err != nil {
			return wrap(err)
		}
		visit(name, &row)
	}
	return wrap(rows.Err())
}

// lock locks rows, and returns a number column of each. Unless the round waits, it
// leaves out those that somebody else has locked.
func (r round) lock(t sharedTable, column string, rows []rowName) (map[rowName]int64, error) {
	found, s := make(map[rowName]int64, len(rows)), r.selectRows(&statement{}, t, column, rows).add(r.engine.forUpdate(r.waits))
	return found, eachRow(r, s, func(n *int64) []any { return []any{n} }, func(row rowName, n *int64) { found[row] = *n })
}

// touch writes rows that lock has returned, where that is what it takes to hold them: see galera.go.
func (r round) touch(t sharedTable, locked map[rowName]int64) error {
	if len(locked) == 0 || !r.engine.locksAreLocal() {
		return nil
	}
	column, joint := flipped(t.name), " WHERE "
	s := (&statement{}).add("UPDATE " + r.engine.through(t.name, t.index) + " SET " + column + " = -1 - " + column)
	for row := range locked {
		s.add(joint).is(t, row)
		joint = " OR "
	}
	for range 2 {
		if err := r.conn.Exec(strings.Join(s.text, ""), s.args...).Error; err != nil {
			return wrap(err)
		}
	}
	return nil
}

// missing is the outcome for a row that lock did not return.
func (r round) missing(gone error) error {
	if r.waits {
		return gone
	}
	return errApart
}

// rowValues are one row's values for some columns.
type rowValues struct {
	row    rowName
	values []any
}

// update is one conditional update: each row's first value is the revision that it must
// have, and the others are for the columns. It returns ErrStale unless all rows matched.
func (r round) update(t sharedTable, columns []string, rows []rowValues) error {
	s := r.updating(t, columns, rows)
	result := r.conn.Exec(strings.Join(s.text, ""), s.args...)
	if result.Error == nil && result.RowsAffected != int64(len(rows)) {
		return ErrStale
	}
	return wrap(result.Error)
}

func (r round) updating(t sharedTable, columns []string, rows []rowValues) *statement {
	s, names := (&statement{}).add("UPDATE "+r.engine.through(t.name, t.index)+" SET revision = revision + 1"), make([]rowName, len(rows))
	for i, column := range columns {
		s.add(", "+column+" = ").each(t, rows, i+1)
	}
	for i, row := range rows {
		names[i] = row.row
	}
	return r.naming(s.add(" WHERE "), t, names).add(" AND revision = ").each(t, rows, 0)
}

// each adds an expression for each row's own nth value, in a table whose id has one part.
// It names the columns once, since MySQL is slow to look them up. No tenant's id has a space.
func (s *statement) each(t sharedTable, rows []rowValues, n int) *statement {
	if first := rows[0].values[n]; !slices.ContainsFunc(rows, func(r rowValues) bool { return !reflect.DeepEqual(r.values[n], first) }) {
		return s.add("?", first)
	}
	s.add("CASE CONCAT(tenant_id, ' ', " + t.key[0] + ")")
	for _, row := range rows {
		s.add(" WHEN ? THEN ?", string(row.row.tenant)+" "+row.row.id, row.values[n])
	}
	return s.add(" END")
}

// insert adds rows to a table whose id has one part.
func (r round) insert(t sharedTable, columns []string, rows []rowValues) error {
	s := (&statement{}).add("INSERT INTO " + t.name + " (tenant_id, " + t.key[0] + ", " + strings.Join(columns, ", ") + ") VALUES ")
	joint, rest := "", strings.Repeat(",?", len(columns))+")"
	for _, row := range rows {
		s.add(joint).add("(?,?", string(row.row.tenant), row.row.id).add(rest, row.values...)
		joint = ","
	}
	return wrap(r.conn.Exec(strings.Join(s.text, ""), s.args...).Error)
}
