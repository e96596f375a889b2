package main

import (
	"cmp"
	"database/sql"
	"flag"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// fewRows is the size that many are compared with, and what one statement adds.
const fewRows = 10_000

var (
	manyRows = flag.Int("rows", 1_000_000, "users and rows of activity in the part size, compared with 10,000")
	embedded = flag.Bool("sqlite", false, "run the part size on SQLite")
)

// crowded is a tenant with as many users as rows of activity.
type crowded struct {
	*node
	slug string
	// last is the serial number of the newest of each, and began the time of the oldest activity.
	last  string
	began time.Time
}

// measureSize times the first page of the admin API's searches at two sizes.
func measureSize(r *run) {
	if *manyRows < fewRows || *manyRows%fewRows != 0 {
		r.Fatalf("-rows must be a multiple of %d", fewRows)
	}
	few, many := r.crowd(fewRows), r.crowd(*manyRows)
	for _, search := range []struct {
		name, path string
		// scans is set if no index can answer, so that only the deadline bounds the time.
		scans bool
	}{
		{name: "A user by address", path: "/users?q=mail{last}@example.com"},
		{name: "A user by the filter email", path: "/users?email=mail{last}@example.com"},
		{name: "A user by the filter username", path: "/users?username=user{last}"},
		{name: "A user by name", path: "/users?q=Given{last}+Family{last}"},
		{name: "A user by last name", path: "/users?q=Family{last}"},
		{name: "Users by a prefix that all have", path: "/users?q=mail"},
		{name: "Activity", path: "/activity"},
		{name: "Activity of a rare outcome", path: "/activity?outcome=failure"},
		{name: "Activity of a rare type", path: "/activity?type=token"},
		{name: "Activity of a rare client", path: "/activity?client_id=rare"},
		{name: "Activity of a rare plugin", path: "/activity?plugin=rare"},
		{name: "Activity of a user", path: "/activity?user_id=usr_{last}"},
		{name: "Activity of a client and an outcome", path: "/activity?client_id=rare&outcome=failure"},
		{name: "Activity since a time", path: "/activity?since={early}"},
		{name: "Activity until a time", path: "/activity?until={early}"},
		{name: "Activity with a common reason", path: "/activity?reason=signed"},
		{name: "A text that no user has", path: "/users?q=absent", scans: true},
		{name: "A request id that no activity has", path: "/activity?request_id=absent", scans: true},
	} {
		var withFew, withMany []time.Duration
		for range map[bool]int{false: 21, true: 3}[search.scans] {
			withFew, withMany = append(withFew, few.timeSearch(search.path, !search.scans)), append(withMany, many.timeSearch(search.path, !search.scans))
		}
		r.addFigure(fmt.Sprintf("%s, among %d and %d", search.name, fewRows, *manyRows), "%.1f and %.1f ms", milliseconds(median(withFew)), milliseconds(median(withMany)))
		if search.scans {
			r.atMost(fmt.Sprintf("%s, seconds among %d", search.name, *manyRows), median(withMany).Seconds(), 2.5)
		} else {
			r.atMost(fmt.Sprintf("%s, time among %d / among %d", search.name, *manyRows, fewRows), float64(median(withMany))/float64(median(withFew)), 2)
		}
	}
}

func (c crowded) timeSearch(path string, finds bool) time.Duration {
	early := url.QueryEscape(c.began.Add(200 * time.Millisecond).Format(time.RFC3339Nano))
	path = strings.NewReplacer("{last}", c.last, "{early}", early).Replace(path)
	req := kit.Request(c.r, http.MethodGet, c.URL+"/admin/v1/tenants/"+c.slug+path, "", "Authorization", "Bearer "+c.OperatorToken)
	var reply *kit.Reply
	took := timed(func() { reply = kit.Do(c.r, req).Want(http.StatusOK) })
	if found := len(reply.List("items")) > 0; found != finds {
		c.r.Fatalf("%s answered %s", path, reply.Body)
	}
	return took
}

// crowd fills the tables by SQL. No requests could: a tenant's log is held to 60,000 rows.
func (r *run) crowd(rows int) crowded {
	n := &node{r: r}
	if *embedded {
		n.start(nil)
	} else {
		n = r.serve(nil)
	}
	c := crowded{node: n, slug: n.NewTenant().Slug, last: fmt.Sprintf("%08d", rows-1), began: time.UnixMilli(time.Now().Add(-24*time.Hour).UnixMilli() &^ 0xffff)}
	tenant := n.Admin(http.MethodGet, "/tenants/"+c.slug, nil).Want(http.StatusOK).String("id")
	// SQLite has one writer, for which the node would wait in vain.
	start := n.restart()
	defer start()
	db := kit.SQL(r, cmp.Or(n.database, n.DataDir))
	r.fillSerials(db)
	later := time.Now().Add(24 * time.Hour).UnixMilli()
	for block := range rows / fewRows {
		numbered := fmt.Sprintf("(SELECT CONCAT('%04d', digits) AS n, hex, %d > serial AS rare FROM bench_serials ORDER BY serial LIMIT %d) numbered", block, 100-block*fewRows, fewRows)
		// They have their keys, and a time of change that keeps the node from checking those meanwhile.
		r.exec(db, `INSERT INTO users (tenant_id, id, username_key, email_key, name_key, surname_key, authenticator, search, detail, password_hash, epoch, version, created_at, updated_at)
			SELECT ?, CONCAT('usr_', n), CONCAT('user', n), CONCAT('mail', n, '@example.com'), CONCAT('given', n, ' family', n), CONCAT('family', n), 'local',
				CONCAT('usr_', n, '`+"\n"+`user', n, '`+"\n"+`given', n, ' family', n, '`+"\n"+`mail', n, '@example.com'),
				CONCAT('{"username":"user', n, '","name":"Given', n, ' Family', n, '","email":"mail', n, '@example.com"}'), ?, 1, 1, 0, ? FROM `+numbered,
			tenant, passwordHash(), later)
		// latest is the millisecond in hex, and a number. The oldest hundred rows are the rare ones.
		r.exec(db, `INSERT INTO activity (tenant_id, id, latest, type, outcome, client_id, user_id, plugin, repeats, last_at, requests, reason, search, detail, expires_at)
			SELECT ?, n, CONCAT(?, hex, '000000', n), CASE WHEN rare THEN 'token' ELSE 'signin' END, CASE WHEN rare THEN 'failure' ELSE 'success' END,
				CASE WHEN rare THEN 'rare' ELSE 'usual' END, CONCAT('usr_', n), CASE WHEN rare THEN 'rare' ELSE '' END, 1, 0, n, 'signed in', CONCAT('signed in ', n),
				CONCAT('{"id":"', n, '","count":1,"type":"signin","outcome":"success","reason":"signed in","user_id":"usr_', n, '","request_id":"', n, '"}'), ? FROM `+numbered,
			tenant, fmt.Sprintf("%08x", c.began.UnixMilli()>>16+int64(block)), later)
	}
	return c
}

// fillSerials makes a table of the numbers below fewRows, also as four decimal and four hexadecimal digits.
func (r *run) fillSerials(db *sql.DB) {
	values := make([]string, fewRows)
	for i := range values {
		values[i] = fmt.Sprintf("(%d, '%04[1]d', '%04[1]x')", i)
	}
	r.exec(db, "CREATE TABLE bench_serials (serial INT PRIMARY KEY, digits CHAR(4), hex CHAR(4))")
	r.exec(db, "INSERT INTO bench_serials VALUES "+strings.Join(values, ","))
}
