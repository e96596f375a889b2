package main

import (
	"fmt"
	"net/http"

	"github.com/go-jose/go-jose/v4"

	"github.com/grantkeep/grantkeep/pkg/plugindir"
	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// rsaTenants bounds the tenants that get an RSA key, which is slow to make.
const rsaTenants = 100

// stage is what the comparisons share. Each thing is made when a load first needs it.
type stage struct {
	r                                   *run
	floor                               func() *load
	node, issuer, earlier               func() *node
	many, inVault                       func() *crowd
	users                               func() []signedIn
	user, earlierUser                   func() signedIn
	grants, oneTenant, earlierOneTenant func() *living
	hydra                               func() *oryHydra
	realm, realms                       func() *realms
	realmGrants, realmsGrants           func() *living
}

func newStage(r *run) *stage {
	s := &stage{r: r}
	s.floor = once(r, "the floor", r.floor)
	s.node = once(r, "a node", func() *node { return r.serve(nil) })
	s.issuer = once(r, "a second node", func() *node { return s.node().another() })
	s.many = once(r, "the tenants", func() *crowd { return s.node().crowd() })
	s.inVault = once(r, "the tenants in Vault", func() *crowd { return r.serve(r.vault().Env(), "--keys", "vault").crowd() })
	s.users = once(r, "a session at each tenant", func() []signedIn {
		clients, users := s.many().clients, make([]signedIn, *spread)
		r.each(*spread, func(i int) { users[i] = signInAt(clients[i]) })
		return users
	})
	s.grants = once(r, "the tenants' grants", func() *living { return s.node().living(*inUse, s.users()...) })
	s.user = once(r, "one tenant", func() signedIn { return s.node().signIn() })
	s.oneTenant = once(r, "one tenant's grants", func() *living { return s.node().living(*inUse, s.user()) })
	s.earlier = once(r, "a node of the earlier executable", r.serveEarlier)
	s.earlierUser = once(r, "its tenant", func() signedIn { return s.earlier().signIn() })
	s.earlierOneTenant = once(r, "its grants", func() *living { return s.earlier().living(*inUse, s.earlierUser()) })
	s.hydra = once(r, "a client of Hydra", r.hydra)
	s.realm = once(r, "a realm", func() *realms { return r.keycloak().oneRealm() })
	s.realmGrants = once(r, "the realm's sessions", func() *living { return s.realm().living() })
	s.realms = once(r, "the realms", func() *realms { return r.keycloak().manyRealms() })
	s.realmsGrants = once(r, "the realms' sessions", func() *living { return s.realms().living() })
	return s
}

// timeTenants makes on a new node what manyRealms makes in Keycloak.
func (r *run) timeTenants() {
	n := r.serve(nil)
	r.timeMaking("Grantkeep", "tenants", n.Process, func() int {
		clients := n.crowd().clients
		r.each(len(clients), func(i int) { importUser(clients[i].Tenant) })
		return len(clients)
	})
	r.check(n.Stop())
}

func (r *run) timeMaking(server, things string, process *kit.Process, create func() (made int)) {
	megabytes := func() string {
		if process == nil {
			return "unknown"
		}
		return fmt.Sprintf("%.0f MB", r.residentMB(process))
	}
	before, made := megabytes(), 0
	took := timed(func() { made = create() })
	r.addFigure(server+", making "+things+", each with a client, a user and a first token", "%d of %d in %.1f s", made, *spread, took.Seconds())
	r.addFigure(server+", resident before and after", "%s, %s", before, megabytes())
}

// crowd is the tenants that a load is spread over, each with a client that has had a token.
type crowd struct {
	node    *node
	clients []*kit.Client
}

func (n *node) crowd() *crowd {
	c := &crowd{node: n, clients: make([]*kit.Client, *spread)}
	n.r.each(*spread, func(i int) {
		c.clients[i] = n.newClient()
		kit.Do(n.r, c.clients[i].Request("/token", kit.Form("grant_type", "client_credentials"))).Want(http.StatusOK)
	})
	return c
}

// credentials is a load of client credentials at the first so many tenants.
func (c *crowd) credentials(tenants int) *load {
	requests := make([]request, tenants)
	for i := range requests {
		requests[i] = clientCredentials(c.clients[i])
	}
	return c.node.tokens("", jose.ES256, requests...)
}

func (s *stage) rsaCodeFlows() *load {
	all := s.users()
	users := make([]signedIn, min(rsaTenants, len(all)))
	s.r.each(len(users), func(i int) {
		users[i] = all[i].allow(all[i].NewClient(kit.JSON{"scope": "openid read", "id_token_signed_response_alg": "RS256"}))
		users[i].codeFlow("scope", "openid read")
	})
	return s.node().codeFlows(jose.RS256, users...)
}

func (n *node) pluginGrant() *load {
	_, err := plugindir.Install(n.r.ctx, n.DataDir, kit.Build(n.r, "test/bench/trivial"), plugindir.InstallOptions{})
	n.r.check(err)
	tenant := n.NewTenant()
	kit.Eventually(n.r, "the plugin is enabled", func() bool {
		return tenant.Call(http.MethodPut, "/plugins/trivial", kit.JSON{"enabled": true}).Status == http.StatusOK
	})
	client := tenant.NewClient(kit.JSON{"grant_types": []string{ownGrant}})
	return n.tokens("", jose.ES256, post(client, "/token", "grant_type", ownGrant, "scope", "read"))
}
