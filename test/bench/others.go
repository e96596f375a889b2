package main

import (
	"crypto/rand"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/go-jose/go-jose/v4"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// other is a load of client credentials on a server that prints its address.
func (r *run) other(program string, args ...string) *load {
	secret := rand.Text()
	server := kit.Run(r, []string{"NODE_ENV=production"}, program, append(args, secret)...)
	client := r.clientAt(server.Await(`listening at (\S+)\n`), "", "bench", secret)
	return &load{server: server, round: r.wrk(traffic{
		url: client.URL, requests: []request{clientCredentials(client)}, every: hasToken, sample: r.signedWith(jose.ES256, "/jwks"),
	})}
}

// clientAt is a client of another server, whose endpoints follow the path.
func (r *run) clientAt(address, path, id, secret string) *kit.Client {
	return (&kit.Tenant{Node: &kit.Node{T: r, URL: address}, Base: address + path}).Client(id, secret)
}

func (r *run) floor() *load {
	return r.other(kit.Build(r, "test/bench/floor"))
}

func (r *run) oidcProvider() *load {
	folder, err := exec.Command("go", "list", "-f", "{{.Dir}}", "github.com/grantkeep/grantkeep/test/bench").Output()
	r.check(err)
	return r.other(kit.Program(r, "node"), filepath.Join(strings.TrimSpace(string(folder)), "oidc-provider.js"))
}
