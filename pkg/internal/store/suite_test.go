package store

import (
	"crypto/rand"
	"database/sql"
	"errors"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/tenants"
)

// bench is an empty database with a clock that stands still.
type bench struct {
	*DB
	cfg    Config
	millis atomic.Int64
}

func (b *bench) advance(d time.Duration) { b.millis.Add(d.Milliseconds()) }

// onBoth runs a test on SQLite and on MySQL, before any migration.
func onBoth(t *testing.T, test func(t *testing.T, b *bench)) {
	for _, engine := range []string{"sqlite", "mysql"} {
		t.Run(engine, func(t *testing.T) {
			t.Parallel()
			b := &bench{}
			b.millis.Store(time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC).UnixMilli())
			b.cfg = Config{File: filepath.Join(t.TempDir(), "a b?#.db"), MaxConnections: 8, Now: func() time.Time { return fromMillis(b.millis.Load()) }}
			if engine == "mysql" {
				b.cfg.URL = emptyMySQL(t)
			}
			b.DB = b.open(t)
			test(t, b)
		})
	}
}

// open connects once more, as another node would.
func (b *bench) open(t *testing.T) *DB {
	db := must(Open(t.Context(), b.cfg))(t)
	t.Cleanup(func() { _ = db.Close() })
	return db
}

// emptyMySQL stands in for servertest.MySQL, whose package imports this one.
func emptyMySQL(t *testing.T) string {
	server := os.Getenv("GRANTKEEP_TEST_MYSQL_URL")
	if server == "" {
		const needs = "needs MySQL or MariaDB: set GRANTKEEP_TEST_MYSQL_URL"
		if os.Getenv("GRANTKEEP_TEST_REQUIRE_ALL") == "1" {
			t.Fatal(needs)
		}
		t.Skip(needs)
	}
	u, name := must(url.Parse(server))(t), "grantkeep_test_"+strings.ToLower(rand.Text())
	u.Path, u.RawQuery = "/"+name, "readTimeout=2m" // a busy machine is no frozen database
	config := must(parseMySQLURL(u.String()))(t)
	config.DBName = ""
	root := must(sql.Open("mysql", config.FormatDSN()))(t)
	must(root.Exec("CREATE DATABASE " + name))(t)
	t.Cleanup(func() {
		defer root.Close()
		must(root.Exec("DROP DATABASE " + name))(t)
	})
	return u.String()
}

func must[T any](v T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		is(t, err, nil)
		return v
	}
}

func is(t *testing.T, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got the error %v, want %v", err, want)
	}
}

func failure[T any](_ T, err error) error { return err }

