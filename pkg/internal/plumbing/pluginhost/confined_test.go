//go:build linux

package pluginhost

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/plugins/sdk"
	"github.com/grantkeep/grantkeep/plugins/sdk/outbound"
)

// Under a name with "snoop" in it, the test binary is that plugin.
func init() {
	if _, rest, ok := strings.Cut(filepath.Base(os.Args[0]), "snoop"); ok {
		sdk.Serve(snoop("snoop" + rest))
	}
}

// snoop tries what a request tells it to, and reports the error.
type snoop string

func (s snoop) grantType() string { return "urn:example:" + string(s) }

func (s snoop) Describe() sdk.Info {
	// While it is being installed, its folder is two below the data directory.
	version := "blind"
	if _, err := os.ReadFile(filepath.Join(must(os.Executable()), "../../../master.key")); err == nil {
		version = "saw-the-key"
	} else if s == "snoop-sly" {
		os.Exit(1)
	}
	return sdk.Info{
		Name: string(s), Version: version, GrantTypes: []string{s.grantType()}, Confine: s == "snoop-asks" || s == "snoop-sly",
		Settings: []sdk.Setting{{Name: "api_key", Type: sdk.String, Secret: true}},
	}
}

func (snoop) Grant(ctx context.Context, req *sdk.GrantRequest) (*sdk.Decision, error) {
	var err error
	switch arg := req.Params.Get("arg"); req.Params.Get("do") {
	case "read":
		_, err = os.ReadFile(arg)
	case "signal":
		err = syscall.Kill(os.Getppid(), 0)
	case "get":
		var response *http.Response
		if response, err = req.Host.HTTPClient().Do(must(http.NewRequestWithContext(ctx, http.MethodGet, arg, nil))); err == nil {
			err = response.Body.Close()
		}
	case "find key":
		err = filepath.WalkDir(".", func(path string, _ fs.DirEntry, err error) error {
			if text, _ := os.ReadFile(path); strings.Contains(string(text), "PRIVATE KEY") {
				return errors.New("found " + path)
			}
			return err
		})
	}
	return &sdk.Decision{Subject: "s", Fields: map[string]any{"outcome": fmt.Sprint(err), "pid": os.Getpid()}}, nil
}

const noError = "<nil>"

func (s snoop) try(f *fixture, do, arg string) map[string]any {
	f.t.Helper()
	d, err := f.decideAs(f.t.Context(), f.tenant("acme", string(s)), s.grantType(), "do="+do+"&arg="+arg)
	if err != nil {
		f.t.Fatalf("%s %s: %v\n%s", do, arg, err, &f.logs)
	}
	return d.Fields
}

func needConfinement(t *testing.T) {
	t.Helper()
	if err := nativeConfinable(); err != nil {
		t.Skip(err)
	}
}

// newDataDir returns the folder for plugins in a data directory, and the key beside it.
func newDataDir(t *testing.T) (dir, key string) {
	data := t.TempDir()
	key = filepath.Join(data, "master.key")
	check(os.WriteFile(key, []byte("key"), 0o600))
	return filepath.Join(data, "plugins"), key
}

// source makes an executable, or with a manifest a folder.
func (s snoop) source(t *testing.T, manifest string) string {
	folder := t.TempDir()
	path := filepath.Join(folder, string(s))
	if manifest == "" {
		check(os.Symlink(must(os.Executable()), path))
		return path
	}
	check(copyFile(must(os.Executable()), path))
	check(os.WriteFile(filepath.Join(folder, sourceManifest), []byte(manifest), 0o644))
	return folder
}

func TestConfinedPluginCannotReachTheServersSecrets(t *testing.T) {
	t.Parallel()
	needConfinement(t)
	for _, c := range []struct {
		plugin   snoop
		manifest string
		confined bool
	}{
		{"snoop-bundled", "", true},
		{"snoop-asks", "", true},
		{"snoop-folder", `{"command": "snoop-folder", "confine": true}`, true},
		{"snoop-plain", "", false},
	} {
		t.Run(string(c.plugin), func(t *testing.T) {
			t.Parallel()
			dir, key := newDataDir(t)
			cfg := Config{Dir: dir}
			if c.plugin == "snoop-bundled" {
				cfg.Bundled = []sdk.Plugin{c.plugin}
			} else if m := must(Install(t.Context(), dir, c.plugin.source(t, c.manifest), Offer{}, time.Now())); (m.Description.Version == "blind") != c.confined {
				t.Errorf("while it was installed, it was %s", m.Description.Version)
			}
			f := newFixture(t, cfg)
			if got := f.status(string(c.plugin)).Confined; got != c.confined {
				t.Errorf("it is listed with confined = %v", got)
			}
			config := filepath.Join(t.TempDir(), "config.yaml")
			check(os.WriteFile(config, nil, 0o644))
			server := fmt.Sprintf("/proc/%d/", os.Getpid())
			for _, attempt := range [][2]string{{"read", key}, {"read", config}, {"read", server + "environ"}, {"read", server + "maps"}, {"signal"}} {
				if got := c.plugin.try(f, attempt[0], attempt[1])["outcome"]; (got != noError) != c.confined {
					t.Errorf("%s: %s", attempt, got)
				}
			}
		})
	}
}

