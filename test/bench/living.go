package main

import (
	"time"

	"github.com/go-jose/go-jose/v4"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// livingGrants is how many grants the refreshes and introspections go round.
const livingGrants = 5000

// living is grants that are in use, at Grantkeep or a peer. Each belongs to
// another tenant than the one before it, if there are several.
type living struct {
	r             *run
	url, jwksPath string
	server        *kit.Process
	// refreshes and questions, one for each tenant, lack only the token.
	refreshes, questions []request
	introspections       []request
	refreshTokens        queue
}

// fill makes grants at the clients' tenants in turn. The paths follow a client's base.
func (g *living) fill(clients []*kit.Client, grants int, tokenPath, introspectionPath string, grant func(tenant int) *kit.Reply) *living {
	g.refreshes, g.questions = make([]request, len(clients)), make([]request, len(clients))
	g.introspections, g.refreshTokens = make([]request, grants), make(queue, grants)
	g.r.each(grants, func(i int) {
		c, reply := clients[i%len(clients)], grant(i%len(clients))
		issuer := mark(reply.String("access_token"))
		g.refreshTokens[i] = issuer + " " + reply.String("refresh_token")
		g.introspections[i] = post(c, introspectionPath, "token", reply.String("access_token"))
		if i < len(clients) {
			g.refreshes[i], g.questions[i] = post(c, tokenPath, "grant_type", "refresh_token"), post(c, introspectionPath)
			g.refreshes[i].body, g.refreshes[i].mark = g.refreshes[i].body+"&refresh_token=", issuer
			g.questions[i].body, g.questions[i].mark = "token=", issuer
		}
	})
	return g
}

// living makes grants by the code flow.
func (n *node) living(grants int, tenants ...signedIn) *living {
	clients := make([]*kit.Client, len(tenants))
	for i, s := range tenants {
		clients[i] = s.Client
	}
	g := &living{r: n.r, url: n.URL, jwksPath: "/jwks", server: n.Process}
	return g.fill(clients, grants, "/token", "/introspect", func(i int) *kit.Reply { return tenants[i].codeFlow() })
}

// grantLoads returns the loads that refresh one tenant's grants and that
// introspect their access tokens.
func (n *node) grantLoads(s signedIn) (refresh, introspect *load) {
	g := n.living(livingGrants, s)
	return g.refresh(), g.introspect()
}

func (g *living) refreshing(url string, harvest *queue) round {
	return g.r.wrk(traffic{
		url: url, requests: g.refreshes, tokens: &g.refreshTokens, harvest: harvest,
		every: `"refresh_token":"%w`, sample: g.r.signedWith(jose.ES256, g.jwksPath),
	})
}

func (g *living) refresh() *load {
	return &load{name: "Refresh with rotation", server: g.server, round: g.refreshing(g.url, nil)}
}

// introspect asks about the same tokens over and over, as an API does.
func (g *living) introspect() *load {
	return &load{name: "Introspection", server: g.server, round: g.r.wrk(traffic{url: g.url, requests: g.introspections, every: isActive})}
}

// introspectUnseen asks once about each token that another node has issued
// just before the round, which ends when they run out.
func (g *living) introspectUnseen(issuer *node) *load {
	var issued, unseen queue
	issue := g.refreshing(issuer.URL, &issued)
	return &load{
		server: g.server, round: g.r.wrk(traffic{url: g.url, requests: g.questions, tokens: &unseen, every: isActive}),
		prepare: func(d time.Duration) {
			for unseen = nil; len(unseen) < 2*connections; unseen = append(unseen, issued...) {
				issue(d)
			}
		},
	}
}
