package deployments

import (
	"os"
	"regexp"
	"strconv"
	"testing"
)

func numberIn(t *testing.T, file, pattern string) int {
	t.Helper()
	text, err := os.ReadFile(file)
	check(t, err)
	match := regexp.MustCompile(pattern).FindSubmatch(text)
	if match == nil {
		t.Fatalf("nothing in %s matches %s", file, pattern)
	}
	n, err := strconv.Atoi(string(match[1]))
	check(t, err)
	return n
}

func TestTheProxiesLetAnImportThrough(t *testing.T) {
	const ingress, haproxy = root + "/kubernetes/network.yaml", root + "/haproxy/haproxy.cfg"
	mebibytes := numberIn(t, "../../pkg/internal/rules/userfile/userfile.go", `MaxSize = (\d+) << 20`)
	minutes := numberIn(t, "../../pkg/internal/web/admin/userimport.go", `importTimeout = (\d+) \* time.Minute`)
	for _, c := range []struct {
		file, pattern string
		above         int
	}{
		{ingress, `proxy-body-size: (\d+)m`, mebibytes},
		{ingress, `proxy-read-timeout: "(\d+)"`, minutes * 60},
		{ingress, `proxy-send-timeout: "(\d+)"`, minutes * 60},
		{haproxy, `timeout server (\d+)m`, minutes},
	} {
		if got := numberIn(t, c.file, c.pattern); got <= c.above {
			t.Errorf("%s has %d for %s, and an import needs more than %d", c.file, got, c.pattern, c.above)
		}
	}
}
