// Command conformance runs the plans of the OpenID Foundation's conformance
// suite against this source, and prints the table of docs/conformance.md.
//
//	go run ./test/conformance -suite https://localhost:8443 -suite-ca suite.crt
//
// The suite must be running on this machine, in its development mode. The
// command serves Grantkeep on loopback, with a tenant for each plan.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"path"
	"strings"
	"sync"
	"syscall"
	"time"
)

var (
	suiteURL    = flag.String("suite", "", "base URL of the running suite, on loopback")
	suiteCA     = flag.String("suite-ca", "", "PEM file of the suite's certificate, or of its issuer")
	onlyPlans   = flag.String("plan", "*", "run only these plans, separated by commas; * stands for any text")
	onlyModules = flag.String("module", "*", "run only these modules, written likewise")
	parallel    = flag.Int("parallel", 3, "plans that run at once")
	patience    = flag.Duration("patience", 5*time.Minute, "give up on a module after this long")
	logs        = flag.String("logs", "", "folder for Grantkeep's log, and the suite's log of each module")
)

func main() {
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "conformance:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context) error {
	chosen, err := choosePlans(*onlyPlans)
	if err != nil {
		return err
	}
	if *parallel < 1 {
		return errors.New("-parallel must be at least 1")
	}
	suite, err := reachSuite(ctx, *suiteURL, *suiteCA)
	if err != nil {
		return err
	}
	node, stop, err := serve(ctx, *suiteCA, *logs)
	if err != nil {
		return err
	}
	defer stop()

	tallies, errs := make([]tally, len(chosen)), make([]error, len(chosen))
	slots := make(chan struct{}, *parallel)
	var running sync.WaitGroup
	for i, p := range chosen {
		slots <- struct{}{}
		running.Go(func() {
			defer func() { <-slots }()
			if tallies[i], errs[i] = runPlan(ctx, suite, node, p); errs[i] != nil {
				errs[i] = fmt.Errorf("%s: %w", p.label(), errs[i])
			}
		})
	}
	running.Wait()
	return errors.Join(append(errs, summarize(suite.version, chosen, tallies))...)
}

// matches reports whether a name fits one of some patterns, separated by commas.
func matches(patterns, name string) bool {
	for pattern := range strings.SplitSeq(patterns, ",") {
		if ok, _ := path.Match(pattern, name); ok { // a malformed pattern fits nothing
			return true
		}
	}
	return false
}
