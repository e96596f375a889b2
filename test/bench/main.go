// Command bench measures the real executable on MySQL with wrk, beside a bare
// signing handler and other servers, and prints the tables of
// docs/performance.md. It needs Linux, wrk, and npm ci in the folder test.
//
//	GRANTKEEP_TEST_MYSQL_URL=mysql://root@127.0.0.1:3306 go run ./test/bench
//
// GRANTKEEP_TEST_VAULT_ADDR and GRANTKEEP_TEST_VAULT_TOKEN add a real Vault or
// OpenBao, and -hydra adds Ory Hydra. It loads nothing that is not on loopback.
package main

import (
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"
)

var (
	duration   = flag.Duration("duration", 4*time.Second, "length of one round of load")
	rounds     = flag.Int("rounds", 3, "rounds of each kind of load, taken in turn; the median counts")
	limit      = flag.Duration("limit", 40*time.Minute, "give up after this long")
	only       = flag.String("only", "", "run only these parts, separated by commas: tokens, claims, activity, release, grants, tenants, neighbours, sandbox")
	manyGrants = flag.Int("grants", 1_000_000, "stored grants, compared with a tenth as many")
	tenantGoal = flag.Int("tenants", 10_000, "tenants, compared with ten")
	profiles   = flag.String("profile", "", "folder for a perf profile of the whole machine under each load, from an extra round")
	earlier    = flag.String("earlier", "", "executable of an earlier release, to compare with")
	hydra      = flag.String("hydra", "", "public and admin URL of a running Ory Hydra that issues JWTs, separated by a comma")
)

var parts = []struct {
	name string
	run  func(*run)
}{
	{"tokens", measureTokens},
	{"claims", measureClaims},
	{"activity", measureActivity},
	{"release", measureRelease},
	{"grants", measureStoredGrants},
	{"tenants", measureTenants},
	{"neighbours", measureNeighbours},
	{"sandbox", measureSandbox},
}

func main() {
	flag.Parse()
	if *rounds < 1 || *duration < time.Second || *tenantGoal < 10 || *manyGrants < 10*livingGrants {
		fmt.Fprintf(os.Stderr, "bench: give at least 1 round of 1s, 10 tenants and %d grants\n", 10*livingGrants)
		os.Exit(2)
	}
	if *profiles != "" {
		// The kit builds with go run, which would leave the symbols out.
		_ = os.Setenv("GOFLAGS", os.Getenv("GOFLAGS")+" -ldflags=-s=false") // fails only for a bad name
	}
	ctx, stop := bounded(*limit)
	var results report
	passed, ran := true, false
	for _, part := range parts {
		if passed && (*only == "" || slices.Contains(strings.Split(*only, ","), part.name)) {
			passed, ran = within(ctx, &results, part.run), true
		}
	}
	stop()
	if !ran {
		fmt.Fprintf(os.Stderr, "bench: no part is called %q\n", *only)
		os.Exit(2)
	}
	results.print(os.Stdout)
	if !passed {
		os.Exit(1)
	}
}