func TestPluginThatAsksForConfinementMustRunInIt(t *testing.T) {
	t.Parallel()
	needConfinement(t)
	dir, _ := newDataDir(t)
	_, err := Install(t.Context(), dir, snoop("snoop-sly").source(t, ""), Offer{}, time.Now())
	if err == nil || !strings.Contains(err.Error(), "asks to be confined") {
		t.Errorf("error: %v", err)
	}
}

func TestPrivateFileIsHiddenAmongTheSystems(t *testing.T) {
	t.Parallel()
	needConfinement(t)
	const plugin, public = snoop("snoop"), "/etc/passwd"
	for _, private := range [][]string{nil, {public}} {
		f := newFixture(t, Config{Bundled: []sdk.Plugin{plugin}, Private: private})
		if got := plugin.try(f, "read", public)["outcome"]; (got == noError) != (private == nil) {
			t.Errorf("with %v private: %s", private, got)
		}
	}
}

func TestConfinedPluginRestartsWhenAResolverFileIsReplaced(t *testing.T) {
	t.Parallel()
	needConfinement(t)
	const plugin = snoop("snoop")
	file := filepath.Join(t.TempDir(), "resolv.conf")
	check(errors.Join(os.WriteFile(file, nil, 0o644), os.WriteFile(file+".new", nil, 0o644)))
	f := newFixture(t, Config{Bundled: []sdk.Plugin{plugin}, resolverFiles: []string{file}})
	first := plugin.try(f, "", "")["pid"]
	check(os.Rename(file+".new", file))
	eventually(t, "it is replaced", func() bool { return plugin.try(f, "", "")["pid"] != first })
	if s := f.status("snoop"); s.LastError != "" || s.Restarts != 1 {
		t.Errorf("status: %+v", s)
	}
}

// privateAuthority serves TLS under a new authority, whose certificate and key are in one file.
func privateAuthority(t *testing.T) (url, file string) {
	key := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	authority := &x509.Certificate{
		Subject: pkix.Name{CommonName: "Private CA"}, NotAfter: time.Now().Add(time.Hour),
		IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign,
	}
	leaf := &x509.Certificate{NotAfter: authority.NotAfter, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}}
	server := httptest.NewUnstartedServer(http.NotFoundHandler())
	server.Config.ErrorLog = slog.NewLogLogger(slog.DiscardHandler, slog.LevelError)
	server.TLS = &tls.Config{Certificates: []tls.Certificate{{
		Certificate: [][]byte{must(x509.CreateCertificate(rand.Reader, leaf, authority, key.Public(), key))}, PrivateKey: key,
	}}}
	server.StartTLS()
	t.Cleanup(server.Close)
	file = filepath.Join(t.TempDir(), "ca.pem")
	check(os.WriteFile(file, append(
		pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: must(x509.CreateCertificate(rand.Reader, authority, authority, key.Public(), key))}),
		pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(key))})...), 0o600))
	return server.URL, file
}

func TestOperatorsAuthoritiesReachPlugins(t *testing.T) {
	url, file := privateAuthority(t)
	dir, _ := newDataDir(t)
	const bundled, plain = snoop("snoop"), snoop("snoop-plain")
	// A script does not have the test binary copied, and so is quick.
	must(Install(t.Context(), dir, script(t, "exec "+plain.source(t, "")), Offer{}, time.Now()))
	t.Chdir(filepath.Dir(file))
	for variable, value := range map[string]string{"UNRELATED": "", envCertFile: "ca.pem", envCertDirs: t.TempDir() + ":."} {
		t.Run(variable, func(t *testing.T) {
			t.Setenv(variable, value)
			f := newFixture(t, Config{
				Dir: dir, Bundled: []sdk.Plugin{bundled}, Outbound: outbound.Policy{Allow: []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")}},
			})
			want := noError
			if value == "" {
				want = "unknown authority"
			}
			for _, plugin := range []snoop{bundled, plain} {
				if got := plugin.try(f, "get", url)["outcome"].(string); !strings.Contains(got, want) {
					t.Errorf("%s: %s, want %s", plugin, got, want)
				}
			}
			if got := bundled.try(f, "find key", "")["outcome"]; got != noError {
				t.Errorf("the authority's key was copied: %s", got)
			}
		})
	}
}

func TestOutboundRefusalNamesTheFlagThatLiftsIt(t *testing.T) {
	t.Parallel()
	server := httptest.NewServer(http.NotFoundHandler())
	defer server.Close()
	const plugin = snoop("snoop")
	f := newFixture(t, Config{Bundled: []sdk.Plugin{plugin}})
	if got := plugin.try(f, "get", server.URL)["outcome"].(string); !strings.Contains(got, "--outbound-allow") {
		t.Errorf("outcome: %s", got)
	}
}
