//go:build linux && (amd64 || arm64)

package confine

import (
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

// pluginRole reads or lists each path, and tries the process other and a listener.
func pluginRole(args []string) {
	other := must(strconv.Atoi(args[0]))
	report("network", failure(net.Dial("tcp", args[1])))
	report("own folder", errors.Join(os.Mkdir("a", 0o700), os.WriteFile("b", nil, 0o600), os.Rename("b", "a/b"), os.RemoveAll("a")))
	report("own signal", unix.Kill(os.Getpid(), 0))
	report("program", exec.Command("/bin/sh", "-c", ":").Run())
	for _, name := range []string{"environ", "cmdline"} {
		report(name, failure(os.ReadFile(fmt.Sprintf("/proc/%d/%s", other, name))))
	}
	report("signal", unix.Kill(other, 0))
	report("thread signal", unix.Tgkill(other, other, 0))
	report("limit", unix.Prlimit(other, unix.RLIMIT_CORE, &unix.Rlimit{}, nil))
	for _, path := range args[2:] {
		if strings.HasSuffix(path, "/") {
			report(path, failure(os.ReadDir(path)))
		} else {
			report(path, failure(os.ReadFile(path)))
		}
	}
}

// oldLauncherRole is the launcher on a kernel whose Landlock does not guard signals.
func oldLauncherRole(args []string) {
	check(os.Setenv(roleVariable, "plugin"))
	panic(launch(abiScopes-1, args[0], args[1:]))
}

// lay makes files under a new folder, and returns that.
func lay(t *testing.T, files ...string) string {
	root := must(filepath.EvalSymlinks(t.TempDir()))
	for _, file := range files {
		path := filepath.Join(root, file)
		check(errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, nil, 0o644)))
	}
	return root
}

func pluginCommand(t *testing.T, paths ...string) *exec.Cmd {
	// The other process lacks capabilities, so that a plugin's lack of them is not what stops it.
	other, stop := started(child("powerless"))
	t.Cleanup(stop)
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	t.Cleanup(func() { _ = listener.Close() })
	cmd := child("plugin", append([]string{strconv.Itoa(other), listener.Addr().String()}, paths...)...)
	cmd.Dir = t.TempDir()
	return cmd
}

func expectRefused(t *testing.T, got map[string]string, want bool, names ...string) {
	t.Helper()
	for _, name := range names {
		refused := strings.HasSuffix(got[name], unix.EACCES.Error()) || strings.HasSuffix(got[name], unix.EPERM.Error())
		if want && !refused || !want && got[name] != succeeded {
			t.Errorf("%s: %q", name, got[name])
		}
	}
}

func TestPluginKeepsTheNetworkButLosesFilesAndOtherProcesses(t *testing.T) {
	t.Parallel()
	needLandlock(t)
	root := lay(t, "secret")
	for _, mode := range []string{"unconfined", "confined", "confined by an old kernel"} {
		t.Run(mode, func(t *testing.T) {
			t.Parallel()
			secret := root + "/secret"
			cmd := pluginCommand(t, secret, root+"/", "/proc/self/root"+secret, "/proc/self/status")
			if mode != "unconfined" {
				check(Plugin(cmd, cmd.Path, nil))
			}
			if mode == "confined by an old kernel" {
				cmd.Args[0], cmd.Env = "test", child("old launcher").Env
			}
			got := outcomes(t, cmd)
			expectRefused(t, got, false, "network", "own folder", "own signal", "program", "/proc/self/status")
			expectRefused(t, got, mode != "unconfined", secret, root+"/", "/proc/self/root"+secret, "environ", "cmdline", "signal", "thread signal", "limit")
		})
	}
}

func TestSecretsStayHiddenInsideFoldersThatAreGranted(t *testing.T) {
	t.Parallel()
	needLandlock(t)
	root := lay(t, "usr/lib/a.so", "usr/app/readme", "usr/app/data/master.key", "usr/app/database", "usr/later/other", "certs/ca.pem", "certs/tls.key", "certs/unnamed.key")
	check(errors.Join(
		os.Symlink(root+"/usr/app/data/master.key", root+"/usr/link"),
		os.Symlink(root+"/usr/app", root+"/alias"),
		os.Chmod(root+"/certs/unnamed.key", 0o600)))
	under := func(names ...string) []string {
		for i, name := range names {
			names[i] = root + "/" + name
		}
		return names
	}
	open := under("usr/lib/a.so", "usr/lib/", "usr/app/readme", "usr/app/database", "usr/later/other", "certs/ca.pem", "certs/")
	shut := under("usr/app/data/master.key", "usr/app/data/", "usr/link", "usr/later/token", "certs/tls.key", "certs/unnamed.key")
	cmd := pluginCommand(t, slices.Concat(open, shut)...)
	check(Plugin(cmd, cmd.Path, nil))
	hidden := append(under("alias/data", "usr/later/token", "certs/tls.key"), keysAmong(under("certs"))...)
	cmd.Args = slices.Insert(cmd.Args, 2, reach(under("usr", "certs"), hidden)...)
	check(os.WriteFile(root+"/usr/later/token", nil, 0o644))

	got := outcomes(t, cmd)
	expectRefused(t, got, false, open...)
	expectRefused(t, got, true, shut...)
}

func TestSystemPathsLeaveOutThePlacesOfSecrets(t *testing.T) {
	t.Parallel()
	for _, place := range []string{
		"/etc/grantkeep", "/usr/local/etc", "/etc/ssl/private", "/etc/pki/tls/private", "/etc/shadow", "/var/lib/grantkeep",
		"/run/secrets", "/var/run/secrets", "/run/credentials", "/proc/1", "/home", "/root", "/tmp",
	} {
		for _, path := range systemPaths {
			if within(place, path) || within(path, place) {
				t.Errorf("%s reaches %s", path, place)
			}
		}
	}
}

func TestPluginCannotBeConfinedWithoutLandlock(t *testing.T) {
	t.Parallel()
	got := outcomes(t, child("ask for plugins"))
	for name, want := range map[string]string{"absent": "Linux 5.13", "withheld": "SystemCallFilter", "plugin": "SystemCallFilter"} {
		if !strings.Contains(got[name], want) {
			t.Errorf("%s: %q, want %q", name, got[name], want)
		}
	}
}

func askForPluginsRole([]string) {
	withhold(unknown, unix.SYS_LANDLOCK_CREATE_RULESET)
	report("absent", PluginAvailable())
	withhold(refuse, unix.SYS_LANDLOCK_CREATE_RULESET)
	report("withheld", PluginAvailable())
	report("plugin", Plugin(child("idle"), "", nil))
}
