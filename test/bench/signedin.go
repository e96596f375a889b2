package main

import (
	"net/http"
	"sync/atomic"

	"github.com/go-jose/go-jose/v4"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// signedIn is a client, and a browser in which a user has allowed it.
type signedIn struct {
	*kit.Client
	user    kit.User
	browser *kit.Browser
}

// newClient makes a tenant that signs everything with ES256, and its client.
func (n *node) newClient() *kit.Client {
	return n.NewTenant(kit.JSON{"signing": kit.JSON{"id_token_alg": "ES256"}}).NewClient(kit.JSON{"scope": "openid read write"})
}

func (n *node) signIn() signedIn { return signInAt(n.newClient()) }

// importUser spares the server the hash that creating a user would cost.
func importUser(t *kit.Tenant) kit.User {
	user := kit.User{Username: kit.RandomName("user"), Password: password}
	t.Call(http.MethodPost, "/user-import", kit.JSON{"username": user.Username, "password_hash": passwordHash()},
		"Content-Type", "application/octet-stream").Want(http.StatusOK)
	return user
}

func signInAt(c *kit.Client) signedIn {
	return signedIn{user: importUser(c.Tenant), browser: c.NewBrowser()}.allow(c)
}

// allow returns the same browser once it has allowed a client.
func (s signedIn) allow(c *kit.Client) signedIn {
	s.Client = c
	s.browser.Open(s.AuthURL("scope", "openid read")).Complete(s.user).Code()
	return s
}

// codeFlow authorizes in the browser and redeems the code.
func (s signedIn) codeFlow(params ...string) *kit.Reply {
	return kit.Do(s.T, s.Request("/token", s.RedeemParams(s.browser.Open(s.AuthURL(params...)).Code()))).Want(http.StatusOK)
}

// codeFlows is a load of code flows, each for the next tenant. They get an ID
// token unless the algorithm is empty.
func (n *node) codeFlows(idToken jose.SignatureAlgorithm, tenants ...signedIn) *load {
	r, scope, want := n.r, "openid read", "id_token"
	if idToken == "" {
		idToken, scope, want = jose.ES256, "read", "access_token"
	}
	var next atomic.Int64
	return &load{server: n.Process, round: r.loop(connections, 0, func(int) {
		i := int(next.Add(1)) - 1
		reply := tenants[i%len(tenants)].codeFlow("scope", scope)
		if reply.String("access_token") == "" || reply.String(want) == "" {
			r.Fatalf("the code flow ended without its tokens")
		}
		if i%1000 == 0 {
			r.verify(reply.String(want), idToken, "/jwks")
		}
	})}
}
