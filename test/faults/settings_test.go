//go:build unix

package faults

import (
	"net/http"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/test/internal/kit"
	"github.com/grantkeep/grantkeep/test/internal/mysqld"
)

func TestAServerWithAwkwardDefaults(t *testing.T) {
	t.Parallel()
	db := mysqld.Start(t, "--log-bin=log", "--server-id=1", "--sync-binlog=0", "--innodb-flush-log-at-trx-commit=2", "--max-allowed-packet=1M")
	addPlainUser(db)
	plainURL := strings.Replace(db.URL(), "root", plainUser, 1)

	t.Run("has its risks named by doctor", func(t *testing.T) {
		wantText(t, mysqld.Doctor(t, plainURL), "note", "innodb_flush_log_at_trx_commit is 2", "sync_binlog is 0", "max_allowed_packet is 1024 KB")
		wantText(t, mysqld.Doctor(t, plainURL+"?sslmode=require"), "FAIL", "sslmode", "those for TLS are ssl-mode")
		wantText(t, mysqld.Doctor(t, plainURL+"?readtimeout=1"), "FAIL", "readtimeout", "is set as a variable")
	})

	db.Do("SET GLOBAL binlog_format = 'STATEMENT'")
	t.Run("is refused if its log cannot take our transactions", func(t *testing.T) {
		wantText(t, mysqld.Doctor(t, plainURL), "FAIL", "binlog_format=STATEMENT", "ROW or MIXED")
		serve := kit.Run(t, []string{"GRANTKEEP_DATABASE_URL=" + plainURL}, kit.Build(t, "cmd/grantkeep"), "migrate")
		if serve.Wait() == nil {
			t.Error("migrate succeeded")
		}
		wantText(t, serve.Stderr.String(), "binlog_format=STATEMENT")
	})

	modes := "ANSI,NO_BACKSLASH_ESCAPES"
	if db.MariaDB() {
		modes += ",ORACLE,EMPTY_STRING_IS_NULL"
	}
	db.Do("SET GLOBAL sql_mode = ?, GLOBAL autocommit = 0, GLOBAL completion_type = 'CHAIN', GLOBAL sql_safe_updates = 1, GLOBAL sql_select_limit = 1,"+
		"GLOBAL max_join_size = 1, GLOBAL sql_auto_is_null = 1, GLOBAL default_storage_engine = MyISAM, GLOBAL unique_checks = 0", modes)
	t.Run("loses nothing", func(t *testing.T) {
		c := clusterOn(t, db, "GRANTKEEP_DATABASE_URL="+db.URL()+"?character_set_client=latin1", "GRANTKEEP_DATABASE_CONNECTIONS=1")
		a := c.newApp(t, 0)
		const text = `名前 🙂 \' "quoted" \`
		a.on(0).Create("/scopes", kit.JSON{"name": "text", "description": text})
		if scopes := a.on(1).Items("/scopes"); len(scopes) != 3 || scopes[1].String("description") != text {
			t.Errorf("the scopes are %v", scopes)
		}
		tokens := a.session.Tokens(a.on(0))
		a.on(0).Post("/revoke", kit.Form("token", tokens.String("refresh_token"))).Want(http.StatusOK)
		c.node(0).Kill()
		if a.on(1).Active(tokens.String("access_token")) {
			t.Error("the revocation was acknowledged, and lost")
		}
	})
}
