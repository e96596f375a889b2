package main

import (
	"crypto/rand"
	"encoding/base64"
	"fmt"
	"net/http"
	"runtime"
	"sync"

	"golang.org/x/crypto/argon2"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// The cost of the server's own hashes.
const argonKiB, argonPasses = 19 * 1024, 2

var password, salt = rand.Text(), []byte(rand.Text()[:16])

func hashPassword() []byte { return argon2.IDKey([]byte(password), salt, argonPasses, argonKiB, 1, 32) }

var passwordHash = sync.OnceValue(func() string {
	b64 := base64.RawStdEncoding.EncodeToString
	return fmt.Sprintf("$argon2id$v=%d$m=%d,t=%d,p=1$%s$%s", argon2.Version, argonKiB, argonPasses, b64(salt), b64(hashPassword()))
})

// rawHashes is all that the machine can do: a hash at a time on each core.
func (r *run) rawHashes() *load {
	return &load{round: r.loop(runtime.NumCPU(), 0, func(int) { hashPassword() })}
}

// passwordGrants has a node of its own, since hashing leaves its mark on memory.
// Go drives it, so that no request is still being hashed in the next load's round.
func (r *run) passwordGrants(tenants int) *load {
	n, users := r.serve(nil), make([]signedIn, tenants)
	r.each(tenants, func(i int) { users[i] = n.signIn() })
	return &load{server: n.Process, round: r.loop(16, 0, func(worker int) {
		s := users[worker%tenants]
		reply := kit.Do(r, s.Request("/token", kit.Form("grant_type", "password", "username", s.user.Username, "password", s.user.Password)))
		if reply.Want(http.StatusOK).String("access_token") == "" {
			r.Fatalf("the password grant gave no token")
		}
	})}
}
