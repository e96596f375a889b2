package main

import (
	"database/sql"
	"os"
	"strings"

	"github.com/go-jose/go-jose/v4"

	"github.com/grantkeep/grantkeep/pkg/servertest"
	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// node is the executable on a database of its own.
type node struct {
	*kit.Binary
	r        *run
	database string
	// program is empty for the executable of this source.
	program string
}

// serve starts a node with the default settings. It believes X-Forwarded-For,
// so that a flood can come from many addresses.
func (r *run) serve(env []string, args ...string) *node {
	n := &node{r: r, database: kit.MySQL(r), program: *executable}
	r.mustBeLoopback(os.Getenv(servertest.EnvMySQL))
	n.start(env, args...)
	return n
}

func (n *node) start(env []string, args ...string) {
	if n.program == "" {
		n.program = kit.Build(n.r, "cmd/grantkeep")
	}
	n.Binary = kit.ServeProgram(n.r, n.program, append(env, "GRANTKEEP_DATABASE_URL="+n.database, "GRANTKEEP_TRUSTED_PROXIES=127.0.0.1"), args...)
}

// serveEarlier is serve for the executable that -earlier names.
func (r *run) serveEarlier() *node {
	n := &node{r: r, database: kit.MySQL(r), program: *earlier}
	n.start(nil)
	return n
}

// another starts a second node of the same service.
func (n *node) another() *node {
	other := &node{r: n.r, database: n.database, program: n.program}
	other.start([]string{"GRANTKEEP_DATA_DIR=" + n.DataDir}, "--public-url", n.URL)
	return other
}

// restart stops the node and returns a function that starts it where it was.
func (n *node) restart() (start func()) {
	n.r.check(n.Stop())
	return func() {
		n.start([]string{"GRANTKEEP_DATA_DIR=" + n.DataDir, "GRANTKEEP_OPERATOR_TOKEN=" + n.OperatorToken}, "--listen", strings.TrimPrefix(n.URL, "http://"))
	}
}

// sql connects to the node's database.
func (n *node) sql() *sql.DB {
	db := kit.SQL(n.r, n.database)
	db.SetMaxIdleConns(connections)
	return db
}

func (r *run) exec(db *sql.DB, statement string, args ...any) {
	_, err := db.ExecContext(r.ctx, statement, args...)
	r.check(err)
}

// tokens is a load of token requests.
func (n *node) tokens(name string, algorithm jose.SignatureAlgorithm, requests ...request) *load {
	return &load{name: name, server: n.Process, round: n.r.wrk(traffic{
		url: n.URL, requests: requests, every: hasToken, sample: n.r.signedWith(algorithm, "/jwks"),
	})}
}

func clientCredentials(c *kit.Client) request {
	return post(c, "/token", "grant_type", "client_credentials", "scope", "read")
}
