package operations

import (
	"encoding/json"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/pkg/plugindir"
	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func TestOperatorIsToldWhichPluginsAreConfined(t *testing.T) {
	t.Parallel()
	node := kit.Serve(t, nil)
	installProbe(t, node.DataDir)
	report := examine(t, node, "", nil)
	if strings.Contains(report, "cannot be confined") {
		kit.Skip(t, "Linux with Landlock and seccomp")
	}
	wantText(t, report, "not confined: probe\n", "tenant code can be confined")

	table := command(t, 0, nil, "plugin", "list", "--data-dir", node.DataDir)
	if !regexp.MustCompile(`(?s)CONFINED.*\nldap +\S+ +bundled +yes .*\nprobe +\S+ +installed +no `).MatchString(table) {
		t.Errorf("plugin list:\n%s", table)
	}
	var listed []plugindir.Plugin
	check(t, json.Unmarshal([]byte(command(t, 0, nil, "plugin", "list", "--json", "--data-dir", node.DataDir)), &listed))
	served := node.Admin(http.MethodGet, "/plugins", nil).Want(http.StatusOK).List("items")
	if len(listed) != len(served) || !slices.ContainsFunc(listed, func(p plugindir.Plugin) bool { return p.Name == "probe" }) {
		t.Fatalf("listed %v, served %v", listed, served)
	}
	for i := range listed {
		if listed[i].Confined != listed[i].Bundled || served[i]["confined"] != served[i]["bundled"] {
			t.Errorf("listed %+v, served %v", listed[i], served[i])
		}
	}
}
