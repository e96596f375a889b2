package plugindir

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/confine"
)

func ExampleList() {
	plugins, _ := List("grantkeep-data")
	for _, p := range plugins {
		if p.Name == "ldap" {
			fmt.Println(p.Name, p.Bundled, p.Authenticator)
		}
	}
	// Output: ldap true true
}

func goIn(t *testing.T, dir string, args ...string) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "go", args...)
	cmd.Dir = dir
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("go %v: %v\n%s", args, err, out)
	}
}

func TestANewPluginPassesItsTestAndInstalls(t *testing.T) {
	if testing.Short() {
		t.Skip("compiles three modules")
	}
	dataDir := t.TempDir()
	for _, kind := range []string{"grant", "authenticator", "hook"} {
		dir := filepath.Join(t.TempDir(), "my plugin")
		if err := Scaffold(t.Context(), ScaffoldOptions{Name: "my-" + kind, Kind: kind, Dir: dir, Source: "../.."}); err != nil {
			t.Fatal(err)
		}
		goIn(t, dir, "test")
		if kind != "grant" {
			continue
		}
		goIn(t, dir, "build", "-o", "built.exe")
		p, err := Install(t.Context(), dataDir, filepath.Join(dir, "built.exe"), InstallOptions{Tenants: []string{"acme"}})
		if err != nil || !slices.Equal(p.GrantTypes, []string{"urn:example:grant-type:my-grant"}) {
			t.Fatalf("got %+v, %v", p, err)
		}
		if p.Confined != (confine.PluginAvailable() == nil) {
			t.Errorf("confined is %v", p.Confined)
		}
	}
	installed := func() bool {
		plugins, err := List(dataDir)
		return err == nil && slices.ContainsFunc(plugins, func(p Plugin) bool { return slices.Equal(p.Tenants, []string{"acme"}) })
	}
	if !installed() || Remove(dataDir, "my-grant") != nil || installed() {
		t.Error("it was not listed, or not removed")
	}
}

func TestScaffoldRefusesBadOptions(t *testing.T) {
	empty := t.TempDir()
	for want, opts := range map[string]ScaffoldOptions{
		"lower-case letters":    {Name: `a"b`, Kind: "grant", Dir: empty},
		"authenticator or hook": {Name: "a", Kind: "other", Dir: empty},
		"is not empty":          {Name: "a", Kind: "grant", Dir: filepath.Dir(empty)},
		"is not a checkout":     {Name: "a", Kind: "grant", Dir: empty, Source: empty},
	} {
		if err := Scaffold(t.Context(), opts); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestOnlyAnUnreleasedBuildPointsAtItsSource(t *testing.T) {
	checkout, err := filepath.Abs("../..")
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		built   debug.Module
		builtIn string
		want    sdkSource
	}{
		{debug.Module{Version: "v1.2.3", Sum: "h1:x"}, checkout, sdkSource{Version: "v1.2.3"}},
		{debug.Module{Version: "v1.2.3"}, modulePath, sdkSource{Version: "v1.2.3"}},
		{debug.Module{Version: "(devel)"}, checkout, sdkSource{Version: "v0.0.0", Dir: checkout}},
		{debug.Module{Version: "v0.0.0-20260101000000-abcdef123456"}, modulePath, sdkSource{}},
	} {
		if got, err := chooseSDK(c.built, c.builtIn); got != c.want || (err != nil) != (c.want == sdkSource{}) {
			t.Errorf("%+v: got %+v, %v", c.built, got, err)
		}
	}

	dir := t.TempDir()
	if err := writeModule(ScaffoldOptions{Name: "a", Kind: "grant", Dir: dir}, sdkSource{Version: "v1.2.3"}); err != nil {
		t.Fatal(err)
	}
	if mod, _ := os.ReadFile(filepath.Join(dir, "go.mod")); !strings.HasSuffix(string(mod), "require "+modulePath+" v1.2.3\n") {
		t.Errorf("go.mod of a release:\n%s", mod)
	}
}
