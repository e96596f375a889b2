package store

import (
	"database/sql"
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/tenants"
)

func TestWritesAreCommittedThoughConnectionsBeginWithoutAutocommit(t *testing.T) {
	t.Parallel()
	db := must(Open(t.Context(), Config{URL: emptyMySQL(t) + "&autocommit=0", MaxConnections: 2, Now: time.Now}))(t)
	defer db.Close()
	var commits bool
	is(t, db.reader.Raw("SELECT @@autocommit").Scan(&commits).Error, nil)
	same(t, "autocommit", commits, true)
}

func TestAConnectionHasWhatWeRelyOnWhateverItBeganWith(t *testing.T) {
	t.Parallel()
	const awkward = "&completion_type=1&sql_mode=%27ANSI%27&sql_auto_is_null=1&default_storage_engine=MyISAM&unique_checks=0" +
		"&sql_safe_updates=1&max_join_size=1&sql_select_limit=0&wait_timeout=30&character_set_client=latin1"
	db := must(Open(t.Context(), Config{URL: emptyMySQL(t) + awkward}))(t)
	defer db.Close()
	migrator, release, err := db.engine.migrator(t.Context())
	is(t, err, nil)
	defer release()
	pool, _ := db.engine.pools()
	for _, pool := range []*sql.DB{pool, migrator} {
		var got string
		is(t, pool.QueryRowContext(t.Context(), `SELECT CONCAT_WS(' ', @@completion_type, @@sql_mode, @@sql_auto_is_null + 0, @@default_storage_engine,
			@@unique_checks + 0, @@sql_safe_updates + 0, @@sql_big_selects + 0, @@wait_timeout > 120, @@character_set_client)`).Scan(&got), nil)
		same(t, "settings", got, "NO_CHAIN STRICT_ALL_TABLES,NO_ENGINE_SUBSTITUTION 0 InnoDB 1 0 1 1 utf8mb4")
	}
}

func TestOptionsForTLSThatDoNotMeanWhatTheySeemToAreRefused(t *testing.T) {
	for options, want := range map[string]string{
		"ssl-mode=VERIFY_FULL":                       "ssl-mode must be",
		"ssl-mode=VERIFY_CA":                         "needs ssl-ca",
		"ssl-mode=PREFERRED&ssl-ca=ca.pem":           "may go without TLS",
		"tls=false&ssl-cert=a&ssl-key=b":             "may go without TLS",
		"tls=true&ssl-mode=REQUIRED":                 "contradicts",
		"ssl-mode=REQUIRED&ssl-server-name=db":       "only with ssl-mode=VERIFY_IDENTITY",
		"ssl-mode=VERIFY_IDENTITY&ssl-mode=DISABLED": "ssl-mode once",
		"ssl-ca=":                                     "with a value",
		"ssl-cert=a":                                  "go together",
		"ssl-ca=/absent/ca.pem":                       "cannot read",
		"ssl-ca=mysql.go":                             "holds no certificate",
		"ssl-cert=mysql.go&ssl-key=mysql.go":          "cannot read",
		"ssl-verify-server-cert=true":                 "unknown option ssl-verify-server-cert",
		"ssl-mode=REQUIRED&autocommit%3D0,sql_mode=1": "does not accept",
	} {
		err := fmt.Sprint(failure(parseMySQLURL("mysql://app:hunter2@db.example/auth?" + options)))
		same(t, options+": "+err, strings.Contains(err, want) && !strings.Contains(err, "hunter2"), true)
	}
	config := must(parseMySQLURL("mysql://db.example/auth?allowFallbackToPlaintext=true&ssl-mode=REQUIRED"))(t)
	same(t, "falls back", config.AllowFallbackToPlaintext, false)
}

func TestASurveyNamesAnUncheckedServerAndASmallCluster(t *testing.T) {
	risks := func(address string, server variables) string {
		return strings.Join(survey(server, must(parseMySQLURL("mysql://"+address))(t)).Risks, " ")
	}
	for address, risky := range map[string]bool{
		"db.example/auth": true, "db.example/auth?ssl-mode=REQUIRED": true, "db.example/auth?tls=true&allowFallbackToPlaintext=true": true,
		"db.example/auth?tls=true": false, "127.0.0.1/auth": false, "localhost/auth": false,
	} {
		same(t, address, strings.Contains(risks(address, nil), "No certificate"), risky)
	}
	for size, risky := range map[string]bool{"0": false, "1": true, "2": true, "3": false} {
		same(t, size+" nodes", risks("localhost/auth", variables{"wsrep_cluster_size": size}) != "", risky)
	}
}

// manyWriters is an engine that takes locks as on Galera.
type manyWriters struct{ engine }

func (manyWriters) locksAreLocal() bool { return true }

// That these writes are what holds a row across nodes is shown in test/cluster.
func TestLocksThatWriteLeaveTheirRowsAsTheyWere(t *testing.T) {
	onBoth(t, func(t *testing.T, b *bench) {
		ctx := t.Context()
		must(b.Migrate(ctx))(t)
		h, account := b.household(t), &Account{Email: "zoe@example.com"}
		is(t, b.Platform().CreateAccount(ctx, account), nil)
		is(t, h.data.AddMember(ctx, account.ID, tenants.RoleOwner), nil)
		b.engine = manyWriters{b.engine}
		for _, table := range []string{"tenants", "sessions", "grants", "accounts", "members", "api_keys", "outbox_lanes", "activity", "logout_notices"} {
			var before, locked []map[string]any
			is(t, b.reader.Table(table).Find(&before).Error, nil)
			is(t, h.data.Transaction(ctx, func(tx *Tenant) error {
				return tx.locking(tx.everywhere(ctx, table).Where("tenant_id <> ''")).Find(&locked).Error
			}), nil)
			same(t, table, len(before) > 0 && reflect.DeepEqual(before, locked), true)
		}
		h.grant.ID, h.grant.SessionID = "bound", h.session.ID
		is(t, h.data.CreateGrant(ctx, h.grant), nil)
		same(t, "the session's time", must(h.data.Session(ctx, h.session.ID))(t).CreatedAt, h.session.CreatedAt)
	})
}
