package deployments

import (
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func TestTheUnitLetsPluginsBeConfinedAndWatched(t *testing.T) {
	unit, err := os.ReadFile(root + "/systemd/grantkeep.service")
	check(t, err)
	var allowed []string
	for _, line := range regexp.MustCompile(`(?m)^SystemCallFilter=(.*)`).FindAllSubmatch(unit, -1) {
		allowed = append(allowed, strings.Fields(string(line[1]))...)
	}
	for _, call := range []string{"seccomp", "landlock_create_ruleset", "landlock_add_rule", "landlock_restrict_self"} {
		if !slices.Contains(allowed, call) {
			t.Errorf("SystemCallFilter lacks %s", call)
		}
	}
	if found := regexp.MustCompile(`(?m)^(MemoryDenyWriteExecute|ProtectProc)=.*`).Find(unit); found != nil {
		t.Errorf("runners do not work under %s", found)
	}
}
