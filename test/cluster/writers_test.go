//go:build unix

package cluster

import (
	"net/http"
	"strings"
	"sync"
	"testing"

	"github.com/grantkeep/grantkeep/test/internal/kit"
	"github.com/grantkeep/grantkeep/test/internal/mysqld"
)

// writers has each Grantkeep node on a Galera node of its own, so that a test can
// hold one of them up and bring about what load would bring about only now and then.
type writers struct{ *stack }

func (w writers) run(t *testing.T) {
	if !t.Run("migrate once", w.migrateOnce) {
		t.FailNow()
	}
	t.Run("are known to doctor", w.doctor)
	t.Run("do not answer from a node that lags", w.noStaleRead)
	t.Run("make a tenant's changes one at a time", w.changeAlone)
	t.Run("let no grant slip past the end of its session", w.endSession)
	t.Run("all get through to a row that each wants", w.busyRow)
	for _, node := range w.nodes {
		node.Kill()
	}
}

func (w writers) migrateOnce(t *testing.T) {
	g := w.galera.nodes
	first := kit.Run(t, []string{"GRANTKEEP_DATABASE_URL=" + databaseAt(g[2].Address)}, kit.Build(t, "cmd/grantkeep"), "migrate")
	kit.Eventually(t, "the lease is taken from the one who migrates", func() bool {
		result, err := g[2].ExecContext(t.Context(), "UPDATE migration_lease SET holder = 'one who then dies' WHERE EXISTS (SELECT 1 FROM schema_versions)")
		if err != nil {
			return false
		}
		n, _ := result.RowsAffected()
		return n == 1
	})
	if err := first.Wait(); err == nil || !strings.Contains(first.Stderr.String(), "another has taken over") {
		t.Errorf("without the lease, migrate ended with %v: %s", err, first.Stderr.String())
	}

	w.startNodes(g[0].Address, g[1].Address)
	all, distinct := g[0].Count("schema_versions"), g[0].Count("(SELECT DISTINCT version_id FROM schema_versions) v")
	if all != distinct || all < 2 {
		t.Errorf("%d records of %d schema versions", all, distinct)
	}
}

func (w writers) doctor(t *testing.T) {
	node := w.galera.nodes[2]
	if report := mysqld.Doctor(t, databaseAt(node.Address)); !strings.Contains(report, "one of 3 Galera nodes") {
		t.Errorf("doctor says %q", report)
	}
	conn, err := node.Conn(t.Context())
	check(t, err)
	defer conn.Close()
	for _, setting := range []string{"ALL", "NONE"} {
		_, err = conn.ExecContext(t.Context(), "SET GLOBAL wsrep_reject_queries = "+setting)
		check(t, err)
		if report := mysqld.Doctor(t, databaseAt(node.Address)); strings.Contains(report, "quorum") != (setting == "ALL") {
			t.Errorf("of a node that rejects %s, doctor says %q", setting, report)
		}
	}
}

// apps returns one app as it reaches each node.
func (w writers) apps(t *testing.T) (here, there *app) {
	here = newApp(t, w.nodes[0].Node, 0)
	return here, &app{here.At(here.On(&w.nodes[1].Node).For(t)), here.user, here.session}
}

func (w writers) noStaleRead(t *testing.T) {
	here, there := w.apps(t)
	token := here.session.Tokens(here.Client).String("refresh_token")
	if !there.Active(token) {
		t.Fatal("a new token is not active on the other node")
	}
	release := w.galera.nodes[1].Hold("FLUSH TABLES WITH READ LOCK") // it applies nothing meanwhile
	defer release()
	here.Post("/revoke", kit.Form("token", token)).Want(http.StatusOK)
	there.Post("/introspect", kit.Form("token", token)).Want(http.StatusServiceUnavailable)
	release()
	w.galera.awaitWhole()
	kit.Eventually(t, "the node has caught up", func() bool { return there.Post("/introspect", kit.Form("token", token)).Get("active") == false })
}

// overtaken holds up a change on the first node at its last step, runs overtake, and
// returns the change's reply. It locks only the gap where this tenant's next event goes.
func (w writers) overtaken(here *app, change *http.Request, overtake func()) *kit.Reply {
	id := here.Call(http.MethodGet, "", nil).String("id")
	release := w.galera.nodes[0].Hold("BEGIN", "SELECT 1 FROM audit_events WHERE tenant_id = '"+id+"' AND id = 'zzz' FOR UPDATE")
	defer release()
	reply := make(chan *kit.Reply, 1)
	go func() { reply <- kit.Do(here.T, change) }()
	w.galera.nodes[0].AwaitStatement("INSERT INTO `audit_events`%")
	overtake()
	release()
	return <-reply
}

func (w writers) changeAlone(t *testing.T) {
	here, there := w.apps(t)
	here.Patch("", kit.JSON{"quota": kit.JSON{"users": 2}})
	reply := w.overtaken(here, here.admin(http.MethodPost, "/users", kit.JSON{"username": "here"}), func() {
		there.Call(http.MethodPost, "/users", kit.JSON{"username": "there"})
	})
	if users := here.Items("/users"); len(users) != 2 {
		t.Errorf("%d users where the quota is 2; the first got %d %s", len(users), reply.Status, reply.Body)
	}
}

func (w writers) endSession(t *testing.T) {
	here, there := w.apps(t)
	here.Patch(here.Path(), kit.JSON{"scope": "openid read"})
	kit.Eventually(t, "the other node knows the scope", func() bool {
		return kit.CodeIn(kit.Do(t, there.session.Authorize(there.Client, "scope", "openid"))) != ""
	})
	var code string
	session := here.Items("/users/" + here.user.ID + "/sessions")[0].String("id")
	w.overtaken(here, here.admin(http.MethodDelete, "/sessions/"+session, nil), func() {
		code = there.session.Code(there.Client, "scope", "openid")
	}).Want(http.StatusNoContent)
	there.Redeem(code).WantError(http.StatusBadRequest, "invalid_grant")
}

// busyRow also shows that the change feed, whose counter is that row, has no gap.
func (w writers) busyRow(t *testing.T) {
	here, there := w.apps(t)
	const workers, each = 20, 2
	var changing sync.WaitGroup
	for i := range workers {
		a := []*app{here, there}[i%2]
		changing.Go(func() {
			for range each {
				if reply := a.Call(http.MethodPost, "/scopes", kit.JSON{"name": kit.RandomName("scope")}); reply.Status != http.StatusCreated {
					t.Errorf("a change got %d %s", reply.Status, reply.Body)
				}
			}
		})
	}
	changing.Wait()
	if scopes := there.Items("/scopes"); len(scopes) != 2+workers*each {
		t.Errorf("%d scopes", len(scopes))
	}
	if w.galera.nodes[0].Count("change_counter WHERE seq = (SELECT COUNT(*) FROM changes) AND seq = (SELECT MAX(seq) FROM changes)") != 1 {
		t.Error("the change feed has a gap")
	}
}
