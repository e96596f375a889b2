package main

import (
	"crypto/rand"
	"net/http"
	"strings"

	"github.com/go-jose/go-jose/v4"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// oryHydra is the server that the flag names, with a client.
type oryHydra struct {
	r      *run
	admin  string
	client *kit.Client
}

// hydra replaces the keys for access tokens, all of which Hydra reads for each
// token, with one for ES256.
func (r *run) hydra() *oryHydra {
	public, admin, _ := strings.Cut(*hydraURLs, ",")
	r.mustBeLoopback(public)
	r.mustBeLoopback(admin)
	create := func(path string, body kit.JSON) *kit.Reply {
		return kit.Do(r, kit.Request(r, http.MethodPost, admin+path, kit.Encode(r, body), "Content-Type", "application/json")).Want(http.StatusCreated)
	}
	const keys = "/admin/keys/hydra.jwt.access-token"
	kit.Do(r, kit.Request(r, http.MethodDelete, admin+keys, "")) // there may be none
	create(keys, kit.JSON{"alg": "ES256", "use": "sig", "kid": kit.RandomName("bench")})
	created := create("/admin/clients", kit.JSON{
		"grant_types": []string{"client_credentials"}, "scope": "read", "access_token_strategy": "jwt", "client_secret": rand.Text(),
	})
	client := r.clientAt(public, "", created.String("client_id"), created.String("client_secret"))
	// A new Hydra makes its other keys now, which takes longer than a round.
	kit.Get(r, public+"/.well-known/jwks.json").Want(http.StatusOK)
	kit.Do(r, client.Request("/oauth2/token", kit.Form("grant_type", "client_credentials"))).Want(http.StatusOK)
	return &oryHydra{r: r, admin: admin, client: client}
}

func (h *oryHydra) credentials() *load {
	return &load{server: h.r.listening(h.admin), round: h.r.wrk(traffic{
		url: h.client.URL, requests: []request{post(h.client, "/oauth2/token", "grant_type", "client_credentials", "scope", "read")},
		every: hasToken, sample: h.r.signedWith(jose.ES256, "/.well-known/jwks.json"),
	})}
}

func (h *oryHydra) introspect() *load {
	requests := make([]request, min(*inUse, 1000))
	h.r.each(len(requests), func(i int) {
		reply := kit.Do(h.r, h.client.Request("/oauth2/token", kit.Form("grant_type", "client_credentials"))).Want(http.StatusOK)
		requests[i] = post(h.client, "/admin/oauth2/introspect", "token", reply.String("access_token"))
	})
	return &load{server: h.r.listening(h.admin), round: h.r.wrk(traffic{url: h.admin, requests: requests, every: isActive})}
}
