package layout

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/grantkeep/grantkeep"

// A rule says that packages matching from import nothing matching not, but for
// what matches except. Our own packages are written from the module's root.
var rules = []struct{ why, from, not, except string }{
	{"tenants stands alone", `^/tenants`, `^/|sql|gorm`, ""},
	{"only the store knows SQL", `^/`, `^database/sql|^gorm\.io|mysql|sqlite`, ""},
	{"only web knows HTTP's routing", `^/pkg/internal/(rules|store|plumbing)`, `labstack/echo|^/pkg/internal/web/`, ""},
	{"the store and plumbing know no rules", `^/pkg/internal/(store|plumbing)`, `^/pkg/internal/rules/`, ""},
	{"plumbing knows no store", `^/pkg/internal/plumbing/`, `^/pkg/internal/store`, ""},
	{"who a client or an account is does not depend on tokens", `^/pkg/internal/rules/(clients|accounts)$`, `^/pkg/internal/rules/oauth$`, ""},
	{"the rules for accounts and factors know no HTTP", `^/pkg/internal/rules/(accounts|factor)$`, `^net/http$`, ""},
	{"the sign-in flow does not depend on the pages beside it", `^/pkg/internal/web/(browser|signin)$`, `^/pkg/internal/web/(selfservice|accountpage)$`, ""},
	{"internal packages know nothing above them", `^/pkg/internal/`, `^/(cmd|admin-ui|pkg/)`, `^/pkg/internal/`},
	{"the console goes through the admin API", `^/admin-ui`, `^/`, `^/(admin-ui|pkg/adminclient|plugins/javascript$)`},
	{"the admin client stands alone", `^/pkg/adminclient`, `^/`, ""},
	{"resource servers need no server", `^/pkg/bearer`, `^/`, `^/pkg/(bearer|internal/rules/dpop|internal/plumbing/jwsalg)`},
	{"the SDK and its protocol stand alone", `^/plugins/(sdk|proto|javascript)`, `^/`, `^/plugins/(sdk|proto)`},
	{"plugins use the SDK alone", `^/plugins/(jwtbearer|tokenexchange|ldap|oidc|examples)`, `^/`, `^/plugins/sdk`},
	{"the product needs no test code", `^/`, `^/test|^testing$`, ""},
	{"otter is compiled once", `^/pkg/`, `maypok86/otter`, ""},
}

// exempt lists the packages to which a rule does not apply.
var exempt = map[string]string{
	"only the store knows SQL":       `^/(pkg/internal/store|pkg/servertest|test)`,
	"the product needs no test code": `^/(pkg/servertest|plugins/sdk/plugintest|test)`,
	"otter is compiled once":         `^/pkg/internal/plumbing/cache$`,
}

func matches(pattern, name string) bool {
	return pattern != "" && regexp.MustCompile(pattern).MatchString(name)
}

func broken(importer, imported string) (whys []string) {
	for _, r := range rules {
		if matches(r.from, importer) && !matches(exempt[r.why], importer) && matches(r.not, imported) && !matches(r.except, imported) {
			whys = append(whys, r.why)
		}
	}
	return whys
}

func TestImportsPointOneWay(t *testing.T) {
	out, err := exec.Command("go", "list", "-f", `{{.ImportPath}}/ {{join .Imports " "}}`, module+"/...").Output()
	if err != nil {
		t.Fatal(err)
	}
	folders := map[string]bool{}
	for line := range strings.Lines(strings.ReplaceAll(string(out), module+"/", "/")) {
		names := strings.Fields(line)
		importer := strings.TrimSuffix(names[0], "/")
		folder, _, _ := strings.Cut(names[0][1:], "/")
		folders[folder] = true
		for _, imported := range names[1:] {
			for _, why := range broken(importer, imported) {
				t.Errorf("%s imports %s, but %s", importer, imported, why)
			}
		}
	}
	for _, folder := range []string{"", "cmd", "tenants", "plugins", "admin-ui", "pkg", "test"} {
		if !folders[folder] {
			t.Errorf("no package was found in %q", folder)
		}
		delete(folders, folder)
	}
	if delete(folders, "deployments"); len(folders) > 0 {
		t.Errorf("these top-level folders are not in the layout: %v", folders)
	}
}

func TestEachRuleCatchesSomething(t *testing.T) {
	var caught []string
	for _, pair := range [][2]string{
		{"/tenants", "gorm.io/gorm"}, {"/pkg/internal/rules/oauth", "github.com/labstack/echo/v4"}, {"/pkg/internal/web/admin", "/pkg/server"},
		{"/pkg/internal/store", "/pkg/internal/rules/oauth"}, {"/pkg/internal/plumbing/mail", "/pkg/internal/store"},
		{"/pkg/internal/rules/clients", "/pkg/internal/rules/oauth"}, {"/pkg/internal/web/signin", "/pkg/internal/web/accountpage"},
		{"/pkg/internal/rules/accounts", "net/http"},
		{"/admin-ui", "/tenants"}, {"/pkg/adminclient", "/tenants"}, {"/pkg/bearer", "/pkg/internal/rules/oauth"}, {"/plugins/sdk", "/tenants"},
		{"/plugins/ldap", "/plugins/proto/pluginv1"}, {"/pkg/server", "/test/vaulttest"}, {"/pkg/server", "github.com/maypok86/otter/v2"},
	} {
		caught = append(caught, broken(pair[0], pair[1])...)
	}
	for _, r := range rules {
		if !slices.Contains(caught, r.why) {
			t.Errorf("nothing breaks the rule that %s", r.why)
		}
	}
}

func TestEveryInternalPackageIsInALayerAndOnTheMap(t *testing.T) {
	architecture, err := os.ReadFile("../../docs/architecture.md")
	if err != nil {
		t.Fatal(err)
	}
	folders, _ := filepath.Glob("../../pkg/internal/*") // the patterns are well-formed
	for i, folder := range folders {
		folders[i] = filepath.Base(folder)
	}
	if layers := []string{"plumbing", "rules", "store", "web"}; !slices.Equal(folders, layers) {
		t.Errorf("pkg/internal has %v, want %v", folders, layers)
	}
	packages, _ := filepath.Glob("../../pkg/internal/[prw]*/*")
	for _, folder := range packages {
		if name := filepath.Base(folder); !strings.Contains(string(architecture), "`"+name+"`") {
			t.Errorf("docs/architecture.md does not name %s", name)
		}
	}
}

// The marker is the one that Go's tools look for.
func TestGitKnowsWhichFilesAreGenerated(t *testing.T) {
	attributes, err := os.ReadFile("../../.gitattributes")
	if err != nil {
		t.Fatal(err)
	}
	found := 0
	err = filepath.WalkDir("../..", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(path) != ".go" {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.PackageClauseOnly|parser.ParseComments)
		if err != nil {
			return err
		}
		listed := slices.ContainsFunc(regexp.MustCompile(`(?m)^(\S+) .*linguist-generated`).FindAllSubmatch(attributes, -1), func(line [][]byte) bool {
			matched, _ := filepath.Match(string(line[1]), entry.Name())
			return matched
		})
		if marked := ast.IsGenerated(file); marked != listed {
			t.Errorf("%s: it has the marker: %v; .gitattributes lists it: %v", path, marked, listed)
		} else if marked {
			found++
		}
		return nil
	})
	if err != nil || found == 0 {
		t.Errorf("found %d generated files: %v", found, err)
	}
}
