//go:build unix

package cluster

import (
	"crypto/rand"
	"encoding/base64"
	"net/http"
	"os"
	"slices"
	"sync"
	"testing"

	"github.com/grantkeep/grantkeep/test/internal/kit"
	"github.com/grantkeep/grantkeep/test/vaulttest"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// stack is all the parts. Clients reach the nodes, and the nodes Galera, through HAProxy.
type stack struct {
	t      *testing.T
	galera *galera
	// front is the balancer, as a client sees it.
	front   kit.Node
	haproxy *kit.Process
	nodes   [2]*kit.Binary

	haproxyProgram string
	web, database  string
	addresses      [2]string
	env            []string
}

func newStack(t *testing.T) *stack {
	s := &stack{t: t, web: loopback(t), database: loopback(t), addresses: [2]string{loopback(t), loopback(t)}}
	s.haproxyProgram = kit.Program(t, "haproxy", "/usr/sbin/haproxy")
	s.galera = startGalera(t)
	s.front = kit.Node{T: t, URL: "http://" + s.web, OperatorToken: rand.Text()}
	s.env = []string{"GRANTKEEP_PUBLIC_URL=" + s.front.URL, "GRANTKEEP_OPERATOR_TOKEN=" + s.front.OperatorToken, "GRANTKEEP_TRUSTED_PROXIES=127.0.0.1"}
	if os.Getenv(vaulttest.EnvAddress) != "" {
		vault := vaulttest.Real(t)
		s.env = append(s.env, "GRANTKEEP_KEYS=vault", "VAULT_ADDR="+vault.Address, "VAULT_TOKEN="+vault.Token)
	} else {
		s.env = append(s.env, "GRANTKEEP_MASTER_KEY="+base64.StdEncoding.EncodeToString([]byte(rand.Text() + rand.Text())[:32]))
	}
	return s
}

func (s *stack) startHAProxy() {
	g := s.galera.nodes
	s.haproxy = kit.Run(s.t, []string{
		"WEB=" + s.web, "NODE1=" + s.addresses[0], "NODE2=" + s.addresses[1],
		"DATABASE=" + s.database, "GALERA1=" + g[0].Address, "GALERA2=" + g[1].Address, "GALERA3=" + g[2].Address,
	}, s.haproxyProgram, "-db", "-f", "../../deployments/haproxy/haproxy.cfg")
}

func (s *stack) startNode(i int, database string) {
	s.nodes[i] = kit.Serve(s.t, slices.Concat(s.env, []string{"GRANTKEEP_LISTEN=" + s.addresses[i], "GRANTKEEP_DATABASE_URL=" + databaseAt(database)}))
}

// startNodes starts both at once, each on an address of the database.
func (s *stack) startNodes(databases ...string) {
	s.nodes = [2]*kit.Binary{}
	var starting sync.WaitGroup
	for i, database := range databases {
		starting.Go(func() { s.startNode(i, database) })
	}
	if starting.Wait(); slices.Contains(s.nodes[:], nil) {
		s.t.FailNow()
	}
}

func (s *stack) awaitReady() {
	s.t.Helper()
	for _, url := range []string{s.nodes[0].URL, s.nodes[1].URL, s.front.URL} {
		kit.Eventually(s.t, url+" is ready", func() bool {
			reply, err := kit.Try(s.t, kit.Request(s.t, http.MethodGet, url+"/readyz", ""))
			return err == nil && reply.Status == http.StatusOK
		})
	}
}

// app is a tenant with a client and a user who has signed in.
type app struct {
	*kit.Client
	user    kit.User
	session kit.Session
}

func newApp(t *testing.T, node kit.Node, refreshGrace int) *app {
	t.Helper()
	node.T = t
	tenant := node.NewTenant(kit.JSON{"lifetimes": kit.JSON{"code": 600, "access_token": 7200, "refresh_grace": refreshGrace}})
	a := &app{Client: tenant.NewClient(kit.JSON{"skip_consent": true}), user: tenant.NewUser()}
	a.session = a.SignIn(a.user)
	return a
}

// admin is a call about the tenant, for kit.Try.
func (a *app) admin(method, path string, body any) *http.Request {
	return kit.Request(a.T, method, a.URL+"/admin/v1/tenants/"+a.Slug+path, kit.Encode(a.T, body), "Authorization", "Bearer "+a.OperatorToken)
}

func (a *app) refreshing(token string) *http.Request {
	return a.Request("/token", kit.Form("grant_type", "refresh_token", "refresh_token", token))
}
