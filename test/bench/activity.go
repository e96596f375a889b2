package main

import (
	"fmt"
	"time"
)

// measureActivity counts what a flood of wrong secrets makes a node write to the log.
func measureActivity(r *run) {
	n := r.serve(nil)
	client := n.NewTenant().NewClient()
	guesses := make([]request, 10_000)
	for i := range guesses {
		guesses[i] = clientCredentials(client.Client(client.ID, fmt.Sprint("wrong-", i)))
		guesses[i].from = fmt.Sprintf("198.18.%d.%d", i/256, i%256)
	}
	// The database counts each row that is written, however many share a statement.
	db := n.sql()
	r.exec(db, "CREATE TABLE written (n BIGINT NOT NULL)")
	r.exec(db, "INSERT INTO written VALUES (0)")
	r.exec(db, "CREATE TRIGGER counted BEFORE INSERT ON activity FOR EACH ROW UPDATE written SET n = n + 1")
	for _, flood := range []struct {
		name     string
		requests []request
	}{{"one address", guesses[:1]}, {"100 addresses", guesses[:100]}, {"10,000 addresses", guesses}} {
		r.exec(db, "UPDATE written SET n = 0")
		began := time.Now()
		r.compare(&load{name: "Wrong secrets from " + flood.name, server: n.Process, round: r.wrk(traffic{url: n.URL, requests: flood.requests, every: `"error":"`})})
		var rows float64
		if r.check(db.QueryRowContext(r.ctx, "SELECT n FROM written").Scan(&rows)); rows == 0 {
			r.Fatalf("the flood from %s is not in the log", flood.name)
		}
		r.atMost("Wrong secrets from "+flood.name+", rows written to the activity log a second", rows/time.Since(began).Seconds(), 10)
	}
}
