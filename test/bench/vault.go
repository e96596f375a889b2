package main

import (
	"crypto/rand"
	"encoding/base64"
	"net/http"
	"os"

	"github.com/grantkeep/grantkeep/test/internal/kit"
	"github.com/grantkeep/grantkeep/test/vaulttest"
)

func (r *run) vault() vaulttest.Target {
	r.mustBeLoopback(os.Getenv(vaulttest.EnvAddress))
	return vaulttest.Real(r)
}

// vaultAlone has Vault sign single inputs, as long as a token's, each with the next key.
// The work that it does for a request grows with the length of the key's name.
func (r *run) vaultAlone(namePrefix string) *load {
	vault, input, requests := r.vault(), make([]byte, 400), make([]request, *spread)
	_, _ = rand.Read(input) // never fails
	body := kit.Encode(r, kit.JSON{"input": base64.StdEncoding.EncodeToString(input), "marshaling_algorithm": "jws"})
	r.each(*spread, func(i int) {
		name, authorization := kit.RandomName(namePrefix), "Bearer "+vault.Token
		create := kit.Request(r, http.MethodPost, vault.Address+"/v1/transit/keys/"+name, `{"type":"ecdsa-p256"}`, "Authorization", authorization)
		kit.Do(r, create).Want(http.StatusOK)
		requests[i] = request{path: "/v1/transit/sign/" + name, authorization: authorization, from: "127.0.0.1", body: body}
	})
	return &load{server: r.listening(vault.Address), round: r.wrk(traffic{url: vault.Address, requests: requests, every: `"signature":"vault:v1:`})}
}
