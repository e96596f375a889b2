package sdk_test

import (
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/plugins/proto/pluginv1"
	"github.com/grantkeep/grantkeep/plugins/sdk"
)

func TestForWebAssemblyTheSDKNeedsOnlyTheStandardLibrary(t *testing.T) {
	for tags, hasHTTP := range map[string]bool{"": true, "grantkeep_nonet": false} {
		cmd := exec.Command("go", "list", "-deps", "-tags="+tags, "-f", `{{if or (not .Standard) (eq .ImportPath "net/http")}}{{.Name}}{{end}}`)
		cmd.Env = append(os.Environ(), "GOOS=wasip1", "GOARCH=wasm")
		out, err := cmd.Output()
		want := []string{"sdk"}
		if hasHTTP {
			want = []string{"http", "sdk"}
		}
		if got := strings.Fields(string(out)); err != nil || !slices.Equal(got, want) {
			t.Errorf("with the tags %q: got %v, %v", tags, got, err)
		}
	}
}

// For that it has its own copy of these rules.
func TestTheSDKAgreesWithTheProtocol(t *testing.T) {
	if sdk.MaxGroups != pluginv1.MaxGroups {
		t.Errorf("MaxGroups is %d", sdk.MaxGroups)
	}
	for _, places := range [][]string{nil, {sdk.InAccessToken, sdk.InIDToken, sdk.InUserInfo}, {sdk.InIDToken, sdk.InIDToken}, {"cookie"}} {
		if sdk.ValidClaimsIn(places) != (pluginv1.CheckClaimsIn(places) == nil) {
			t.Errorf("they differ on %q", places)
		}
	}
}