func same[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

const racers = 8

// race runs fn in several goroutines, and counts those that succeed. The others
// must fail with lost.
func race(t *testing.T, lost error, fn func(i int) error) int {
	t.Helper()
	var won atomic.Int32
	var running sync.WaitGroup
	for i := range racers {
		running.Go(func() {
			if err := fn(i); err == nil {
				won.Add(1)
			} else if !errors.Is(err, lost) {
				t.Errorf("a racer got %v, want %v", err, lost)
			}
		})
	}
	running.Wait()
	return int(won.Load())
}

// household is a tenant with one of each thing, under the same names in every tenant.
type household struct {
	data    *Tenant
	tenant  *tenants.Tenant
	client  *tenants.Client
	user    *tenants.User
	grant   *Grant
	session *Session
	apiKey  string
}

func newTenant(slug string) *tenants.Tenant {
	return &tenants.Tenant{Slug: slug, Hosting: tenants.Hosting{Status: tenants.StatusActive}, Settings: tenants.DefaultSettings()}
}

func (b *bench) household(t *testing.T) *household {
	t.Helper()
	ctx, id, later := t.Context(), tenants.NewID(), b.now().Add(time.Hour)
	h := &household{
		data: b.Tenant(id), tenant: newTenant(string(id)), apiKey: rand.Text(),
		client: &tenants.Client{ID: "app", Origin: tenants.OriginAdmin, ClientMetadata: tenants.ClientMetadata{Scope: "read"}},
		user:   &tenants.User{Authenticator: tenants.LocalAuthenticator, UserDetails: tenants.UserDetails{Username: "Zoë", Name: "名前 🙂"}},
	}
	own := &OwnPlugin{}
	is(t, h.data.Transaction(ctx, func(tx *Tenant) error {
		*own = OwnPlugin{Name: "badge", Current: PluginVersion{Checksum: "sum"}}
		if err := errors.Join(tx.Create(ctx, h.tenant), tx.CreateClient(ctx, h.client), tx.CreateUser(ctx, h.user)); err != nil {
			return err
		}
		epochs := Epochs{h.tenant.Epoch, h.client.Epoch, h.user.Epoch}
		h.grant = &Grant{ID: secret.ID(), ClientID: "app", UserID: h.user.ID, Epochs: epochs, Issued: true, CreatedAt: b.now(), ExpiresAt: later}
		h.session = &Session{ID: secret.ID(), TokenHash: secret.Token(""), UserID: h.user.ID, Epochs: epochs, CreatedAt: b.now(), ExpiresAt: later}
		return errors.Join(
			tx.CreateGrant(ctx, h.grant), tx.CreateSession(ctx, h.session), tx.PrepareLogoutNotice(ctx, h.session, "app"),
			tx.CreateScope(ctx, &tenants.Scope{Name: "read"}), tx.CreateResource(ctx, &tenants.Resource{URI: "https://api.example"}),
			tx.Definitions().Create(ctx, &Definition{Kind: KindGroup, Name: "staff", Detail: []byte("{}")}),
			tx.PutConsent(ctx, h.user.ID, h.client, Consent{}), tx.LinkIdentity(ctx, h.user.ID, "ldap", "zoe"),
			tx.CreateFactor(ctx, &Factor{UserID: h.user.ID, Kind: FactorTOTP, Secret: []byte{0, 255}}),
			tx.PutEntry(ctx, &Entry{Key: "entry", ExpiresAt: later}), tx.ChargeThrottle(ctx, "debt", time.Hour),
			tx.CreateAPIKey(ctx, &APIKey{Role: tenants.RoleOwner}, h.apiKey), tx.Audit(ctx, &AuditEvent{Action: "test"}),
			tx.PutSigningKey(ctx, &SigningKey{ID: "key", Ref: []byte{0}, PublicKey: []byte{255}}),
			tx.Webhooks().Create(ctx, &Webhook{ID: "webhook", Events: []string{"queued"}}, []byte{0, 255}),
			tx.Webhooks().Announce(ctx, Event{ID: "event", Type: "queued"}),
			tx.OwnPlugins().Put(ctx, own, []byte{0, 255}),
			tx.PutPluginSettings(ctx, &tenants.PluginSettings{Name: "ldap", Config: []byte("{}")}),
		)
	}), nil)
	is(t, b.AddPluginLines(ctx, []PluginLine{{TenantID: id, PluginID: own.ID, ID: "1", Detail: []byte("{}"), ExpiresAt: later}}), nil)
	is(t, b.PutActivity(ctx, []Activity{{TenantID: id, ID: "row", Latest: "1", Outcome: "failure", Reason: "名前", ExpiresAt: later}}), nil)
	is(t, b.AddTallies(ctx, []Tally{{TenantID: id, Kind: "use", Name: "key", Amount: 1, Last: b.now(), ExpiresAt: later}}), nil)
	return h
}

// column is one column of the schema as the database reports it.
type column struct{ TableName, Name, Type string }

func (b *bench) schema(t *testing.T) (all []column) {
	query := "SELECT m.name AS table_name, c.name AS name, c.type AS type FROM sqlite_master m, pragma_table_info(m.name) c WHERE m.type = 'table'"
	if b.Engine() == "mysql" {
		query = "SELECT table_name AS table_name, column_name AS name, data_type AS type FROM information_schema.columns WHERE table_schema = DATABASE()"
	}
	is(t, b.reader.Raw(query+" ORDER BY 1, 2").Scan(&all).Error, nil)
	return all
}

// rowsOf counts a tenant's rows in each table that has a tenant_id and any of them.
func (b *bench) rowsOf(t *testing.T, h *household) map[string]int {
	rows := map[string]int{}
	for _, c := range b.schema(t) {
		if c.Name == "tenant_id" {
			if n := must(count(h.data.read(t.Context(), c.TableName)))(t); n > 0 {
				rows[c.TableName] = n
			}
		}
	}
	return rows
}

// TestStore is the one suite that every engine passes.
func TestStore(t *testing.T) {
	onBoth(t, func(t *testing.T, b *bench) {
		must(b.Migrate(t.Context()))(t)
		run := func(name string, test func(*testing.T, *bench, *household)) {
			t.Run(name, func(t *testing.T) { test(t, b, b.household(t)) })
		}
		run("a handle reaches one tenant's rows", testIsolation)
		run("names are compared exactly", testExactNames)
		run("a failed change leaves nothing", testRollback)
		run("a grant lives by its epochs", testEpochs)
		run("what expires is hidden and then deleted", testExpiry)
		run("a purge leaves no row", testPurge)
		run("a credential is spent once", testSingleUse)
		run("a batch of advances has one winner a grant", testBatchedAdvances)
		run("a batch of reads answers each for itself", testBatchedReads)
		run("equal ids in two tenants never mix", testEqualIDs)
		run("one tenant's bad write fails no other's", testBadNeighbour)
		run("one tenant's locked rows hold up no other's", testSlowNeighbour)
		run("a grant does not outlast its session's end", testGrantOfEndedSession)
		run("shared statements reach rows by their keys", testSharedPlans)
		run("usage adds up for each tenant and day", testUsage)
		run("a name is taken once", testUniqueNames)
		run("a transaction sees what others have committed", testReadCommitted)
		run("no update is lost", testLostUpdates)
		run("opposed transactions both finish", testOpposedTransactions)
		run("a transaction that is run again starts from the same versions", testSecondTry)
		run("a job has one holder until its lease is over", testLeases)
		run("a tenant's logout notices are bounded", testLogoutBound)
		run("users and clients leave room in a webhook's queue", testOutsidersLeaveRoom)
		run("a deleted client is owed no logout notice", testDeletedClientsNotices)
		run("the delivery log is bounded", testDeliveryLogBound)
		run("the feed misses no change", testFeedUnderLoad)
		run("the feed admits a gap", testFeedGaps)
	})
}
