package store

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"
)

// faltering is an engine whose migration breaks off after some statements.
type faltering struct {
	engine
	left int
}

func (f *faltering) translate(statement string) string {
	if f.left--; f.left < 0 {
		return "NOT SQL"
	}
	return f.engine.translate(statement)
}

func TestAnInterruptedMigrationIsFinishedByTheNext(t *testing.T) {
	onBoth(t, func(t *testing.T, b *bench) {
		sound, breaks := b.engine, 0
		for statements := 1; ; statements += 3 {
			b.engine = &faltering{sound, statements}
			_, err := b.Migrate(t.Context())
			if err == nil {
				break
			}
			if breaks++; !strings.Contains(err.Error(), "syntax") {
				t.Fatalf("after %d statements: %v", statements, err)
			}
		}
		b.engine = sound
		same(t, "it was interrupted", breaks > 10, true)
		same(t, "migrations left", must(b.Migrate(t.Context()))(t), 0)
		b.household(t)
	})
}

func TestANewerSchemaIsRefusedAndLeftAlone(t *testing.T) {
	onBoth(t, func(t *testing.T, b *bench) {
		must(b.Migrate(t.Context()))(t)
		before := fmt.Sprint(b.schema(t))
		is(t, b.writer.Exec("INSERT INTO schema_versions (version_id, is_applied) VALUES (9999, true)").Error, nil)
		err := fmt.Sprint(failure(b.Migrate(t.Context())))
		same(t, err, strings.Contains(err, "run a newer Grantkeep"), true)
		same(t, "schema", fmt.Sprint(b.schema(t)), before)
		if b.Engine() == "sqlite" && os.PathSeparator == '/' {
			same(t, "file mode", must(os.Stat(b.cfg.File))(t).Mode().Perm(), 0o600)
		}
	})
}

func TestADatabaseURLIsReadAndNeverQuoted(t *testing.T) {
	config := must(parseMySQLURL("mysql://app:p%40ss%2F@db.example/auth?tls=true&multiStatements=true"))(t)
	same(t, "config", fmt.Sprintln(config.User, config.Passwd, config.Addr, config.DBName, config.TLS.ServerName, config.MultiStatements), "app p@ss/ db.example:3306 auth db.example false\n")
	for _, raw := range []string{"postgres://app:hunter2@db/auth", "mysql://app:hunter2@db", "mysql://app:hunter2%@db/auth", "mysql://app:hunter2#@db/auth", "mysql://app:hunter2@db/auth?tls=nope"} {
		err := failure(parseMySQLURL(raw))
		same(t, raw, err != nil && !strings.Contains(err.Error(), "hunter2"), true)
	}
}

func TestAMigrationThatWaitsForATableHoldsUpNobody(t *testing.T) {
	onBoth(t, func(t *testing.T, b *bench) {
		if b.Engine() != "mysql" {
			t.Skip("SQLite has one node")
		}
		ctx := t.Context()
		must(b.Migrate(ctx))(t)
		is(t, b.writer.Exec("DROP INDEX users_name ON users").Error, nil)
		is(t, b.writer.Exec("DELETE FROM schema_versions WHERE version_id >= 10").Error, nil)
		backup := b.reader.Begin()
		defer backup.Rollback()
		is(t, backup.Exec("SELECT 1 FROM users").Error, nil)
		migrated := make(chan error, 1)
		go func() { migrated <- failure(b.Migrate(ctx)) }()
		for waiting := 0; waiting == 0 && len(migrated) == 0; time.Sleep(20 * time.Millisecond) {
			is(t, b.reader.Raw("SELECT COUNT(*) FROM information_schema.processlist WHERE db = DATABASE() AND state LIKE '%metadata lock'").Scan(&waiting).Error, nil)
		}
		// Behind a migration that went on waiting, this would never return.
		must(b.Platform().CountUsers(ctx))(t)
		same(t, "it ended beside the backup", len(migrated), 0)
		is(t, backup.Commit().Error, nil)
		is(t, <-migrated, nil)
	})
}

func TestAFirstStartThatLeftTheVersionTableEmptyIsFinished(t *testing.T) {
	t.Parallel()
	db := must(Open(t.Context(), Config{URL: emptyMySQL(t)}))(t)
	defer db.Close()
	sound := db.engine
	db.engine = &faltering{sound, 0}
	same(t, "it was interrupted", failure(db.Migrate(t.Context())) != nil, true)
	is(t, db.writer.Exec("DELETE FROM schema_versions").Error, nil)
	db.engine = sound
	same(t, "migrations applied", must(db.Migrate(t.Context()))(t), len(must(db.migrations())(t)))
}
