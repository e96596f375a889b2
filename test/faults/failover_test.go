//go:build unix

package faults

import (
	"net/http"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/test/internal/kit"
	"github.com/grantkeep/grantkeep/test/internal/mysqld"
)

const plainUser = "app"

// addPlainUser adds one who has all privileges on the database, and none on the server.
func addPlainUser(db *mysqld.Server) {
	db.Do("CREATE USER " + plainUser + "@localhost")
	db.Do("GRANT ALL ON grantkeep.* TO " + plainUser + "@localhost")
}

// crowd sends enough requests at once to use many connections, and returns how many got a status.
func crowd(t *testing.T, status int, request func(node int) *http.Request) (n int) {
	var sending sync.WaitGroup
	statuses := make(chan int, 32)
	for i := range cap(statuses) {
		sending.Go(func() { statuses <- kit.Do(t, request(i)).Status })
	}
	sending.Wait()
	for range cap(statuses) {
		if <-statuses == status {
			n++
		}
	}
	return n
}

// The first node's user is refused writes by a read-only server. The second's, root, is not.
func TestAFailoverLeavesTheOldPrimary(t *testing.T) {
	t.Parallel()
	old := mysqld.Start(t)
	addPlainUser(old)
	address := newRelay(t, old.Address)
	c := clusterOn(t, old, address.env("root"))
	c.node(0).Kill()
	c.nodes[0].Store(kit.Serve(t, append(c.env, address.env(plainUser))))
	a := c.newApp(t, 0)
	addScope := func(i int) *http.Request {
		return adminRequest(a.on(i), http.MethodPost, "/scopes", kit.JSON{"name": kit.RandomName("scope")})
	}
	writable := func() bool { return crowd(t, http.StatusCreated, addScope) == 32 }

	old.Stop()
	promoted := old.Clone()
	promoted.Start()
	old.Start()
	kit.Eventually(t, "the pools are full of connections to the old primary", writable)

	old.Do("SET GLOBAL read_only = ON")
	for i := range 2 {
		kit.Eventually(t, "the node says why it is not ready", func() bool {
			reply := kit.Get(t, c.node(i).URL+"/readyz")
			return reply.Status == http.StatusServiceUnavailable && reply.Body == "the database is read-only\n"
		})
	}
	wantUnavailable(t, addScope(0), addScope(1))
	wantText(t, mysqld.Doctor(t, old.URL()), "FAIL", "read-only", "an address that follows the primary")

	// Now the address moves first, so that nothing fails until the old primary is demoted.
	old.Do("SET GLOBAL read_only = OFF")
	kit.Eventually(t, "the pools are full again", writable)
	address.target.Store(&promoted.Address)
	old.Do("SET GLOBAL read_only = ON")
	began := time.Now()
	kit.Eventually(t, "every write goes to the new primary", func() bool {
		before := promoted.Count("scopes")
		return writable() && promoted.Count("scopes") == before+32
	})
	t.Logf("writes had moved after %s", time.Since(began).Round(time.Millisecond))
	c.awaitReady(t)

	a.on(0).Create("/scopes", kit.JSON{"name": "new"}) // of which the old primary has never heard
	if n := crowd(t, http.StatusOK, func(i int) *http.Request { return adminRequest(a.on(i), http.MethodGet, "/scopes/new", nil) }); n != 32 {
		t.Errorf("only %d of 32 reads came from the new primary", n)
	}
}

func TestAFrozenNodeLosesItsLocks(t *testing.T) {
	t.Parallel()
	c := newCluster(t)
	a := c.newApp(t, 0)
	release := c.db.Hold("BEGIN", "SELECT * FROM change_counter FOR UPDATE")
	var frozen sync.WaitGroup
	frozen.Go(func() {
		_, _ = kit.Try(t, adminRequest(a.on(0), http.MethodPost, "/scopes", kit.JSON{"name": "frozen"}))
	})
	c.db.AwaitStatement("UPDATE change_counter%")
	check(t, c.node(0).Cmd.Process.Signal(syscall.SIGSTOP))
	release() // to the frozen node, and every change of every tenant needs that row
	kit.Eventually(t, "the other node can make a change", func() bool {
		return a.on(1).Call(http.MethodPost, "/scopes", kit.JSON{"name": "other"}).Status == http.StatusCreated
	})
	c.node(0).Kill()
	frozen.Wait()
}
