//go:build unix

package sandbox

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

var codeBlock = regexp.MustCompile("(?s)```(sh|js)\n(.*?)```")

// The commands are those of the manual, but for the port and the wait for the server.
func TestTheManualLeadsFromAFileToAToken(t *testing.T) {
	t.Parallel()
	bash, dir := kit.Program(t, "bash"), t.TempDir()
	kit.Program(t, "curl")
	manual, manualErr := os.ReadFile("../../docs/plugins-own.md")
	readme, readmeErr := os.ReadFile("../../README.md")
	blocks := codeBlock.FindAllStringSubmatch(string(manual), -1)
	if manualErr != nil || readmeErr != nil || len(blocks) != 3 || !strings.Contains(string(readme), blocks[1][0]) {
		t.Fatalf("the tutorial has changed shape, or the README has another grant: %q", blocks)
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil || listener.Close() != nil || os.WriteFile(filepath.Join(dir, "badge.js"), []byte(blocks[1][2]), 0o600) != nil ||
		os.Symlink(kit.Build(t, "cmd/grantkeep"), filepath.Join(dir, "grantkeep")) != nil {
		t.Fatal("the folder could not be set up")
	}
	address := listener.Addr().String()
	script := strings.NewReplacer("127.0.0.1:8080", address, "sleep 2", "curl -s --retry 60 --retry-connrefused --retry-delay 1 http://"+address+"/healthz")
	cmd := exec.CommandContext(t.Context(), bash, "-e", "-c", "trap 'kill %1; wait' EXIT\n"+script.Replace(blocks[0][2]+blocks[2][2]))
	cmd.Dir, cmd.Env = dir, append(slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "GRANTKEEP_") }),
		"PATH="+dir+":"+os.Getenv("PATH"), "GRANTKEEP_LISTEN="+address, "GRANTKEEP_URL=http://"+address, "no_proxy=127.0.0.1", "NO_PROXY=127.0.0.1")
	if out, err := cmd.CombinedOutput(); err != nil || !strings.Contains(string(out), `{"access_token":"ey`) {
		t.Errorf("%v\n%s", err, out)
	}
}
