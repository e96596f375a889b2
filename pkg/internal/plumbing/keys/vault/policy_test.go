package vault

import (
	"os"
	"strings"
	"testing"
)

func TestTheDeployedPolicyIsTheOneThatWeTest(t *testing.T) {
	const path = "../../../../../deployments/vault/policy.hcl"
	file, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	if want := Policy("transit"); strings.ReplaceAll(string(file), "\r\n", "\n") != want {
		t.Errorf("%s must be:\n%s", path, want)
	}
}
