package main

import (
	"database/sql"
	"net/http"
	"os"

	"github.com/go-jose/go-jose/v4"

	"github.com/grantkeep/grantkeep/pkg/plugindir"
	"github.com/grantkeep/grantkeep/test/internal/kit"
	"github.com/grantkeep/grantkeep/test/vaulttest"
)

// measureTokens compares each way to a token with the floor and other servers.
func measureTokens(r *run) {
	n := r.serve(nil)
	client := n.NewTenant().NewClient()

	floor, provider := r.floor(), r.oidcProvider()
	local := n.tokens("Client credentials, ES256, local keys", jose.ES256, clientCredentials(client))
	plugin := n.pluginGrant()
	s := n.signIn()
	refresh, introspect := n.grantLoads(s)
	transactions, statements := n.updates()
	loads := []*load{floor, provider, local, plugin, introspect, refresh, transactions, statements}

	var vault *load
	if address := os.Getenv("GRANTKEEP_TEST_VAULT_ADDR"); address != "" {
		r.mustBeLoopback(address)
		v := r.serve(vaulttest.Real(r).Env(), "--keys", "vault")
		vault = v.tokens("Client credentials, ES256, signed by Vault", jose.ES256, clientCredentials(v.NewTenant().NewClient()))
		loads = append(loads, vault)
	}
	if *hydra != "" {
		loads = append(loads, r.hydra()...)
	}
	r.compare(loads...)
	// These come apart, since password hashing would leave its mark on the memory of the others.
	r.compare(
		n.tokens("Client credentials, RS256", jose.RS256, clientCredentials(n.NewTenant(kit.JSON{"signing": kit.JSON{"access_token_alg": "RS256"}}).NewClient())),
		&load{name: "Code flow: authorize with a session, then redeem", server: n.Process, round: r.loop(connections, 0, func(int) { s.codeFlow() })},
		n.tokens("Password grant (argon2id)", jose.ES256, post(s.Client, "/token", "grant_type", "password", "username", s.user.Username, "password", s.user.Password)),
	)

	r.atLeast("Client credentials / floor", local.against(floor), 0.7)
	r.atLeast("Client credentials / oidc-provider", local.against(provider), 4)
	if vault != nil {
		r.atLeast("Signed by Vault / floor", vault.against(floor), 0.4)
		r.atLeast("Signed by Vault / oidc-provider", vault.against(provider), 2)
	}
	r.atLeast("Introspection / floor", introspect.against(floor), 0.4)
	r.atLeast("Plugin grant / client credentials", plugin.against(local), 0.35)
	r.atLeast("Refresh / one-row update transactions", refresh.against(transactions), 0.5)
	r.atLeast("Refresh / one-row updates under autocommit", refresh.against(statements), 0.5)
}

func (n *node) pluginGrant() *load {
	const grantType = "urn:example:trivial"
	_, err := plugindir.Install(n.r.ctx, n.DataDir, kit.Build(n.r, "test/bench/trivial"), plugindir.InstallOptions{})
	n.r.check(err)
	tenant := n.NewTenant()
	kit.Eventually(n.r, "the plugin is enabled", func() bool {
		return tenant.Call(http.MethodPut, "/plugins/trivial", kit.JSON{"enabled": true}).Status == http.StatusOK
	})
	client := tenant.NewClient(kit.JSON{"grant_types": []string{grantType}})
	return n.tokens("Grant through a trivial plugin", jose.ES256, post(client, "/token", "grant_type", grantType, "scope", "read"))
}

// updates are what the database does alone: durable updates of one row.
func (n *node) updates() (transactions, statements *load) {
	const update = "UPDATE bench_rows SET n = n + 1 WHERE id = ?"
	r, db := n.r, n.sql()
	r.exec(db, "CREATE TABLE bench_rows (id INT PRIMARY KEY, n BIGINT NOT NULL)")
	for id := range connections {
		r.exec(db, "INSERT INTO bench_rows VALUES (?, 0)", id)
	}
	statements = &load{name: "Database alone: one-row UPDATE, autocommit", round: r.loop(connections, 0, func(worker int) {
		_, err := db.Exec(update, worker)
		r.check(err)
	})}
	transactions = &load{name: "Database alone: BEGIN, one-row UPDATE, COMMIT", round: r.loop(connections, 0, func(worker int) {
		tx, err := db.Begin()
		r.check(err)
		_, err = tx.Exec(update, worker)
		r.check(err)
		r.check(tx.Commit())
	})}
	return transactions, statements
}

func (r *run) exec(db *sql.DB, statement string, args ...any) {
	_, err := db.ExecContext(r.ctx, statement, args...)
	r.check(err)
}
