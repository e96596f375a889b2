package test

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

func variable(name string) bool { return os.Getenv(name) != "" }

func program(names ...string) bool {
	for _, name := range names {
		if _, err := exec.LookPath(name); err == nil {
			return true
		}
	}
	return false
}

func python(modules string) bool {
	return exec.Command("/usr/bin/python3", "-c", "import "+modules).Run() == nil
}

func exists(pattern string) bool {
	found, _ := filepath.Glob(pattern)
	return len(found) > 0
}

func inMaven(group string) bool {
	home, _ := os.UserHomeDir()
	return exists(filepath.Join(home, ".m2", "repository", group))
}

// TestSuitesHaveWhatTheyNeed says which suites are skipped, and what they need.
func TestSuitesHaveWhatTheyNeed(t *testing.T) {
	var missing strings.Builder
	for _, suite := range []struct {
		name, needs string
		has         bool
	}{
		{"MySQL", "GRANTKEEP_TEST_MYSQL_URL=mysql://root@127.0.0.1:3306", variable("GRANTKEEP_TEST_MYSQL_URL")},
		{"faults", "mariadbd and mariadb-install-db", program("mariadb-install-db")},
		{"cluster", "mariadb-server, galera-4 and haproxy", exists("/usr/lib/galera/libgalera_smm.so") && program("haproxy", "/usr/sbin/haproxy")},
		{"browser", "chromium", program("chromium", "chromium-browser", "google-chrome")},
		{"LDAP", "slapd", program("/usr/sbin/slapd")},
		{"Python", "python3-grpcio, -protobuf, -authlib, -flask and -requests", python("grpc, google.protobuf, authlib, flask, requests")},
		{"Apache", "libapache2-mod-auth-openidc", exists("/usr/lib/apache2/modules/mod_auth_openidc.so")},
		{"nginx", "nginx-light", program("nginx", "/usr/sbin/nginx")},
		{"Spring", "a JDK, and mvn dependency:build-classpath in test/interop/testdata/spring", program("javac") && program("mvn") && inMaven("org/springframework/security")},
		{"npm", "npm ci in the folder test", exists("node_modules")},
		{"release", "GRANTKEEP_TEST_RELEASE=1, git, and some minutes", variable("GRANTKEEP_TEST_RELEASE")},
	} {
		if !suite.has {
			fmt.Fprintf(&missing, "skipped: the %s tests need %s\n", suite.name, suite.needs)
		}
	}
	if missing.Len() > 0 && os.Getenv("GRANTKEEP_TEST_REQUIRE_ALL") == "1" {
		t.Fatal(missing.String())
	}
	if !variable("GRANTKEEP_TEST_VAULT_ADDR") {
		missing.WriteString("skipped: the tests on a real Vault need GRANTKEEP_TEST_VAULT_ADDR and _TOKEN; a double stands in\n")
	}
	if missing.Len() > 0 {
		announce(missing.String())
		t.Skip("\n" + missing.String())
	}
}

// announce writes past the go command, which without -v hides all that a
// passing test prints: to its error stream on Linux, or else to the terminal.
func announce(text string) {
	if testing.Verbose() {
		return
	}
	for _, path := range []string{fmt.Sprintf("/proc/%d/fd/2", os.Getppid()), "/dev/tty"} {
		// In a regular file the go command would write over us.
		if info, err := os.Stat(path); err != nil || info.Mode().IsRegular() {
			continue
		}
		if out, err := os.OpenFile(path, os.O_WRONLY, 0); err == nil {
			_, _ = io.WriteString(out, text)
			_ = out.Close()
			return
		}
	}
}
