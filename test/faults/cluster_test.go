//go:build unix

package faults

import (
	"crypto/rand"
	"encoding/base64"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/grantkeep/grantkeep/test/internal/kit"
	"github.com/grantkeep/grantkeep/test/internal/mysqld"
)

// cluster is two nodes on one database.
type cluster struct {
	t     *testing.T
	db    *mysqld.Server
	env   []string
	nodes [2]atomic.Pointer[kit.Binary]
}

func newCluster(t *testing.T, env ...string) *cluster { return clusterOn(t, mysqld.Start(t), env...) }

// clusterOn reaches the database as root, unless env has another URL.
func clusterOn(t *testing.T, db *mysqld.Server, env ...string) *cluster {
	masterKey := make([]byte, 32)
	_, _ = rand.Read(masterKey)
	c := &cluster{t: t, db: db}
	c.env = append([]string{
		"GRANTKEEP_DATABASE_URL=" + db.URL(), "GRANTKEEP_OPERATOR_TOKEN=" + rand.Text(),
		"GRANTKEEP_MASTER_KEY=" + base64.StdEncoding.EncodeToString(masterKey),
		// It stands for a load balancer, and nothing connects to it.
		"GRANTKEEP_PUBLIC_URL=http://localhost",
	}, env...)
	c.startTogether()
	return c
}

func (c *cluster) node(i int) *kit.Binary { return c.nodes[i%2].Load() }

func (c *cluster) start(i int) { c.nodes[i].Store(kit.Serve(c.t, c.env)) }

func (c *cluster) startTogether() {
	kit.Build(c.t, "cmd/grantkeep")
	var starting sync.WaitGroup
	for i := range c.nodes {
		c.nodes[i].Store(nil)
		starting.Go(func() { c.start(i) })
	}
	starting.Wait()
	if c.node(0) == nil || c.node(1) == nil {
		c.t.FailNow()
	}
}

func (c *cluster) awaitReady(t *testing.T) {
	t.Helper()
	kit.Eventually(t, "both nodes are ready", func() bool {
		return kit.Get(t, c.node(0).URL+"/readyz").Status == http.StatusOK && kit.Get(t, c.node(1).URL+"/readyz").Status == http.StatusOK
	})
}

// app is a tenant with a client and a user who has signed in.
type app struct {
	cluster *cluster
	client  *kit.Client
	user    kit.User
	session kit.Session
}

func (c *cluster) newApp(t *testing.T, refreshGrace int) *app {
	t.Helper()
	node := c.node(0).Node
	node.T = t
	tenant := node.NewTenant(kit.JSON{"lifetimes": kit.JSON{"code": 600, "refresh_grace": refreshGrace}})
	a := &app{cluster: c, client: tenant.NewClient(trusted), user: tenant.NewUser()}
	a.session = a.client.SignIn(a.user)
	return a
}

// on returns the client as it reaches one of the nodes.
func (a *app) on(i int) *kit.Client {
	return a.client.At(a.client.On(&a.cluster.node(i).Node).For(a.client.T))
}

// adminRequest is a call about the client's tenant, for kit.Try.
func adminRequest(c *kit.Client, method, path string, body any) *http.Request {
	return kit.Request(c.T, method, c.URL+"/admin/v1/tenants/"+c.Slug+path, kit.Encode(c.T, body), "Authorization", "Bearer "+c.OperatorToken)
}

func wantText(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is not in:\n%s", part, text)
		}
	}
}
