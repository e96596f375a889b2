package main

import (
	"database/sql"
	"flag"
	"fmt"
	"math/rand/v2"
	"time"
)

var squeeze = flag.Bool("squeeze", false, "end the part grants with MariaDB's buffer pool and redo log shrunk to their defaults, for all of its databases")

// measureStoredGrants refreshes and introspects a tenth of the stored grants, in no order: while
// they are alone in the table, and straight after the rest have been scattered among them.
func measureStoredGrants(r *run) {
	n, live := r.serve(nil), *manyGrants/10
	g, db := n.living(live, n.signIn()), n.sql()
	shuffle(g.refreshTokens)
	r.addFigure("The database's buffer pool and redo log", "%d and %d MB", r.mebibytes(db, "innodb_buffer_pool_size"), r.mebibytes(db, "innodb_log_file_size"))

	at := func(stored int, when string) (refresh, introspect *load) {
		refresh, introspect = g.refresh(), g.introspect()
		// A round reaches only some of the tokens, so each round has others.
		introspect.round = func(d time.Duration) result {
			shuffle(g.introspections)
			return g.introspect().round(d)
		}
		for _, l := range []*load{refresh, introspect} {
			l.name += fmt.Sprintf(", %d live grants of %d%s", live, stored, when)
			r.compareWithPages(db, l)
		}
		return refresh, introspect
	}
	refreshFew, introspectFew := at(live, "")
	r.scatterGrants(db, 9)
	refreshMany, introspectMany := at(10*live, "")
	r.atLeast(fmt.Sprintf("Refresh with %d grants / with a tenth", 10*live), refreshMany.against(refreshFew), 0.8)
	r.atLeast(fmt.Sprintf("Introspection with %d grants / with a tenth", 10*live), introspectMany.against(introspectFew), 0.8)
	if *squeeze {
		for variable, size := range map[string]int{"innodb_buffer_pool_size": 128, "innodb_log_file_size": 96} {
			defer r.exec(db, fmt.Sprintf("SET GLOBAL %s = %d", variable, r.mebibytes(db, variable)<<20))
			r.exec(db, fmt.Sprintf("SET GLOBAL %s = %d", variable, size<<20))
		}
		at(10*live, ", with the default buffer pool and redo log")
	}
}

func shuffle[T any](list []T) {
	rand.Shuffle(len(list), func(i, j int) { list[i], list[j] = list[j], list[i] })
}

func (r *run) mebibytes(db *sql.DB, variable string) (size int) {
	r.check(db.QueryRowContext(r.ctx, "SELECT @@"+variable).Scan(&size))
	return size >> 20
}

// compareWithPages also says how much of a load fell on the database's disk.
func (r *run) compareWithPages(db *sql.DB, l *load) {
	counter := func(name string) (value float64) {
		r.check(db.QueryRowContext(r.ctx, "SHOW GLOBAL STATUS LIKE '"+name+"'").Scan(new(string), &value))
		return value
	}
	var requests, read, written float64
	inner := l.round
	l.round = func(d time.Duration) result {
		read, written = read-counter("Innodb_pages_read"), written-counter("Innodb_pages_written")
		res := inner(d)
		requests, read, written = requests+float64(res.requests), read+counter("Innodb_pages_read"), written+counter("Innodb_pages_written")
		return res
	}
	r.compare(l)
	r.addFigure(l.name+", pages read and written for each", "%.2f and %.2f", read/requests, written/requests)
}

// scatterGrants puts one copy beside each real grant, and then the next. So
// pages split all over the table, and the rows in use end up far apart.
func (r *run) scatterGrants(db *sql.DB, copies int) {
	r.exec(db, "CREATE TABLE bench_originals AS SELECT * FROM grants WHERE issued")
	for serial := range copies {
		r.exec(db, `INSERT INTO grants (tenant_id, id, client_id, user_id, tenant_epoch, client_epoch, user_epoch,
			issued, detail, credentials, revision, created_at, expires_at)
		SELECT tenant_id, CONCAT(LEFT(id, 20), LPAD(?, 6, '0')), client_id, user_id, tenant_epoch, client_epoch, user_epoch,
			issued, detail, credentials, revision, created_at, expires_at FROM bench_originals`, serial)
	}
}
