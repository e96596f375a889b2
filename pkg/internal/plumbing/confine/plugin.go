package confine

import (
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

// PluginAvailable says why this machine cannot confine a native plugin, or returns nil.
func PluginAvailable() error { return pluginAvailable() }

// Plugin changes cmd so that it starts this executable, which shuts itself in and
// then becomes the program. That keeps the network, can write only in cmd.Dir, and can
// read only that, own (a file or a folder) and the system's programs, libraries and
// public settings. It cannot trace or signal a process that it did not start.
//
// The files and folders in hidden stay out of reach even among the system's.
func Plugin(cmd *exec.Cmd, own string, hidden []string) error {
	if err := pluginAvailable(); err != nil {
		return err
	}
	args := []string{launcherName, cmd.Path, string(write) + cmd.Dir, string(read) + own}
	args = append(args, reach(expand(systemPaths), slices.Concat(hidden, keysAmong(certificateDirs)))...)
	cmd.Path, cmd.Args = "/proc/self/exe", slices.Concat(args, []string{"--"}, cmd.Args)
	return nil
}

// launcherName, as its first argument, tells a process to be the launcher.
const launcherName = "grantkeep-confine"

// A grant is one of these letters, then a path.
const (
	read  = 'r'
	write = 'w'
	list  = 'l'
)

// ResolverFiles returns the files by which names are looked up. A plugin may read them, but
// the grant is of the file and not of its name: it must start again when one is replaced.
func ResolverFiles() []string {
	return []string{"/etc/resolv.conf", "/etc/hosts", "/etc/nsswitch.conf"}
}

var certificateDirs = []string{"/etc/ssl/certs", "/etc/pki/tls/certs"}

// systemPaths are patterns. They leave out /etc, /usr/local/etc, /run and /proc as
// wholes, since secrets are kept there.
var systemPaths = slices.Concat(ResolverFiles(), certificateDirs, []string{
	// Programs, libraries and interpreters.
	"/bin", "/sbin", "/lib", "/lib64", "/usr/bin", "/usr/sbin", "/usr/lib", "/usr/lib64", "/usr/libexec", "/usr/share",
	"/usr/local/bin", "/usr/local/lib", "/usr/local/lib64", "/usr/local/libexec", "/usr/local/share", "/nix/store",
	"/etc/ld.so.cache", "/etc/ld-musl-*.path", "/etc/python3*", "/etc/java*", "/etc/mime.types",
	// Names and time.
	"/etc/host.conf", "/etc/gai.conf", "/etc/services", "/etc/protocols", "/etc/passwd", "/etc/group", "/etc/localtime", "/etc/timezone",
	// TLS.
	"/etc/ssl/cert.pem", "/etc/ssl/ca-bundle.pem", "/etc/ssl/openssl.cnf", "/etc/pki/tls/cacert.pem", "/etc/pki/tls/openssl.cnf",
	"/etc/pki/ca-trust", "/etc/ca-certificates", "/var/lib/ca-certificates", "/etc/crypto-policies",
	// The size of the machine, and devices that hold nothing.
	"/proc/cpuinfo", "/proc/meminfo", "/proc/stat", "/proc/sys/net/core/somaxconn",
	"/sys/devices/system/cpu", "/sys/fs/cgroup", "/sys/kernel/mm/transparent_hugepage", "/dev/zero", "/dev/random", "/dev/urandom",
})

func expand(patterns []string) (paths []string) {
	for _, pattern := range patterns {
		matches, _ := filepath.Glob(pattern)
		paths = append(paths, matches...)
	}
	return paths
}

// keysAmong finds the files in dirs that not everybody may read, as a certificate would be.
func keysAmong(dirs []string) (keys []string) {
	for _, dir := range dirs {
		entries, _ := os.ReadDir(dir)
		for _, entry := range entries {
			if info, err := entry.Info(); err == nil && info.Mode().Perm()&0o004 == 0 {
				keys = append(keys, filepath.Join(dir, entry.Name()))
			}
		}
	}
	return keys
}

// reach grants paths, less what is hidden. Landlock has no exceptions, so a folder
// that holds something hidden is granted entry by entry.
func reach(paths, hidden []string) (grants []string) {
	var secrets []string
	for _, path := range hidden {
		if path != "" {
			secrets = append(secrets, resolve(path))
		}
	}
	var grant func(path string)
	grant = func(path string) {
		below := slices.DeleteFunc(slices.Clone(secrets), func(secret string) bool { return !within(secret, path) })
		switch {
		case len(below) == 0:
			grants = append(grants, string(read)+path)
			return
		case slices.Contains(below, path):
			return
		case !slices.ContainsFunc(below, mayBeFolder): // the right to list passes down to folders
			grants = append(grants, string(list)+path)
		}
		entries, _ := os.ReadDir(path)
		for _, entry := range entries {
			// A link needs no grant, and its target might be hidden.
			if entry.Type()&fs.ModeSymlink == 0 {
				grant(filepath.Join(path, entry.Name()))
			}
		}
	}
	for _, path := range paths {
		if path, err := filepath.EvalSymlinks(path); err == nil {
			grant(path)
		}
	}
	return grants
}

// resolve follows the links in a path, whose end need not exist yet.
func resolve(path string) string {
	if absolute, err := filepath.Abs(path); err == nil {
		path = absolute
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		return target
	}
	if parent := filepath.Dir(path); parent != path {
		return filepath.Join(resolve(parent), filepath.Base(path))
	}
	return path
}

func within(path, dir string) bool {
	return path == dir || strings.HasPrefix(path, strings.TrimSuffix(dir, "/")+"/")
}

func mayBeFolder(path string) bool {
	info, err := os.Stat(path)
	return err != nil || info.IsDir()
}
