package faults

import (
	"flag"
	"log"
	"testing"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// trusted is the metadata of a client that needs no consent.
var trusted = kit.JSON{"skip_consent": true}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// TestMain makes the property tests repeatable. To explore, pass
// -rapid.seed=0, which is random, and a larger -rapid.checks.
func TestMain(m *testing.M) {
	for name, value := range map[string]string{"rapid.seed": "6749", "rapid.checks": "25", "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil {
			log.Fatal(err)
		}
	}
	m.Run()
}
