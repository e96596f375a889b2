// Command bench measures the real executable on MySQL with wrk, beside a bare
// signing handler and other servers, and prints the tables of
// docs/performance.md. It needs Linux, wrk, and npm ci in the folder test.
//
//	GRANTKEEP_TEST_MYSQL_URL=mysql://root@127.0.0.1:3306 go run ./test/bench
//	go run ./test/bench -loads refresh,refresh-one -spread 200 -living 600 -profile /tmp/profiles
//
// GRANTKEEP_TEST_VAULT_ADDR and GRANTKEEP_TEST_VAULT_TOKEN add a real Vault or
// OpenBao, and -keycloak and -hydra add those servers. It loads nothing that is
// not on loopback.
package main

import (
	"context"
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"
)

var (
	duration      = flag.Duration("duration", 4*time.Second, "length of one round of load")
	rounds        = flag.Int("rounds", 3, "rounds of each kind of load, taken in turn; the median counts")
	limit         = flag.Duration("limit", 40*time.Minute, "give up after this long")
	only          = new(string)
	chosen        = new(string)
	spread        = flag.Int("spread", 1000, "tenants that the main loads are spread over")
	inUse         = flag.Int("living", livingGrants, "grants that refresh and introspection go round; each round loses 65")
	manyGrants    = flag.Int("grants", 1_000_000, "stored grants, compared with a tenth as many")
	tenantGoal    = flag.Int("tenants", 10_000, "tenants, compared with ten")
	profiles      = flag.String("profile", "", "folder for a perf profile of the whole machine under each load, from an extra round")
	executable    = flag.String("executable", "", "executable to measure, in place of one built from this source")
	earlier       = flag.String("earlier", "", "executable of an earlier release, to compare with")
	hydraURLs     = flag.String("hydra", "", "public and admin URL of a disposable Ory Hydra that issues JWTs, separated by a comma")
	keycloakURL   = flag.String("keycloak", "", "a disposable Keycloak with its administrator, as in http://admin:password@127.0.0.1:8080")
	warmUp        = flag.Duration("warm-up", 40*time.Second, "how long Keycloak runs each load before it is measured")
	realmTime     = flag.Duration("realm-time", 2*time.Minute, "how long Keycloak may take to make its realms")
	activeTenants = flag.Int("plugin-tenants", 100, "tenants whose own plugins run at once")
)

// parts follow the comparisons, each on servers of its own.
var parts = []struct {
	name string
	run  func(*run)
}{
	{"claims", measureClaims},
	{"activity", measureActivity},
	{"grants", measureStoredGrants},
	{"size", measureSize},
	{"tenants", measureTenants},
	{"neighbours", measureNeighbours},
	{"sandbox", measureSandbox},
}

func main() {
	flag.StringVar(only, "only", "", "run only these parts, separated by commas: "+partNames())
	flag.StringVar(chosen, "loads", "", "run only these loads, separated by commas: "+loadNames())
	flag.Parse()
	if *rounds < 1 || *activeTenants < 1 || *duration < time.Second || *tenantGoal < 10 || *spread < 2 || *spread > *inUse || *manyGrants < 10*livingGrants {
		fmt.Fprintf(os.Stderr, "bench: give at least 1 round of 1s, 10 tenants and %d grants, and a spread from 2 to -living\n", 10*livingGrants)
		os.Exit(2)
	}
	mustBeAmong(*only, partNames(), "part")
	mustBeAmong(*chosen, loadNames(), "load")
	if *profiles != "" {
		// The kit builds with go run, which would leave the symbols out.
		_ = os.Setenv("GOFLAGS", os.Getenv("GOFLAGS")+" -ldflags=-s=false") // fails only for a bad name
	}
	ctx, stop := bounded(*limit)
	var results report
	passed := within(ctx, &results, runComparisons)
	for _, part := range parts {
		if *chosen == "" && among(*only, part.name) && ctx.Err() == nil {
			results.flush(part.name, timed(func() { passed = within(ctx, &results, part.run) && passed }))
		}
	}
	if ctx.Err() != nil {
		fmt.Fprintln(os.Stderr, "bench: stopped early:", context.Cause(ctx))
		passed = false
	}
	stop()
	results.printSummary()
	if !passed {
		os.Exit(1)
	}
}

// among reports whether a flag's list, which is everything if empty, has the name.
func among(list, name string) bool {
	return list == "" || slices.Contains(strings.Split(list, ","), name)
}

func mustBeAmong(list, known, kind string) {
	for name := range strings.SplitSeq(list, ",") {
		if list != "" && !slices.Contains(strings.Split(known, ", "), name) {
			fmt.Fprintf(os.Stderr, "bench: no %s is called %q; there are %s\n", kind, name, known)
			os.Exit(2)
		}
	}
}

func partNames() string {
	var names []string
	for _, c := range comparisons(&stage{}) {
		names = append(names, c.name)
	}
	for _, part := range parts {
		names = append(names, part.name)
	}
	return strings.Join(names, ", ")
}
