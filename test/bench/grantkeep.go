package main

import (
	"database/sql"
	"net/http"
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
	n := &node{r: r, database: kit.MySQL(r)}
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

// tokens is a load of token requests.
func (n *node) tokens(name string, algorithm jose.SignatureAlgorithm, requests ...request) *load {
	return &load{name: name, server: n.Process, round: n.r.wrk(traffic{
		url: n.URL, requests: requests, every: hasToken, sample: n.r.signedWith(algorithm, "/jwks"),
	})}
}

func clientCredentials(c *kit.Client) request {
	return post(c, "/token", "grant_type", "client_credentials", "scope", "read")
}

// livingGrants is how many grants the refreshes and introspections are spread over.
const livingGrants = 5000

// signedIn is a client, and a browser in which a user has allowed it.
type signedIn struct {
	*kit.Client
	user    kit.User
	browser *kit.Browser
}

func (n *node) signIn() signedIn {
	tenant := n.NewTenant()
	s := signedIn{Client: tenant.NewClient(), user: tenant.NewUser(), browser: tenant.NewBrowser()}
	s.browser.Open(s.AuthURL()).Complete(s.user)
	return s
}

// codeFlow authorizes in the browser and redeems the code.
func (s signedIn) codeFlow() *kit.Reply {
	return kit.Do(s.T, s.Request("/token", s.RedeemParams(s.browser.Open(s.AuthURL()).Code()))).Want(http.StatusOK)
}

// grantLoads makes livingGrants grants by the code flow, and returns the loads
// that refresh them and that introspect their access tokens.
func (n *node) grantLoads(s signedIn) (refresh, introspect *load) {
	refreshTokens, introspections := make([]string, livingGrants), make([]request, livingGrants)
	n.r.each(livingGrants, func(i int) {
		reply := s.codeFlow()
		refreshTokens[i], introspections[i] = reply.String("refresh_token"), post(s.Client, "/introspect", "token", reply.String("access_token"))
	})
	refresh = &load{name: "Refresh with rotation", server: n.Process, round: n.r.wrk(traffic{
		url: n.URL, requests: []request{post(s.Client, "/token", "grant_type", "refresh_token")}, refreshTokens: &refreshTokens,
		every: `"refresh_token":"gk_`, sample: n.r.signedWith(jose.ES256, "/jwks"),
	})}
	introspect = &load{name: "Introspection", server: n.Process, round: n.r.wrk(traffic{url: n.URL, requests: introspections, every: `"active":true`})}
	return refresh, introspect
}
